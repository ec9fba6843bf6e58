import type { BlockRange } from '../metainfo/layout.js'
import type { PeerId, Request } from './peer-state.js'

export interface Block {
  readonly index: number
  /** Who sent it. Undefined while it is missing. */
  sender: PeerId | undefined
  /** It matches its leaf hash, whatever becomes of its sender and of the rest of the piece. */
  isProven: boolean
  /** Live requests: more than one when it is hedged, and none once it is in. */
  readonly requests: Request[]
}

/** The blocks of a piece that has been started. */
export class PartialPiece {
  readonly index: number
  readonly blocks: readonly Block[]
  #received = 0
  #unrequested: number
  /** No block before this one is unrequested. */
  #cursor = 0

  constructor(index: number, blockCount: number) {
    this.index = index
    this.blocks = Array.from({ length: blockCount }, (_, block) => ({
      index: block,
      sender: undefined,
      isProven: false,
      requests: []
    }))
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

  /** How many blocks of a range pass a test. */
  count({ first, end }: BlockRange, test: (block: Block) => boolean): number {
    let count = 0
    for (let index = first; index < end; index++) {
      const block = this.blocks[index]
      if (block && test(block)) count++
    }
    return count
  }

  nextUnrequested(from = 0): Block | undefined {
    if (from > this.#cursor) {
      for (let index = from, block; (block = this.blocks[index]); index++) if (isUnrequested(block)) return block
      return undefined
    }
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
    block.sender = sender
    this.#received++
  }

  discard(block: Block): void {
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

export function isUnrequested(block: Block): boolean {
  return block.sender === undefined && block.requests.length === 0
}
