/** One caller's wish for a piece by a time. Infinity asks for it ahead of the background, with no hurry. */
export interface Claim {
  readonly piece: number
  readonly at: number
}

/** Claims in order of time, and in the order made where times are equal. */
export class DeadlineList {
  readonly #sorted: Claim[] = []
  readonly #byPiece = new Map<number, Claim[]>()

  get sorted(): readonly Claim[] {
    return this.#sorted
  }

  claimsOn(piece: number): readonly Claim[] {
    return this.#byPiece.get(piece) ?? []
  }

  add(claim: Claim): void {
    this.#sorted.splice(this.countUpTo(claim.at), 0, claim)
    this.#byPiece.set(claim.piece, [...this.claimsOn(claim.piece), claim])
  }

  delete(claim: Claim): void {
    const claims = this.claimsOn(claim.piece)
    if (!claims.includes(claim)) return
    this.#sorted.splice(this.#sorted.lastIndexOf(claim, this.countUpTo(claim.at) - 1), 1)
    const others = claims.filter(other => other !== claim)
    if (others.length > 0) this.#byPiece.set(claim.piece, others)
    else this.#byPiece.delete(claim.piece)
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
