import type { Bitfield } from '../common/bitfield.js'
import { LAST_DEADLINE } from '../common/settings.js'
import type { BlockRange, PieceRange } from '../metainfo/layout.js'
import { type Deadline, DeadlineList } from './deadline-list.js'
import type { LeafHashes } from './leaf-hashes.js'
import { NEAR_MS, type ReadWindow } from './read-window.js'

/** Players buffer a few seconds before they show a frame, so a piece is pressing this long before it is due. */
export const PRESSING_MS = 2500

type Proving = Pick<LeafHashes, 'canProve' | 'areProven' | 'nextReview'>
const WHOLE_PIECES: Proving = { canProve: () => false, areProven: () => false, nextReview: () => Infinity }

export interface DuePiece {
  piece: number
  /** Infinity for a piece that is next in line while nobody waits for it. */
  deadline: number
  /** The part that is due then. Undefined where the piece is of use only whole. */
  blocks?: BlockRange | undefined
}

/** Everything that readers and callers are asking for, and in what order it should come. */
export class Demand {
  /** The newest comes last. */
  readonly windows = new Set<ReadWindow>()
  readonly deadlines = new DeadlineList()
  readonly #have: Bitfield
  readonly #leaves: Proving

  constructor(have: Bitfield, leaves = WHOLE_PIECES) {
    this.#have = have
    this.#leaves = leaves
  }

  /** The window of the reader that opened last, if it is still open. */
  get newest(): ReadWindow | undefined {
    let newest: ReadWindow | undefined
    for (const window of this.windows) if (!window.lingering) newest = window
    return newest
  }

  /** The earliest near deadline of a piece or of one of its blocks, or Infinity. */
  deadlineOf(piece: number, now: number, block?: number): number {
    const alone = block !== undefined && this.#leaves.canProve(piece, now) ? block : undefined
    let deadline = Infinity
    for (const { at, blocks } of this.deadlines.on(piece)) {
      if (at <= now + NEAR_MS && includes(blocks, alone)) deadline = Math.min(deadline, at)
    }
    for (const window of this.windows) {
      const step = window.pieces.stepOf(piece, window.first, window.lastNear)
      if (step === undefined || !window.isActive(now)) continue
      const own = alone === undefined ? window.deadlineOf(step, now) : window.deadlineOfBlock(step, alone, now)
      deadline = Math.min(deadline, own)
    }
    return deadline
  }

  /** The earliest time by which a caller, or a reader that is waiting for it, has asked for a piece. */
  awaitedBy(piece: number): number {
    const waiting = [...this.windows].filter(
      window => window.isWaiting && window.pieces.pieceAt(window.first) === piece
    )
    return Math.min(
      ...this.deadlines.on(piece).map(({ at }) => at),
      ...waiting.map(({ firstDeadline }) => firstDeadline)
    )
  }

  inAnyWindow(piece: number): boolean {
    for (const window of this.windows) if (window.contains(piece)) return true
    return false
  }

  anyWindowIsOpening(now: number): boolean {
    for (const window of this.windows) if (window.isOpening(now)) return true
    return false
  }

