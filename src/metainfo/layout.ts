import type { FileEntry, Metainfo } from './metainfo.js'

export const BLOCK_LENGTH = 16384

/** Inclusive. Empty when `last` is below `first`. */
export interface PieceRange {
  first: number
  last: number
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

  constructor({ length, pieceLength, files }: Pick<Metainfo, 'length' | 'pieceLength' | 'files'>) {
    this.length = length
    this.pieceLength = pieceLength
    this.pieceCount = Math.ceil(length / pieceLength)
    this.files = files
  }

  pieceAt(offset: number): number {
    return Math.floor(offset / this.pieceLength)
  }

  pieceStart(piece: number): number {
    return piece * this.pieceLength
  }

  pieceEnd(piece: number): number {
    return Math.min(this.length, (piece + 1) * this.pieceLength)
  }

  pieceSize(piece: number): number {
    return this.pieceEnd(piece) - this.pieceStart(piece)
  }

  blockCount(piece: number): number {
    return Math.ceil(this.pieceSize(piece) / BLOCK_LENGTH)
  }

  blockSize(piece: number, block: number): number {
    return Math.min(BLOCK_LENGTH, this.pieceSize(piece) - block * BLOCK_LENGTH)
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
