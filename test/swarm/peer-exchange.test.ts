import { expect, test } from 'vitest'
import { bencode } from '../../src/metainfo/bencode.js'
import { Dictionary } from '../../src/swarm/dictionary.js'
import { PeerExchange } from '../../src/swarm/wire/peer-exchange.js'

const decode = message => Dictionary.decode(Buffer.from(bencode(message)))
const hex = message => Object.fromEntries(Object.entries(message).map(([key, bytes]) => [key, bytes.toString('hex')]))

test('sends what has changed in the form of BEP 11, at most once a minute, and reads it back', () => {
  const sent = []
  const pex = new PeerExchange(message => sent.push(message))
  const neighbours = new Map([
    ['192.0.2.1:6881', { isSeed: true, isReachable: true }],
    ['[2001:db8::1]:80', { hasUtp: true, hasHolepunch: true, isReachable: true }],
    ['192.0.2.9:1', { isSeed: false, isReachable: false }]
  ])
  pex.update(neighbours, '192.0.2.9:1', 0)
  for (const now of [60_000, 70_000]) pex.update(new Map(), undefined, now)
  const [v4, v6] = ['c00002011ae1', '20010db80000000000000000000000010050']
  expect(sent.map(hex)).toEqual([
    { added: v4, 'added.f': '12', dropped: '', added6: v6, 'added6.f': '1c', dropped6: '' },
    { added: '', 'added.f': '', dropped: v4, added6: '', 'added6.f': '', dropped6: v6 }
  ])
  expect(pex.receive(decode(sent[0]), 0)).toEqual([
    { address: '192.0.2.1:6881', hasHolepunch: false },
    { address: '[2001:db8::1]:80', hasHolepunch: true }
  ])
})

test('takes at most 400 addresses a minute from one peer', () => {
  const pex = new PeerExchange(() => {})
  const flood = decode({ added: Buffer.alloc(6 * 300, 1) })
  expect([0, 1, 2, 70_000].map(now => pex.receive(flood, now).length)).toEqual([300, 100, 0, 300])
})
