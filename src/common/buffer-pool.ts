import { KiB } from './units.js'

/** Only multiples of this are pooled. Other lengths are remainders, and are unlikely to be requested again. */
const GRAIN = 16 * KiB

/** Gives an uninitialised buffer. */
export type Allocate = (length: number) => Buffer

export const allocateFresh: Allocate = length => Buffer.allocUnsafeSlow(length)

/** A part of a buffer in memory of its own, so that neither holder can change or pin the other's. */
export function copyOf(data: Buffer | undefined, at: number, length: number, allocate: Allocate): Buffer | undefined {
  if (!data) return undefined
  const copy = allocate(length)
  copy.set(data.subarray(at, at + length))
  return copy
}

/** Lets large buffers be used again. Fresh ones cost V8 a full collection for every ten megabytes or so. */
export class BufferPool {
  /** Weak, so that an idle pool holds nothing. */
  readonly #free = new Map<number, WeakRef<Buffer>[]>()
  readonly #lent = new WeakSet<Buffer>()

  readonly take: Allocate = length => {
    const free = this.#free.get(length) ?? []
    let buffer: Buffer | undefined
    while (!buffer && free.length > 0) buffer = free.pop()?.deref()
    buffer ??= allocateFresh(length)
    if (length % GRAIN === 0) this.#lent.add(buffer)
    return buffer
  }

  /** Nothing may read it afterwards. A buffer that did not come from `take` is left alone. */
  release(buffer: Buffer): void {
    if (!this.#lent.delete(buffer)) return
    const free = this.#free.get(buffer.length) ?? []
    free.push(new WeakRef(buffer))
    this.#free.set(buffer.length, free)
  }
}
