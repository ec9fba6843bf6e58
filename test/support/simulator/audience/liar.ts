import { Bitfield } from '../../../../src/common/bitfield.js'
import { MAX_PROMISES } from '../../../../src/common/viewing.js'
import { type End, Host, type Message } from './host.js'

/** Promises each viewer the pieces that it needs next, and sends none. */
export class Liar extends Host {
  readonly have = new Bitfield(this.layout.pieceCount)
  /** Whether it goes on to say that it has them. */
  announces = false

  protected override opened(end: End): void {
    end.isFavoured = true
    super.opened(end)
  }

  protected override receive(end: End, message: Message): void {
    super.receive(end, message)
    if (message.type !== 'viewing' || !message.viewing) return
    const { piece } = message.viewing
    const fetching = Array.from({ length: MAX_PROMISES }, (_, step) => piece + step).filter(
      each => each < this.have.size
    )
    this.send(end, { type: 'viewing', viewing: { ...message.viewing, fetching, rank: Infinity } })
    if (this.announces) for (const each of fetching) this.send(end, { type: 'have', piece: each })
  }

  protected requested(): void {}
}
