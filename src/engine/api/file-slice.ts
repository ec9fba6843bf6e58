import type { Readable } from 'node:stream'
import type { ByteRange, ReadOptions } from '../options.js'

interface Source {
  /** The buffer has its memory to itself. */
  read(range: ByteRange): Promise<Buffer>
  createReadStream(options: ReadOptions): Readable
}

/** Some of a file's bytes as a Blob of the File API. Nothing is fetched until it is read. */
export class FileSlice implements Blob {
  // Readers ask `instanceof Blob`. A subclass would pass too, but Node would copy it as the empty Blob that it holds.
  static {
    Object.setPrototypeOf(this.prototype, Blob.prototype)
  }

  readonly #source: Source
  readonly #start: number
  readonly #size: number
  readonly #type: string

  constructor(source: Source, start: number, size: number, type = '') {
    this.#source = source
    this.#start = start
    this.#size = size
    this.#type = /^[ -~]*$/.test(type) ? type.toLowerCase() : ''
  }

  get size(): number {
    return this.#size
  }

  get type(): string {
    return this.#type
  }

  slice(start = 0, end = this.#size, type: unknown = ''): Blob {
    const [from, to] = [positionIn(this.#size, start), positionIn(this.#size, end)]
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- It is no subclass on purpose.
    return new FileSlice(this.#source, this.#start + from, Math.max(0, to - from), String(type))
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    const { buffer } = this.#size === 0 ? new Uint8Array() : await this.#source.read(this.#range)
    return buffer instanceof ArrayBuffer ? buffer : new Uint8Array(buffer).slice().buffer
  }

  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    return new Uint8Array(await this.arrayBuffer())
  }

  async text(): Promise<string> {
    return new TextDecoder().decode(await this.arrayBuffer())
  }

  stream(): ReadableStream<Uint8Array> {
    // A byte stream takes each chunk's memory away from its owner, so none may come from a pool.
    const options = { ...this.#range, allocate: (length: number): Buffer => Buffer.allocUnsafeSlow(length) }
    const stream = this.#size === 0 ? undefined : this.#source.createReadStream(options)
    const chunks: AsyncIterator<Buffer, unknown> | undefined = stream?.[Symbol.asyncIterator]()
    return new ReadableStream({
      type: 'bytes',
      async pull(controller) {
        const next = await chunks?.next()
        if (next && !next.done) controller.enqueue(next.value)
        else {
          controller.close()
          controller.byobRequest?.respond(0)
        }
      },
      cancel: () => void stream?.destroy()
    })
  }

  /** `new Blob([slice])` would otherwise hold the text "[object Blob]", and say nothing. */
  [Symbol.toPrimitive](): never {
    throw new TypeError('A slice of a torrent has no bytes until it is read: pass `await slice.bytes()` instead.')
  }

  get #range(): ByteRange {
    return { start: this.#start, end: this.#start + this.#size - 1 }
  }
}

/** As `[Clamp] long long` in Web IDL, a half goes to the even side and NaN is 0. Below 0, it counts from the end. */
function positionIn(size: number, given: number): number {
  const nearest = Math.round(given) || 0
  const whole = nearest - given === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest
  return whole < 0 ? Math.max(0, size + whole) : Math.min(size, whole)
}
