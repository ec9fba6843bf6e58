import type { Bitfield } from '../../common/bitfield.js'
import type { Layout } from '../../metainfo/layout.js'
import type { FileEntry } from '../../metainfo/metainfo.js'
import type { Priority } from '../options.js'
import type { Progress } from '../stats.js'

/** Which files are wanted, how much of each is here, and the priority that this gives each piece. */
export class Selection {
  /** Rises whenever a file's priority or progress may have changed. */
  revision = 0
  /** Of all the files, selected or not. */
  heldBytes = 0
  readonly #layout: Layout
  readonly #priorities: Priority[]
  readonly #verified: number[]
  readonly #setPiecePriority: (piece: number, priority: Priority) => void
  #selectedFiles = 0
  #wantedBytes = 0
  #verifiedBytes = 0

  constructor(layout: Layout, have: Bitfield, setPiecePriority: (piece: number, priority: Priority) => void) {
    this.#layout = layout
    this.#setPiecePriority = setPiecePriority
    this.#priorities = layout.files.map(() => 0)
    this.#verified = layout.files.map(() => 0)
    for (const piece of have) this.countPiece(piece, true)
  }

  get priorities(): readonly Priority[] {
    return this.#priorities
  }

  get isEmpty(): boolean {
    return this.#selectedFiles === 0
  }

  get isComplete(): boolean {
    return this.#verifiedBytes === this.#wantedBytes
  }

  get progress(): Progress {
    const progress = this.#wantedBytes === 0 ? Number(!this.isEmpty) : this.#verifiedBytes / this.#wantedBytes
    return { wantedBytes: this.#wantedBytes, verifiedBytes: this.#verifiedBytes, progress }
  }

  priorityOf(file: FileEntry): Priority {
    return this.#priorities[file.index] ?? 0
  }

  verifiedBytesOf(file: FileEntry): number {
    return this.#verified[file.index] ?? 0
  }

  /** Gives each piece of these files the highest priority among all the files that share it. */
  setPriorities(changes: ReadonlyMap<FileEntry, Priority>): void {
    this.revision++
    const pieces = new Set<number>()
    for (const [file, priority] of changes) {
      const change = Math.sign(priority) - Math.sign(this.priorityOf(file))
      this.#priorities[file.index] = priority
      this.#selectedFiles += change
      this.#wantedBytes += change * file.length
      this.#verifiedBytes += change * this.verifiedBytesOf(file)
      const { first, last } = this.#layout.piecesOf(file)
      for (let piece = first; piece <= last; piece++) pieces.add(piece)
    }
    for (const piece of pieces) {
      const spans = this.#layout.pieceSpans(piece)
      this.#setPiecePriority(
        piece,
        spans.reduce((highest, { file }) => Math.max(highest, this.priorityOf(file)), 0)
      )
    }
  }

  countPiece(piece: number, held: boolean): void {
    this.revision++
    for (const { file, length } of this.#layout.pieceSpans(piece)) {
      const change = held ? length : -length
      this.#verified[file.index] = this.verifiedBytesOf(file) + change
      this.heldBytes += change
      if (this.priorityOf(file) > 0) this.#verifiedBytes += change
    }
  }
}
