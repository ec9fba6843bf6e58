import { Bitfield } from '../../../../src/common/bitfield.js'
import { type Block, type End, Host, type Message } from './host.js'

/** Another program's seeder: it serves its slots in turn, and keeps to its limit itself, as libtorrent does. */
export class Seeder extends Host {
  readonly have = Bitfield.full(this.layout.pieceCount)

  protected requested(end: End, block: Block): void {
    end.requests.push(block)
    this.wake(end)
  }

  protected override takeBlock(end: End): Message | undefined {
    const block = end.requests.shift()
    return block && { ...block, type: 'block' }
  }
}
