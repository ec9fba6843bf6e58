import type { Layout, PieceRange } from '../metainfo/layout.js'

/** Some of the torrent's bytes. */
export interface Run {
  offset: number
  length: number
}

interface PlacedRun extends Run, PieceRange {
  /** Where it starts in what is read. */
  position: number
  firstStep: number
  lastStep: number
}

/**
 * The pieces that a reader meets, in order. A film in RAR volumes jumps about the torrent, so windows count in steps,
 * which rise by one with each piece. For a plain file, a piece's step is its index.
 */
export class PieceSequence {
  readonly #layout: Layout
  readonly #runs: [PlacedRun, ...PlacedRun[]]

  constructor(layout: Layout, [head = { offset: 0, length: 0 }, ...rest]: readonly Run[]) {
    const place = ({ offset, length }: Run, before?: PlacedRun): PlacedRun => {
      const { first, last } = layout.piecesOf({ offset, length })
      const firstStep = before ? before.lastStep + Number(first !== before.last) : first
      const position = before ? before.position + before.length : 0
      return { offset, length, first, last, position, firstStep, lastStep: firstStep + last - first }
    }
    this.#layout = layout
    this.#runs = [place(head)]
    for (const run of rest) this.#runs.push(place(run, this.#runs.at(-1)))
  }

  get lastStep(): number {
    return this.#run(Infinity).lastStep
  }

  /** Where a position lies among the torrent's bytes, and how many bytes follow it there without a jump. */
  runAt(position: number): Run {
    const run = this.#runHolding(position)
    const skipped = position - run.position
    return { offset: run.offset + skipped, length: run.length - skipped }
  }

  stepAt(position: number): number {
    const run = this.#runHolding(position)
    return run.firstStep + this.#layout.pieceAt(run.offset + position - run.position) - run.first
  }

  pieceAt(step: number): number {
    const run = this.#run(this.#placeOf(step))
    return run.first + step - run.firstStep
  }

  /** Where the reader reaches this step. */
  positionOf(step: number): number {
    const run = this.#run(this.#placeOf(step))
    return run.position + Math.max(0, this.#layout.pieceStart(run.first + step - run.firstStep) - run.offset)
  }

  /** What is read of a step's piece between two positions. Each `offset` is within the piece. */
  *partsOf(step: number, from: number, to: number): Generator<Run & { position: number }> {
    const pieceStart = this.#layout.pieceStart(this.pieceAt(step))
    for (let place = this.#placeOf(step), run; (run = this.#runs[place]) && run.firstStep <= step; place++) {
      const origin = run.position + pieceStart - run.offset
      const position = Math.max(from, run.position, origin)
      const end = Math.min(to, run.position + run.length, origin + this.#layout.pieceLength)
      if (position < end) yield { offset: position - origin, length: end - position, position }
    }
  }

  /** The earliest step, of those from `from` to `to`, that is this piece. */
  stepOf(piece: number, from = 0, to = Infinity): number | undefined {
    if (this.#runs.length === 1) return piece >= from && piece <= to ? piece : undefined
    for (let place = this.#placeOf(from); ; place++) {
      const run = this.#runs[place]
      if (!run || run.firstStep > to) return undefined
      const step = run.firstStep + piece - run.first
      if (step >= Math.max(from, run.firstStep) && step <= Math.min(to, run.lastStep)) return step
    }
  }

  /** The pieces of these steps, in order. */
  ranges(from: number, to: number): PieceRange[] {
    return this.#runs
      .slice(this.#placeOf(from), this.#placeOf(to) + 1)
      .map(({ first, firstStep, lastStep }) => ({
        first: first + Math.max(from, firstStep) - firstStep,
        last: first + Math.min(to, lastStep) - firstStep
      }))
      .filter(({ first, last }) => first <= last)
  }

  #runHolding(position: number): PlacedRun {
    return this.#run(this.#search(run => run.position + run.length > position))
  }

  #placeOf(step: number): number {
    return this.#search(run => run.lastStep >= step)
  }

  /** The place of the first run that reaches far enough, or else of the last. */
  #search(reaches: (run: PlacedRun) => boolean): number {
    let low = 0
    for (let high = this.#runs.length - 1; low < high;) {
      const middle = (low + high) >> 1
      if (reaches(this.#run(middle))) high = middle
      else low = middle + 1
    }
    return low
  }

  #run(place: number): PlacedRun {
    return this.#runs[Math.min(place, this.#runs.length - 1)] ?? this.#runs[0]
  }
}
