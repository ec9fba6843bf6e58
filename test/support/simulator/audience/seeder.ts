import { Bitfield } from '../../../../src/common/bitfield.js'
import { BLOCK_LENGTH, type Layout } from '../../../../src/metainfo/layout.js'
import { SuperSeeder, type Taker } from '../../../../src/swarm/upload/super-seeder.js'
import type { Clock } from './clock.js'
import { type Block, type End, Host, type Line, type Message } from './host.js'

/** Serves its slots in turn, as libtorrent does. As playhead, it asks the real `SuperSeeder` first. */
export class Seeder extends Host {
  readonly have = Bitfield.full(this.layout.pieceCount)
  readonly #superSeeder: SuperSeeder | undefined
  readonly #takers = new Map<End, Taker>()

  constructor(clock: Clock, layout: Layout, line: Line, isPlayhead: boolean) {
    super(clock, layout, line)
    let reviewAt = Infinity
    const review = (): void => {
      reviewAt = Infinity
      this.#superSeeder?.review(clock.now)
    }
    const reviewBy = (time: number): void => {
      if (reviewAt === Infinity) clock.at((reviewAt = time), review)
    }
    this.#superSeeder = isPlayhead ? new SuperSeeder(layout, this.meter, reviewBy) : undefined
  }

  #takerOf(end: End): Taker {
    const taker = this.#takers.get(end) ?? {
      canBeRefused: true,
      pieces: end.pieces,
      hide: piece => this.send(end, { type: 'donthave', piece }),
      show: piece => this.send(end, { type: 'have', piece })
    }
    this.#takers.set(end, taker)
    return taker
  }

  protected override closed(end: End): void {
    this.#superSeeder?.remove(this.#takerOf(end))
    super.closed(end)
  }

  protected override receive(end: End, message: Message): void {
    super.receive(end, message)
    if (message.type === 'bitfield') for (const piece of message.pieces) end.pieces.add(piece)
    if (message.type !== 'have') return
    end.pieces.add(message.piece)
    this.#superSeeder?.gained(this.#takerOf(end), message.piece, this.clock.now)
  }

  protected requested(end: End, block: Block): void {
    if (this.#superSeeder?.admits(this.#takerOf(end), block.piece, this.clock.now) === false) {
      return this.send(end, { ...block, type: 'reject' })
    }
    end.requests.push(block)
    this.wake(end)
  }

  protected override takeBlock(end: End): Message | undefined {
    const block = end.requests.shift()
    if (!block) return undefined
    this.meter.add(BLOCK_LENGTH, this.clock.now)
    this.#superSeeder?.sent(this.#takerOf(end), block.piece, this.clock.now)
    return { ...block, type: 'block' }
  }
}
