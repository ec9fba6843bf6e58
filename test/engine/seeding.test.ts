import { expect, test } from 'vitest'
import { quietClient } from '../support/client.js'
import { LOOPBACK } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { writeFolder } from '../support/zip.js'

test('an upload to a peer starts the idle time again', async () => {
  const seeder = quietClient()
  const torrent = await seeder.seed(writeFolder({ a: seededBytes(100_000), b: 'text' }))
  const before = torrent.activity()
  expect(before.activeAt).toBeUndefined()

  const leeched = await quietClient().add(torrent.magnet, { peers: [`${LOOPBACK}:${seeder.stats().peerPort}`] })
  await leeched.done()
  const { activeAt, secondsIdle, secondsSeeding } = torrent.activity()
  expect(activeAt).toBeGreaterThanOrEqual(leeched.addedAt)
  expect(secondsIdle).toBeLessThan(secondsSeeding - before.secondsSeeding)
})
