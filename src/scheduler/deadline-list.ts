import type { BlockRange } from '../metainfo/layout.js'

/** One caller's deadline for a piece. Infinity asks for it ahead of the background, but at no set time. */
export interface Deadline {
  readonly piece: number
  readonly at: number
  /** All that the caller needs, where blocks can be proven one by one. */
  readonly blocks?: BlockRange | undefined
}

/** Deadlines in order of time, and in the order made where times are equal. */
export class DeadlineList {
  readonly #sorted: Deadline[] = []
  readonly #byPiece = new Map<number, Deadline[]>()

  get sorted(): readonly Deadline[] {
    return this.#sorted
  }

  on(piece: number): readonly Deadline[] {
    return this.#byPiece.get(piece) ?? []
  }

  dueAt(time: number): Deadline[] {
    const end = this.countUpTo(time)
    let start = end
    while (this.#sorted[start - 1]?.at === time) start--
    return this.#sorted.slice(start, end)
  }

  add(deadline: Deadline): void {
    this.#sorted.splice(this.countUpTo(deadline.at), 0, deadline)
    this.#byPiece.set(deadline.piece, [...this.on(deadline.piece), deadline])
  }

  delete(deadline: Deadline): void {
    const deadlines = this.on(deadline.piece)
    if (!deadlines.includes(deadline)) return
    this.#sorted.splice(this.#sorted.lastIndexOf(deadline, this.countUpTo(deadline.at) - 1), 1)
    const others = deadlines.filter(other => other !== deadline)
    if (others.length > 0) this.#byPiece.set(deadline.piece, others)
    else this.#byPiece.delete(deadline.piece)
  }

  countUpTo(time: number): number {
    let low = 0
    for (let high = this.#sorted.length; low < high;) {
      const middle = (low + high) >> 1
      if ((this.#sorted[middle]?.at ?? Infinity) <= time) low = middle + 1
      else high = middle
    }
    return low
  }
}
