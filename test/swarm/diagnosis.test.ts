import { expect, test } from 'vitest'
import { diagnose } from '../../src/swarm/diagnosis.js'

const http = result => ({ result, overUdp: false })
const udp = result => ({ result, overUdp: true })

test.each([
  ['torrent', 'names no tracker', [], undefined],
  ['torrent', 'nobody has it', [http('answered'), udp('silent'), udp('unresolved')], undefined],
  ['torrent', 'nobody has it', [udp('no-such-name')], 'answered'],
  ['torrent', 'peers are gone', [udp('answered')], 'answered', { found: 9 }],
  ['torrent', 'has its metadata', [], 'silent', { found: 1, connected: 1 }],
  ['torrent', 'will give it', [http('refused')], undefined],
  ['torrent', 'no longer exist', [http('no-such-name'), udp('no-such-name')], undefined],
  ['network', 'no name resolves', [http('no-such-name')], 'no-such-name'],
  ['network', 'no name resolves', [http('unresolved')], undefined],
  ['network', 'no UDP', [http('answered'), udp('silent')], 'silent'],
  ['network', 'no UDP', [udp('silent')], undefined],
  ['network', 'nothing answers', [http('silent')], undefined],
  ['network', 'no route', [http('no-route')], 'no-route']
])('blames the %s (%s) for trackers %j and the DHT %s', (cause, words, trackers, dht, peers = {}) => {
  expect(
    diagnose({ trackers, dht, peers: { found: 0, answered: 0, connected: 0, ...peers }, needsMetadata: true })
  ).toMatchObject({ cause, message: expect.stringContaining(words) })
})
