// What a gateway may do that miniupnpd, in reach.test.ts, cannot be made to.
import { expect, test } from 'vitest'
import { inOwnInternet } from '../support/internet.js'

const play = (name: string, ...args: unknown[]) => inOwnInternet('../net/port-mapping-scenarios.ts', name, ...args)
const BOTH = { TCP: 6881, UDP: 6881 }

test.each(['pcp', 'upnp'])('a lease of seconds is renewed by its own lifetime, and given back: %s', async kind => {
  expect(await play('shortLease', kind)).toEqual({
    reports: [BOTH, BOTH],
    granted: ['TCP', 'UDP', 'TCP', 'UDP'].map(protocol => `${kind} ${protocol}`),
    left: []
  })
})

test.each([
  ['in part', 'pcp TCP', { TCP: 6881 }],
  ['by another protocol', 'upnp', BOTH]
])('after a renewal %s, the earlier mappings are given back too', async (_, allows, forwarded) => {
  expect(await play('changedRules', allows)).toEqual({ forwarded, left: [] })
})

test('PCP mappings are still ours when the route has gone and come back', async () => {
  expect(await play('lostRoute')).toEqual({ offline: {}, online: BOTH, left: [] })
})

test('a UPnP server that switches protocols hangs neither the mapping nor the close', async () => {
  expect(await play('switchedProtocols')).toEqual({})
})

test('a UPnP lease of less than no time is taken for the one that was asked for', async () => {
  expect(await play('upnpLifetime', -1)).toBe(3600)
})
