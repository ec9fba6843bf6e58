import { SuperSeeder, type Taker } from '../../../../src/swarm/upload/super-seeder.js'
import type { Block, End, Message } from './host.js'
import { Viewer } from './viewer.js'

/** A playhead that has the whole film, on the real `SuperSeeder`. */
export class PlayheadSeeder extends Viewer {
  readonly #superSeeder = new SuperSeeder(this.layout, this.peak, time => this.#reviewBy(time))
  readonly #takers = new Map<End, Taker>()
  #willReview = false

  constructor(...parts: ConstructorParameters<typeof Viewer>) {
    super(...parts)
    for (let piece = 0; piece < this.layout.pieceCount; piece++) this.scheduler.pieceVerified(piece, 0)
  }

  protected override closed(end: End): void {
    this.#superSeeder.remove(this.#takerOf(end))
    super.closed(end)
  }

  protected override receive(end: End, message: Message): void {
    super.receive(end, message)
    if (message.type === 'bitfield') for (const piece of message.pieces) end.pieces.add(piece)
    if (message.type === 'have' && end.pieces.add(message.piece))
      this.#superSeeder.gained(this.#takerOf(end), message.piece, this.clock.now)
  }

  protected override requested(end: End, block: Block): void {
    if (this.#superSeeder.admits(this.#takerOf(end), block.piece, this.clock.now)) super.requested(end, block)
    else this.send(end, { ...block, type: 'reject' })
  }

  protected override send(end: End, message: Message): void {
    if (message.type === 'block') this.#superSeeder.sent(this.#takerOf(end), message.piece, this.clock.now)
    super.send(end, message)
  }

  #takerOf(end: End): Taker {
    const taker = this.#takers.get(end) ?? {
      canBeRefused: !end.other.host.isPlayhead,
      pieces: end.pieces,
      hide: piece => {
        this.send(end, { type: 'donthave', piece })
        this.refuse(end, block => block.piece === piece)
      },
      show: piece => this.send(end, { type: 'have', piece })
    }
    this.#takers.set(end, taker)
    return taker
  }

  #reviewBy(time: number): void {
    if (this.#willReview) return
    this.#willReview = true
    this.clock.at(time, () => {
      this.#willReview = false
      this.#superSeeder.review(this.clock.now)
    })
  }
}
