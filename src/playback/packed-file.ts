import { Readable } from 'node:stream'
import { abortError, toError } from '../common/errors.js'
import { onAbort } from '../common/on-abort.js'
import type {
  ByteRange,
  JoinedFile,
  PieceMap,
  PrefetchOptions,
  Priority,
  ReadOptions,
  TimelinePoint,
  Torrent,
  TorrentFile
} from '../engine/index.js'
import { damaged, nameOf, type Extent, type Placement } from '../media/bundle.js'
import type { ListedFile } from '../media/file-names.js'
import type { Packing, Playable } from './playable.js'

interface Joined {
  extents: readonly Extent[]
  files: readonly TorrentFile[]
  file: JoinedFile
}

/**
 * A file in an archive or on a disc. Its bytes are asked for where they are predicted to be, together with the headers
 * that confirm it, and are given out only once those have.
 */
export class PackedFile implements Playable, Packing {
  readonly index: number
  readonly name: string
  readonly path: string
  readonly length: number
  readonly #torrent: Torrent
  readonly #placement: Placement
  #joined: Joined
  #timeline: readonly TimelinePoint[] | undefined

  constructor(torrent: Torrent, { index, path, length }: ListedFile, placement: Placement) {
    this.index = index
    this.name = nameOf({ path })
    this.path = path
    this.length = length
    this.#torrent = torrent
    this.#placement = placement
    this.#joined = this.#join()
  }

  get packing(): Packing {
    return this
  }

  get retime(): Packing['retime'] {
    return this.#placement.retime
  }

  get files(): readonly TorrentFile[] {
    return this.#joined.files
  }

  /** Its bytes, where they are now thought to be. It is another object once a header has moved them. */
  get joined(): JoinedFile {
    if (this.#joined.extents !== this.#placement.extents) this.#rejoin()
    return this.#joined.file
  }

  get verifiedBytes(): number {
    return this.#joined.file.verifiedBytes
  }

  /** The lowest of its files', so that an episode is not selected by the volume that it shares with the last. */
  get priority(): Priority {
    return this.files.reduce((lowest, file) => Math.min(lowest, file.priority), Infinity)
  }

  setPriority(priority: Priority): void {
    for (const file of this.files) file.setPriority(priority)
  }

  createReadStream(options: ReadOptions = {}): Readable {
    return new PackedStream(this, options)
  }

  read(options: PrefetchOptions = {}): Promise<Buffer> {
    return this.#confirmed(options, joined => joined.read(options))
  }

  prefetch(options: PrefetchOptions = {}): Promise<void> {
    return this.#confirmed(options, joined => joined.prefetch(options))
  }

  has(range: ByteRange = {}): boolean {
    return this.joined.has(range)
  }

  setTimeline(points: readonly TimelinePoint[]): void {
    this.joined.setTimeline(points)
    this.#timeline = points
  }

  async confirm({ start = 0, end = Infinity, deadline, signal }: PrefetchOptions): Promise<void> {
    await this.#placement.confirm({ start, end: Math.min(end, this.length - 1) }, { deadline, signal })
    if (this.#joined.extents !== this.#placement.extents) this.#rejoin()
  }

  pieceMap(): PieceMap {
    return this.#joined.file.pieceMap()
  }

  async #confirmed<Result>(options: PrefetchOptions, work: (joined: JoinedFile) => Promise<Result>): Promise<Result> {
    for (;;) {
      const { joined } = this
      const [result] = await Promise.all([work(joined), this.confirm(options)])
      if (this.joined === joined) return result
    }
  }

  #rejoin(): void {
    const { priority } = this
    this.#joined = this.#join()
    if (this.#timeline) this.#joined.file.setTimeline(this.#timeline)
    // It may reach into a volume more than was predicted.
    for (const file of this.files) if (file.priority < priority) file.setPriority(priority)
  }

  #join(): Joined {
    const { extents } = this.#placement
    const own = extents.flatMap(extent => {
      const file = this.#torrent.files[extent.file.index]
      return file ? { ...extent, file } : []
    })
    return { extents, files: [...new Set(own.map(({ file }) => file))], file: this.#torrent.join(this.index, own) }
  }
}

interface Reading {
  joined: JoinedFile
  stream: Readable
  chunks: AsyncIterator<Buffer, unknown>
}

/** Passes on a chunk once its place is confirmed. If a header moves it instead, the chunk is read again from there. */
class PackedStream extends Readable {
  readonly #source: PackedFile
  readonly #options: ReadOptions
  readonly #destroyed = new AbortController()
  readonly #stopListening: () => void
  #position: number
  #reading: Reading

  constructor(source: PackedFile, { signal, ...options }: ReadOptions) {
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
