import type { PeerId, Request } from './source.js'

/** After this many have failed, a retrial goes the whole way, which cannot end without a verdict. */
const MOST_SHORT_CUTS = 2

export interface Block {
  readonly index: number
  /** Who sent it. Undefined while it is missing. */
  sender: PeerId | undefined
  /** Live requests: more than one when it is hedged, and none once it is in. */
  readonly requests: Request[]
}

/**
 * A piece that failed its hash is fetched again from one peer alone. Either it fails again, which convicts that peer,
 * or it passes, which shows whose blocks were wrong.
 */
interface Retrial {
  /** Who sent each block of the attempt that failed, for as long as those bytes are still in place. */
  readonly standing: (PeerId | undefined)[]
  readonly suspects: ReadonlySet<PeerId | undefined>
  witness: PeerId | undefined
  narrowed: boolean
}

/** The blocks of a piece that has been started. */
export class PartialPiece {
  readonly index: number
  readonly blocks: readonly Block[]
  retrial: Retrial | undefined
  /** The witnesses whose word has cut a retrial short. If the piece is still here, that may have been a lie. */
  readonly accusers: PeerId[] = []
  #received = 0
  #unrequested: number
  /** No block before this one is unrequested. */
  #cursor = 0

  constructor(index: number, blockCount: number) {
    this.index = index
    this.blocks = Array.from({ length: blockCount }, (_, block) => ({ index: block, sender: undefined, requests: [] }))
    this.#unrequested = blockCount
  }

  get received(): number {
    return this.#received
  }

  get unrequested(): number {
    return this.#unrequested
  }

  get isComplete(): boolean {
    return this.#received === this.blocks.length
  }

  accepts(peer: PeerId): boolean {
    return !this.retrial || this.retrial.witness === peer
  }

  nextUnrequested(): Block | undefined {
    for (; this.#cursor < this.blocks.length; this.#cursor++) {
      const block = this.blocks[this.#cursor]
      if (block && isUnrequested(block)) return block
    }
    return undefined
  }

  addRequest(block: Block, request: Request): void {
    if (isUnrequested(block)) this.#unrequested--
    block.requests.push(request)
  }

  removeRequest(request: Request): void {
    const block = this.blocks[request.block]
    if (!block) return
    block.requests.splice(block.requests.indexOf(request), 1)
    this.#reopen(block)
  }

  receive(block: Block, sender: PeerId): void {
    if (isUnrequested(block)) this.#unrequested--
    if (this.retrial) this.retrial.standing[block.index] = undefined
    block.sender = sender
    this.#received++
  }

  startRetrial(): void {
    const senders = this.blocks.map(block => block.sender)
    this.retrial = { standing: senders, suspects: new Set(senders), witness: undefined, narrowed: false }
    for (const block of this.blocks) this.#discard(block)
  }

  /** The witness has contradicted a suspect. Most likely its blocks alone are wrong, so the rest need not be fetched. */
  narrowRetrial(suspect: PeerId): void {
    const { retrial } = this
    if (retrial?.witness === undefined || retrial.narrowed || this.accusers.length >= MOST_SHORT_CUTS) return
    retrial.narrowed = true
    this.accusers.push(retrial.witness)
    this.#restoreAllBut(suspect, retrial)
  }

  /** Drops a liar's blocks. If it had a part in the failed attempt, that explains it, and the others' blocks stand. */
  purge(liar: PeerId): void {
    for (const block of this.blocks) if (block.sender === liar) this.#discard(block)
    if (!this.retrial?.suspects.has(liar)) return
    this.#restoreAllBut(liar, this.retrial)
    this.retrial = undefined
  }

  #restoreAllBut(suspect: PeerId, { standing }: Retrial): void {
    for (const block of this.blocks) {
      const sender = standing[block.index]
      // One block is always left to fetch, since it is a block's arrival that has a piece checked.
      if (this.#received === this.blocks.length - 1) return
      if (sender !== undefined && sender !== suspect && isUnrequested(block)) this.receive(block, sender)
    }
  }

  #discard(block: Block): void {
    block.sender = undefined
    this.#received--
    this.#reopen(block)
  }

  #reopen(block: Block): void {
    if (!isUnrequested(block)) return
    this.#unrequested++
    this.#cursor = Math.min(this.#cursor, block.index)
  }
}

function isUnrequested(block: Block): boolean {
  return block.sender === undefined && block.requests.length === 0
}
