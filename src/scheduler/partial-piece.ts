import type { PeerId, Request } from './source.js'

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
}

/** The blocks of a piece that has been started. */
export class PartialPiece {
  readonly index: number
  readonly blocks: readonly Block[]
  retrial: Retrial | undefined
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
    this.retrial = { standing: senders, suspects: new Set(senders), witness: undefined }
    for (const block of this.blocks) this.#discard(block)
  }

  /** Drops a liar's blocks. If it had a part in the failed attempt, that explains it, and the others' blocks stand. */
  purge(liar: PeerId): void {
    for (const block of this.blocks) if (block.sender === liar) this.#discard(block)
    if (!this.retrial?.suspects.has(liar)) return
    const { standing } = this.retrial
    this.retrial = undefined
    for (const block of this.blocks) {
      const sender = standing[block.index]
      // One block is always left to fetch, since it is a block's arrival that has a piece checked.
      if (this.#received === this.blocks.length - 1) return
      if (sender !== undefined && sender !== liar && isUnrequested(block)) this.receive(block, sender)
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
