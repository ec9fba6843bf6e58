import { Bitfield } from '../common/bitfield.js'
import { MiB } from '../common/units.js'
import { BLOCK_LENGTH, type Layout } from '../metainfo/layout.js'
import { Availability } from './availability.js'
import { type Demand, PRESSING_MS } from './demand.js'
import type { Ledger } from './ledger.js'
import type { PartialPiece } from './partial-piece.js'
import { Picker } from './picker.js'

/** Above every priority that a user can give. */
const PREFETCH_PRIORITY = 8
const MAX_PARTIAL_BLOCKS = (32 * MiB) / BLOCK_LENGTH
const MIN_PARTIALS = 3

export interface PieceStatus {
  state: 'missing' | 'due' | 'coming' | 'held'
  priority: number
  availability: number
}

/** Where each piece stands: unwanted, waiting in the picker, started, or held. */
export class PieceStates {
  readonly have: Bitfield
  readonly everyPiece: Bitfield
  readonly availability: Availability
  readonly picker: Picker
  readonly #demand: Demand
  readonly #ledger: Ledger
  readonly #priorities: Uint8Array
  /** Missing pieces that have a priority or a deadline. */
  readonly #wanted: Uint8Array
  #wantedCount = 0
  #background = true
  readonly #layout: Layout

  constructor(layout: Layout, have: Bitfield, demand: Demand, ledger: Ledger, random: () => number) {
    this.have = have
    this.everyPiece = Bitfield.full(have.size)
    this.#demand = demand
    this.#ledger = ledger
    this.#priorities = new Uint8Array(layout.pieceCount)
    this.#wanted = new Uint8Array(layout.pieceCount)
    this.picker = new Picker(layout.pieceCount, random)
    this.availability = new Availability(layout.pieceCount, piece => this.refresh(piece))
    this.#layout = layout
  }

  /** Whether a priority or a deadline asks for any missing piece. */
  get wantsAny(): boolean {
    return this.#wantedCount > 0
  }

  wants(piece: number): boolean {
    return this.#wanted[piece] === 1 || this.#demand.inAnyWindow(piece)
  }

  priorityOf(piece: number): number {
    return this.#priorities[piece] ?? 0
  }

  statusOf(piece: number): PieceStatus {
    const isComing = this.#ledger.partials.has(piece) && this.wants(piece)
    const isDue = this.#demand.inAnyWindow(piece) || this.#demand.deadlines.on(piece).length > 0
    const state = this.have.has(piece) ? 'held' : isComing ? 'coming' : isDue ? 'due' : 'missing'
    return { state, priority: this.priorityOf(piece), availability: this.availability.of(piece) }
  }

  setPriority(piece: number, priority: number): void {
    this.#priorities[piece] = priority
    this.refresh(piece)
  }

  /** Without the background, priorities fetch nothing. */
  setBackground(background: boolean): void {
    if (background === this.#background) return
    this.#background = background
    for (let piece = 0; piece < this.have.size; piece++) this.refresh(piece)
  }

  /** Call after anything that bears on whether and when a piece is picked. */
  refresh(piece: number): void {
    const priority = this.have.has(piece) ? 0 : this.#effectivePriority(piece)
    const wanted = priority > 0 ? 1 : 0
    this.#wantedCount += wanted - (this.#wanted[piece] ?? 0)
    this.#wanted[piece] = wanted
    this.picker.update(piece, this.#ledger.partials.has(piece) ? 0 : priority, this.availability.withoutSeeds(piece))
  }

  /** Gives undefined if the memory for half-built pieces is all spent on more urgent ones. */
  start(piece: number, obtainable: (partial: PartialPiece) => boolean, now: number): PartialPiece | undefined {
    while (!this.#hasMemoryFor(piece)) {
      const rank = this.#rank(piece, now)
      // In v2 a reader leaves half-built pieces behind. While there is time, they are finished and not given up.
      const canWait = this.#layout.hasV2 && rank > now + PRESSING_MS
      const victim = this.#leastUrgent(canWait ? Math.max(rank, Number.MAX_VALUE) : rank, obtainable, now)
      if (!victim) return undefined
      this.end(victim, now)
      this.#ledger.decide({ action: 'discard', piece: victim.index })
    }
    const partial = this.#ledger.start(piece)
    this.refresh(piece)
    return partial
  }

  end(partial: PartialPiece, now: number): void {
    this.#ledger.end(partial, now)
    this.refresh(partial.index)
  }

  /** By blocks, since in v2 a small file is a small piece. */
  #hasMemoryFor(piece: number): boolean {
    const { partials, partialBlocks } = this.#ledger
    return partials.size < MIN_PARTIALS || partialBlocks + this.#layout.blockCount(piece) <= MAX_PARTIAL_BLOCKS
  }

  #effectivePriority(piece: number): number {
    const deadlines = this.#demand.deadlines.on(piece)
    if (deadlines.some(({ at }) => at === Infinity)) return PREFETCH_PRIORITY
    return Math.max(this.#background ? this.priorityOf(piece) : 0, deadlines.length > 0 ? 1 : 0)
  }

  /** Lower is more urgent: by deadline, then all else that is wanted, then what is not. */
  #rank(piece: number, now: number): number {
    return Math.min(this.#demand.deadlineOf(piece, now), this.wants(piece) ? Number.MAX_VALUE : Infinity)
  }

  #leastUrgent(than: number, obtainable: (partial: PartialPiece) => boolean, now: number): PartialPiece | undefined {
    let victim: PartialPiece | undefined
    let victimRank = than
    for (const partial of this.#ledger.partials.values()) {
      const rank = obtainable(partial) ? this.#rank(partial.index, now) : Infinity
      if (rank > victimRank || (victim && rank === victimRank && partial.received < victim.received)) {
        victim = partial
        victimRank = rank
      }
    }
    return victim
  }
}
