import type { FileEntry, Metainfo } from './metainfo.js'

export const BLOCK_LENGTH = 16384
export const SHA1_LENGTH = 20

/** Inclusive. Empty when `last` is below `first`. */
export interface PieceRange {
  first: number
  last: number
}

/** Blocks of one piece. `end` is exclusive. */
export interface BlockRange {
  readonly first: number
  readonly end: number
}

/** The blocks that hold a run of a piece's bytes. */
export function blocksOf(offset: number, length: number): BlockRange {
  return { first: Math.floor(offset / BLOCK_LENGTH), end: Math.ceil((offset + length) / BLOCK_LENGTH) }
}

/** The part of some run of the torrent's bytes that lies in one file. */
export interface FileSpan {
  file: FileEntry
  fileOffset: number
  /** Where the part starts within the run. */
  runOffset: number
  length: number
}

/** All the arithmetic between bytes, blocks, pieces and files. */
export class Layout {
  readonly length: number
  readonly pieceLength: number
  readonly pieceCount: number
  readonly files: readonly FileEntry[]
  /** A hybrid has both. In v2, each file starts a piece. */
  readonly hasV1: boolean
  readonly hasV2: boolean
  /** In v2, the piece in which each file ends, and how much of it the file takes. */
  readonly #lastPieces = new Map<number, number>()

  constructor(metainfo: Pick<Metainfo, 'length' | 'pieceLength' | 'files' | 'infoHash' | 'infoHashV2'>) {
    const { length, pieceLength, files } = metainfo
    this.length = length
    this.pieceLength = pieceLength
    this.pieceCount = Math.ceil(length / pieceLength)
    this.files = files
    this.hasV2 = metainfo.infoHashV2 !== undefined
    this.hasV1 = metainfo.infoHash !== undefined || !this.hasV2
    for (const file of this.hasV2 ? files : []) {
      if (file.length % pieceLength > 0) this.#lastPieces.set(this.piecesOf(file).last, file.length % pieceLength)
    }
  }

  pieceAt(offset: number): number {
    return Math.floor(offset / this.pieceLength)
  }

  pieceStart(piece: number): number {
    return piece * this.pieceLength
  }

  pieceEnd(piece: number): number {
    if (!this.hasV1) return this.pieceStart(piece) + (this.#lastPieces.get(piece) ?? this.pieceLength)
    return Math.min(this.length, (piece + 1) * this.pieceLength)
  }

  /** As it is hashed and stored. Only v1 counts padding. */
  pieceSize(piece: number): number {
    return this.pieceEnd(piece) - this.pieceStart(piece)
  }

  /** What has to be fetched of it: in a hybrid, not the padding. */
  dataSize(piece: number): number {
    return (this.hasV2 ? this.#lastPieces.get(piece) : undefined) ?? this.pieceSize(piece)
  }

  /** What a peer may ask for. libtorrent pads the pieces of a v2-only torrent too. */
  paddedSize(piece: number): number {
    return this.hasV1 ? this.pieceSize(piece) : this.pieceLength
  }

  blockCount(piece: number): number {
    return Math.ceil(this.dataSize(piece) / BLOCK_LENGTH)
  }

  blockSize(piece: number, block: number): number {
    return Math.min(BLOCK_LENGTH, this.dataSize(piece) - block * BLOCK_LENGTH)
  }

  piecesOf({ offset, length }: { offset: number; length: number }): PieceRange {
    const first = this.pieceAt(offset)
    return { first, last: length === 0 ? first - 1 : this.pieceAt(offset + length - 1) }
  }

  /** Where a run of bytes lies on disk. Padding and empty files have no span. */
  spans(offset: number, length: number): FileSpan[] {
    const spans: FileSpan[] = []
    for (let index = this.#firstFileEndingAfter(offset); ; index++) {
      const file = this.files[index]
      if (!file || file.offset >= offset + length) return spans
      const start = Math.max(offset, file.offset)
      const end = Math.min(offset + length, file.offset + file.length)
      if (end > start)
        spans.push({ file, fileOffset: start - file.offset, runOffset: start - offset, length: end - start })
    }
  }

  pieceSpans(piece: number): FileSpan[] {
    return this.spans(this.pieceStart(piece), this.pieceSize(piece))
  }

  #firstFileEndingAfter(offset: number): number {
    let low = 0
    for (let high = this.files.length; low < high;) {
      const middle = (low + high) >> 1
      const file = this.files[middle]
      if (file && file.offset + file.length <= offset) low = middle + 1
      else high = middle
    }
    return low
  }
}
