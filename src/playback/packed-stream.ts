import { Readable } from 'node:stream'
import { abortError, toError } from '../common/errors.js'
import { onAbort } from '../common/on-abort.js'
import type { JoinedFile, PrefetchOptions, ReadOptions } from '../engine/index.js'
import { damaged } from '../media/bundle.js'

interface Source {
  readonly path: string
  readonly length: number
  readonly joined: JoinedFile
  confirm(options: PrefetchOptions): Promise<void>
}

interface Reading {
  joined: JoinedFile
  stream: Readable
  chunks: AsyncIterator<Buffer, unknown>
}

/** Passes on a chunk once its place is confirmed. If a header moves it instead, the chunk is read again from there. */
export class PackedStream extends Readable {
  readonly #source: Source
  readonly #options: ReadOptions
  readonly #destroyed = new AbortController()
  readonly #stopListening: () => void
  #position: number
  #reading: Reading

  constructor(source: Source, { signal, ...options }: ReadOptions) {
    super()
    this.#source = source
    this.#options = options
    this.#position = options.start ?? 0
    this.#reading = this.#open()
    this.#stopListening = onAbort(signal, error => this.destroy(error))
    if (signal?.aborted) this.destroy(abortError(signal))
  }

  override _read(): void {
    this.#nextChunk().then(
      chunk => this.push(chunk),
      (error: unknown) => this.destroy(toError(error))
    )
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#stopListening()
    this.#destroyed.abort()
    this.#reading.stream.destroy()
    done(error)
  }

  async #nextChunk(): Promise<Buffer | null> {
    const source = this.#source
    const { signal } = this.#destroyed
    const start = this.#position
    while (start <= Math.min(this.#options.end ?? Infinity, source.length - 1) && !signal.aborted) {
      if (this.#reading.joined !== source.joined) this.#reopen()
      const { joined, chunks } = this.#reading
      const [next] = await Promise.all([chunks.next(), source.confirm({ start, end: start, signal })])
      if (next.done) break
      await source.confirm({ start, end: start + next.value.length - 1, signal })
      if (joined !== source.joined) continue
      this.#position += next.value.length
      return next.value
    }
    return null
  }

  #reopen(): void {
    const { joined, stream } = this.#reading
    const sent = this.#position - 1
    if (sent >= (this.#options.start ?? 0) && joined.offsetOf(sent) !== this.#source.joined.offsetOf(sent)) {
      throw damaged(this.#source, 'a volume is not what the others led one to expect')
    }
    this.#reading = this.#open()
    stream.destroy()
  }

  #open(): Reading {
    const { joined } = this.#source
    const stream = joined.createReadStream({ ...this.#options, start: this.#position })
    const chunks: AsyncIterable<Buffer> = stream
    return { joined, stream, chunks: chunks[Symbol.asyncIterator]() }
  }
}
