import { Bitfield } from '../../common/bitfield.js'
import type { Extensions } from './extensions.js'
import type { EagerMessages } from './handshake.js'
import { ID } from './messages.js'
import type { RemotePieces } from './remote-pieces.js'
import type { Wire } from './wire.js'

/** Tells one peer which pieces we have: at first, and as they come and go. */
export class Haves {
  readonly #wire: Wire
  readonly #extensions: Extensions
  readonly #theirs: RemotePieces
  /** New pieces that the peer holds too. Telling it can wait until there is something else to send. */
  readonly #delayed: number[] = []
  /** Pieces that we have lost without telling it. */
  #untoldLosses: Bitfield | undefined

  constructor(wire: Wire, extensions: Extensions, theirs: RemotePieces) {
    this.#wire = wire
    this.#extensions = extensions
    this.#theirs = theirs
  }

  /** The first message after the handshake. `have` is undefined before the metadata. */
  open(have: Bitfield | undefined, eager: EagerMessages | undefined): void {
    const wire = this.#wire
    if (eager) {
      const told = new Bitfield(have?.size ?? 0, eager.pieces)
      for (const piece of have ?? []) if (!told.has(piece)) wire.send(ID.have, [piece])
    } else if (wire.hasFast && have?.isFull) wire.send(ID.haveAll)
    else if (have?.count) wire.send(ID.bitfield, [], have.bytes.slice())
    else if (wire.hasFast) wire.send(ID.haveNone)
  }

  gained(piece: number, have: Bitfield): void {
    const losses = this.#untoldLosses
    losses?.delete(piece)
    // A seed that took us for another would hang up, and the next rewind needs it.
    const [firstLoss] = losses && have.count + losses.count === have.size ? losses : []
    if (firstLoss !== undefined) this.#tellLoss(firstLoss)
    this.#delayed.push(piece)
    if (!this.#theirs.has(piece) || have.isFull) this.flush()
  }

  /**
   * A peer that has the piece will not ask for it, and is not told. Many run PeerBanHelper, which bans an address whose
   * share of the pieces goes down, or stays behind what it was sent.
   */
  lost(piece: number, have: Bitfield): void {
    if (this.#theirs.has(piece)) (this.#untoldLosses ??= new Bitfield(have.size)).add(piece)
    else this.#tellLoss(piece)
  }

  /** It may ask for the piece now. */
  peerLost(piece: number): void {
    if (this.#untoldLosses?.has(piece)) this.#tellLoss(piece)
  }

  flush(): void {
    for (const piece of this.#delayed) this.#wire.send(ID.have, [piece])
    this.#delayed.length = 0
  }

  #tellLoss(piece: number): void {
    this.flush()
    this.#untoldLosses?.delete(piece)
    this.#extensions.sendLostPiece(piece)
  }
}
