import { expect, test } from 'vitest'
import { Bitfield } from '../../src/common/bitfield.js'
import { MiB } from '../../src/common/units.js'
import { Layout } from '../../src/metainfo/layout.js'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { Scheduler } from '../../src/scheduler/scheduler.js'
import { mostlyZerosTorrent } from '../support/torrents.js'

const layout = new Layout(parseTorrentFile(mostlyZerosTorrent(64 * MiB, 16 * MiB, []).torrentFile()))

function join(scheduler, id, piece) {
  const pieces = new Bitfield(4)
  pieces.add(piece)
  scheduler.addPeer(id)
  scheduler.describePeer(id, 500, 10)
  scheduler.setPeerPieces(id, pieces)
  scheduler.setPeerChoking(id, false)
}

const requests = (scheduler, now) => scheduler.plan(now).decisions.filter(({ action }) => action === 'request')

/** Pieces 1 to 3 fill the memory for half-built pieces, each from a peer of its own. Then a peer with piece 0 comes. */
function crowded() {
  const scheduler = new Scheduler(layout, new Bitfield(4), () => 0)
  for (const piece of [0, 1, 2, 3]) scheduler.setPriority(piece, 4)
  for (const piece of [1, 2, 3]) join(scheduler, piece, piece)
  const asked = requests(scheduler, 0)
  expect(scheduler.ledger.partials.size).toBe(3)
  join(scheduler, 0, 0)
  return { scheduler, asked }
}

test('a due piece with no memory to start in does not hold up those that would free it', () => {
  const { scheduler, asked } = crowded()
  for (const piece of [0, 1, 2, 3]) scheduler.addDeadline({ piece, at: 50 })
  for (const { peer, piece, offset } of asked) scheduler.blockReceived(peer, piece, offset, 20)
  expect(requests(scheduler, 100).map(({ piece }) => piece)).toContain(1)
})

test('pieces that only silent peers hold give way to one that can be had', () => {
  const { scheduler } = crowded()
  const asked = []
  for (let now = 250; now < 30_000; now += 250) asked.push(...requests(scheduler, now))
  expect(asked.map(({ piece }) => piece)).toContain(0)
})
