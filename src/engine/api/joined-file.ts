import type { Readable } from 'node:stream'
import { invalid } from '../../common/check.js'
import { Timeline, type TimelinePoint } from '../../common/timeline.js'
import { PieceSequence } from '../../scheduler/index.js'
import { checkTimeline, resolveRange } from '../arguments.js'
import type { Transfer } from '../download/transfer.js'
import type { ByteRange, PrefetchOptions, ReadOptions } from '../options.js'
import type { ReadFile } from '../read/readers.js'
import type { PieceMap } from '../stats.js'
import { FileStream, type TorrentFile } from './torrent-file.js'

/** Some bytes of one of the torrent's files. */
export interface FileExtent {
  file: TorrentFile
  start: number
  length: number
}

/** Extents that are read as one file, so that a reader's window reaches from each into the next. */
export class JoinedFile {
  readonly #transfer: Transfer
  readonly #extents: readonly FileExtent[]
  readonly #entry: ReadFile
  readonly #pieces: PieceSequence

  /** @internal */
  constructor(index: number, extents: readonly FileExtent[], transfer: Transfer) {
    const stray = extents.find(({ file, start, length }) => start < 0 || length < 0 || start + length > file.length)
    if (stray) throw invalid('An extent', 'within its file', { start: stray.start, length: stray.length })
    const home = transfer.layout.files[extents[0]?.file.index ?? -1]
    if (!home) throw invalid('The extents', "in the torrent's files", extents.length)

    this.#transfer = transfer
    this.#extents = extents.filter(({ length }) => length > 0)
    const runs = this.#extents.map(({ file, start, length }) => ({ offset: file.offset + start, length }))
    const length = runs.reduce((sum, run) => sum + run.length, 0)
    this.#entry = { ...home, index, length, runs, home }
    this.#pieces = new PieceSequence(transfer.layout, runs)
  }

  get verifiedBytes(): number {
    const { layout, store } = this.#transfer
    let bytes = 0
    for (const { offset, length } of this.#entry.runs ?? []) {
      const { first, last } = layout.piecesOf({ offset, length })
      for (let piece = first; piece <= last; piece++) {
        if (!store.have.has(piece)) continue
        bytes += Math.min(offset + length, layout.pieceEnd(piece)) - Math.max(offset, layout.pieceStart(piece))
      }
    }
    return bytes
  }

  /** Where one of its bytes lies among the torrent's. */
  offsetOf(position: number): number {
    return this.#pieces.runAt(position).offset
  }

  createReadStream(options: ReadOptions = {}): Readable {
    return new FileStream(this.#transfer, this.#entry, resolveRange(options, this.#entry.length), { ...options })
  }

  async read(options: PrefetchOptions = {}): Promise<Buffer> {
    const parts = this.#within(options).map(({ file, ...range }) => file.read({ ...options, ...range }))
    return Buffer.concat(await Promise.all(parts))
  }

  async prefetch(options: PrefetchOptions = {}): Promise<void> {
    await Promise.all(this.#within(options).map(({ file, ...range }) => file.prefetch({ ...options, ...range })))
  }

  has(range: ByteRange = {}): boolean {
    return this.#within(range).every(({ file, ...part }) => file.has(part))
  }

  setTimeline(points: readonly TimelinePoint[]): void {
    checkTimeline(points, this.#entry.length)
    this.#transfer.readers.setTimeline(this.#entry, new Timeline([{ time: 0, offset: 0 }, ...points]))
  }

  /** The map that a plain file of this length would have at the start of a torrent. Each entry is its middle's piece. */
  pieceMap(): PieceMap {
    const { layout, scheduler } = this.#transfer
    const { length } = this.#entry
    const count = Math.ceil(length / layout.pieceLength)
    const all = Array.from({ length: count }, (_, place) => {
      const middle = (place * layout.pieceLength + Math.min(length, (place + 1) * layout.pieceLength)) / 2
      return scheduler.pieceStatus(this.#pieces.pieceAt(this.#pieces.stepAt(Math.floor(middle))))
    })
    return { states: all.map(({ state }) => state), availability: all.map(({ availability }) => availability) }
  }

  /** A range, as ranges of the torrent's files. */
  #within(range: ByteRange): { file: TorrentFile; start: number; end: number }[] {
    const wanted = resolveRange(range, this.#entry.length)
    let position = 0
    return this.#extents.flatMap(({ file, start, length }) => {
      const [from, to] = [Math.max(0, wanted.start - position), Math.min(length, wanted.end - position)]
      position += length
      return from < to ? { file, start: start + from, end: start + to - 1 } : []
    })
  }
}
