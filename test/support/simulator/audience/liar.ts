import { Bitfield } from '../../../../src/common/bitfield.js'
import { MAX_PROMISES } from '../../../../src/common/viewing.js'
import { type End, Host, type Message } from './host.js'

/** Promises each viewer the pieces that it needs next, and fetches none. */
export class Liar extends Host {
  readonly have = new Bitfield(this.layout.pieceCount)

  protected override opened(end: End): void {
    end.isFavoured = true
    super.opened(end)
  }

  protected override receive(end: End, message: Message): void {
    super.receive(end, message)
    if (message.type !== 'viewing' || !message.viewing) return
    const { piece } = message.viewing
    const fetching = Array.from({ length: MAX_PROMISES }, (_, step) => piece + step)
    this.send(end, { type: 'viewing', viewing: { ...message.viewing, fetching, rank: Infinity } })
  }

  protected requested(): void {}
}
