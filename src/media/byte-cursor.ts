import { KiB, MiB } from '../common/units.js'
import { asBuffer } from './byte-source.js'
import type { FilmSource, ReadingOptions } from './demuxer.js'

const READ_BYTES = 64 * KiB
/** A viewer's stream reads through a gap of up to this much, and opens again beyond a larger one. */
const MAX_SKIP_BYTES = 8 * MiB

const NOTHING: Buffer = Buffer.alloc(0)

/** Reads a file in order: as one stream if a viewer is there, and otherwise only the bytes that are looked at. */
export class ByteCursor {
  readonly #source: FilmSource
  readonly #options: Omit<ReadingOptions, 'time'>
  #position: number
  #held = NOTHING
  /** It follows `#held`. The two are joined only as far as a packet lies across them. */
  #rest = NOTHING
  #stream: { chunks: AsyncIterator<Buffer, unknown>; position: number } | undefined

  constructor(source: FilmSource, position: number, options: Omit<ReadingOptions, 'time'>) {
    this.#source = source
    this.#position = position
    this.#options = options
  }

  get position(): number {
    return this.#position
  }

  /** The bytes at hand from `position` on. There are at least as many as `has` or `fill` last promised. */
  get bytes(): Buffer {
    return this.#held
  }

  moveTo(position: number): void {
    const step = position < this.#position ? Infinity : position - this.#position
    this.#position = position
    if (step < this.#held.length) this.#held = this.#held.subarray(step)
    else [this.#held, this.#rest] = [this.#rest.subarray(step - this.#held.length), NOTHING]
  }

  /** Whether this many bytes are at hand. */
  has(length: number): boolean {
    const missing = length - this.#held.length
    if (missing > this.#rest.length) return false
    if (missing > 0) {
      this.#held = Buffer.concat([this.#held, this.#rest], length)
      this.#rest = this.#rest.subarray(missing)
    }
    return true
  }

  /** Waits until this many bytes are at hand. False if the file ends first. */
  async fill(length: number): Promise<boolean> {
    if (this.has(length)) return true
    const end = this.#position + length
    if (end > this.#source.length) return false
    const parts = [this.#held, this.#rest].filter(part => part.length > 0)
    let last = NOTHING
    let next = this.#position + this.#held.length + this.#rest.length
    for (; next < end; next += last.length) parts.push((last = await this.#readFrom(next, end)))
    const isJoined = parts.length > 1
    this.#held = isJoined ? Buffer.concat(parts, length) : last
    this.#rest = isJoined ? last.subarray(last.length - (next - end)) : NOTHING
    return true
  }

  async close(): Promise<void> {
    await this.#stream?.chunks.return?.()
    this.#stream = undefined
  }

  async #readFrom(start: number, wantedEnd: number): Promise<Buffer> {
    const { isFollowed, signal } = this.#options
    if (!isFollowed) {
      const end = Math.min(this.#source.length, Math.ceil(wantedEnd / READ_BYTES) * READ_BYTES)
      return asBuffer(await this.#source.read(start, end - 1, signal))
    }
    const gap = start - (this.#stream?.position ?? start)
    if (gap < 0 || gap > MAX_SKIP_BYTES) await this.close()
    this.#stream ??= { chunks: this.#source.stream(start, signal)[Symbol.asyncIterator](), position: start }
    for (const stream = this.#stream; ;) {
      const next = await stream.chunks.next()
      if (next.done) throw new Error('A stream ended before its file did.')
      stream.position += next.value.length
      if (stream.position > start) return next.value.subarray(start - stream.position)
    }
  }
}
