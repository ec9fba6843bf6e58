import type { Readable } from 'node:stream'
import type {
  ByteRange,
  PieceMap,
  PrefetchOptions,
  Priority,
  ReadOptions,
  TimelinePoint,
  Torrent,
  TorrentFile
} from '../engine/index.js'
import type { Placement } from '../media/bundle.js'
import type { Span } from '../media/byte-source.js'

/**
 * Bytes that a player can be given: a file of the torrent, or a film that lies in several of them, as in RAR volumes
 * or on a DVD. The members mean what `TorrentFile`'s do, and a `TorrentFile` is one.
 */
export interface Playable {
  /** A file's own index. For anything else, a number past the torrent's files that is the same at every start. */
  readonly index: number
  readonly name: string
  readonly path: string
  readonly length: number
  readonly verifiedBytes: number
  readonly priority: Priority
  /** Absent for a file of the torrent. */
  readonly packing?: Packing
  setPriority(priority: Priority): void
  createReadStream(options?: ReadOptions): Readable
  read(options?: PrefetchOptions): Promise<Buffer>
  prefetch(options?: PrefetchOptions): Promise<void>
  has(range?: ByteRange): boolean
  setTimeline(points: readonly TimelinePoint[]): void
}

export interface FoundFile {
  readonly torrent: Torrent
  readonly file: Playable
}

/** Hears of a response that carries some of the file. */
export interface Viewing {
  opened(): void
  served(span: Span): void
  /** Reads in place of the file's own stream. */
  read?(options: ReadOptions & Span): AsyncIterable<Buffer>
}

/** How a playable lies in an archive or on a disc. */
export interface Packing extends Pick<Placement, 'retime'> {
  /** The torrent's files that hold it, in its own order. */
  readonly files: readonly TorrentFile[]
  /** Fetches the headers that settle where these bytes are, and not the bytes. */
  confirm(options: PrefetchOptions): Promise<void>
  /** In its own order, with an entry for each piece's length of it. */
  pieceMap(): PieceMap
}

/** What has to be selected to download it. */
export function filesOf(torrent: Torrent, playable: Playable): readonly TorrentFile[] {
  return playable.packing?.files ?? torrent.files.slice(playable.index, playable.index + 1)
}

/** A piece map, and the part of it that is this playable's. Without one, the whole torrent's. */
export function piecesOf(torrent: Torrent, playable?: Playable): { map: PieceMap; range?: TorrentFile['pieces'] } {
  if (playable?.packing) return { map: playable.packing.pieceMap() }
  return { map: torrent.pieceMap(), range: playable && torrent.files[playable.index]?.pieces }
}

/** What `/` and peerflix's routes serve. */
export interface Main {
  torrent: Torrent
  /** The default is the largest video, or the first episode of a season. */
  fileIndex?: number
}