  anyWindowLacksPieces(): boolean {
    for (const window of this.windows) if (window.nextMissing(this.#have) <= window.last) return true
    return false
  }

  /** When the next far deadline becomes near, or a piece whose hashes are late may become due whole. */
  nextChange(now: number): number {
    const nextFar = this.deadlines.sorted[this.deadlines.countUpTo(now + NEAR_MS)]?.at ?? Infinity
    return Math.min(nextFar - NEAR_MS, this.#leaves.nextReview(now))
  }

  /**
   * The missing pieces that go by deadline, earliest first. Windows that nobody is reading follow, once the
   * open readers have all of theirs. It is lazy: a caller pays only for as many pieces as it takes.
   * Deadlines can be very many, so those on pieces that are not `obtainable` are passed over at the least cost.
   */
  *due(now: number, obtainable: (piece: number) => boolean = () => true): Generator<DuePiece> {
    const { active, passive } = this.#byActivity(now)
    const seen = new Set<number>()
    for (const due of this.#byDeadline(active, now, obtainable)) {
      if (!seen.has(due.piece)) yield due
      if (!due.blocks) seen.add(due.piece)
    }
    if (active.some(window => window.nextMissing(this.#have, window.lastNear + 1) <= window.last)) return
    for (const window of passive) {
      for (const { piece, blocks } of this.#nearPieces(window, now)) {
        if (!seen.has(piece)) yield { piece, deadline: Infinity, blocks }
        if (!blocks) seen.add(piece)
      }
    }
  }

  /** The windows' missing stretches, the most important first, for pieces that go by rarity. */
  readAheadRanges(now: number): PieceRange[] {
    const { active, passive } = this.#byActivity(now)
    const from = (window: ReadWindow, step: number, last = window.last): PieceRange[] =>
      window.pieces.ranges(window.nextMissing(this.#have, step), last)
    return [
      ...active.flatMap(window => from(window, window.lastNear + 1)),
      ...active.flatMap(window => from(window, window.first, window.lastNear)),
      ...passive.flatMap(window => from(window, window.first))
    ]
  }

  #byActivity(now: number): { active: ReadWindow[]; passive: ReadWindow[] } {
    const newestFirst = [...this.windows].reverse()
    return {
      active: newestFirst.filter(window => window.isActive(now)),
      passive: newestFirst.filter(window => !window.isActive(now))
    }
  }

  /** A player that reads minutes ahead always waits for a piece, and would leave the last deadline no turn. */
  *#byDeadline(active: ReadWindow[], now: number, obtainable: (piece: number) => boolean): Generator<DuePiece> {
    const merged = (lastOf: (window: ReadWindow) => number): Generator<DuePiece> =>
      mergeByDeadline([
        this.#nearDeadlines(now, obtainable),
        ...active.map(window => this.#nearPieces(window, now, lastOf(window)))
      ])
    const last = this.deadlines.dueAt(LAST_DEADLINE).filter(({ piece }) => obtainable(piece))
    if (last.length > 0) yield* merged(window => window.lastForSafety(now))
    yield* last.flatMap(deadline => this.#missingOf(deadline, Infinity, now) ?? [])
    yield* merged(window => window.lastNear)
  }

  *#nearDeadlines(now: number, obtainable: (piece: number) => boolean): Generator<DuePiece> {
    for (const deadline of this.deadlines.sorted) {
      if (deadline.at > now + NEAR_MS) return
      const due = obtainable(deadline.piece) && this.#missingOf(deadline, deadline.at, now)
      if (due) yield due
    }
  }

  #missingOf({ piece, blocks }: Deadline, deadline: number, now: number): DuePiece | undefined {
    if (!blocks || !this.#leaves.canProve(piece, now)) return { piece, deadline }
    return this.#leaves.areProven(piece, blocks) ? undefined : { piece, deadline, blocks }
  }

  *#nearPieces(window: ReadWindow, now: number, last = window.lastNear): Generator<DuePiece> {
    let step = window.nextMissing(this.#have)
    for (; step <= last; step = window.nextMissing(this.#have, step + 1)) {
      const piece = window.pieces.pieceAt(step)
      if (!this.#leaves.canProve(piece, now)) {
        yield { piece, deadline: window.deadlineOf(step, now) }
        continue
      }
      for (const due of window.blocksOf(step, now))
        if (!this.#leaves.areProven(piece, due.blocks)) yield { piece, ...due }
    }
  }
}

function includes(blocks: BlockRange | undefined, block: number | undefined): boolean {
  return !blocks || block === undefined || (block >= blocks.first && block < blocks.end)
}

function* mergeByDeadline(queues: Iterator<DuePiece, unknown>[]): Generator<DuePiece> {
  const take = (queue: Iterator<DuePiece, unknown>): DuePiece | undefined => {
    const next = queue.next()
    return next.done ? undefined : next.value
  }
  const heads = queues.map(queue => ({ queue, due: take(queue) }))
  for (;;) {
    const earliest = heads.reduce((a, b) => (b.due && (!a.due || b.due.deadline < a.due.deadline) ? b : a))
    if (!earliest.due) return
    yield earliest.due
    earliest.due = take(earliest.queue)
  }
}
