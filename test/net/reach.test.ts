// Real NATs and firewalls (nftables), a real gateway (miniupnpd), and libtorrent at the other end.
import { beforeAll, describe, expect, test } from 'vitest'
import { inOwnInternet } from '../support/internet.js'

const play = (name: string, ...args: unknown[]) => inOwnInternet('../net/reach-scenarios.ts', name, ...args)

/** These mostly wait for timeouts, so a group starts together. A failure is reported by the test that awaits it. */
function together(name: string, cases: unknown[]) {
  const results = new Map()
  beforeAll(() => {
    for (const each of cases) results.set(each, play(name, each))
    for (const result of results.values()) result.catch(() => undefined)
  })
  return results
}

describe('two peers behind NATs meet', () => {
  const cases = [
    { leecher: 'playhead', relay: 'libtorrent', seed: 'playhead', keepsPorts: true },
    { leecher: 'playhead', relay: 'libtorrent', seed: 'libtorrent', keepsPorts: true },
    { leecher: 'libtorrent', relay: 'libtorrent', seed: 'playhead', keepsPorts: true },
    { leecher: 'libtorrent', relay: 'playhead', seed: 'libtorrent', keepsPorts: true },
    { leecher: 'playhead', relay: 'playhead', seed: 'playhead', keepsPorts: false }
  ]
  const results = together('meeting', cases)
  test.each(cases)('a $leecher leecher and a $seed seed, through $relay', async each => {
    expect(await results.get(each)).toEqual({ seedTakesTcp: false, isWhole: true, throughRelay: 0 })
  })
})

describe("a gateway's port is announced, is mapped again after its restart, and is given back", () => {
  const results = together('behindGateway', ['pcp', 'natPmp', 'upnp'])
  const common = { toldTracker6: [6881], worksAfterRestart: true, isUnmapped: true }

  test('by PCP, which opens the IPv6 firewall too', async () => {
    expect(await results.get('pcp')).toEqual({
      ...common,
      port: 6890,
      toldPeers: [6890, 6890],
      toldPeers6: [6881, 6881]
    })
  })

  test('by NAT-PMP', async () => {
    expect(await results.get('natPmp')).toEqual({ ...common, port: 6890, toldPeers: [6890, 6890], toldPeers6: false })
  })

  test('by UPnP', async () => {
    const { port, ...rest } = await results.get('upnp')
    expect(rest).toEqual({ ...common, toldPeers: [port, port], toldPeers6: false })
  })
})

describe('the DHT', () => {
  test('holds the port that a NAT has chosen for us', async () => {
    expect(await play('impliedPort')).toBe('11.0.0.101:40000')
  })

  test('leads from IPv4 to a seed that has only uTP over IPv6, and its nodes of both kinds are saved', async () => {
    const seed = { address: '[2a00:0:0:1::2]:6881', transport: 'utp' }
    expect(await play('ipv6Dht')).toEqual({
      first: seed,
      saved: ['11.0.0.1:6881', '[2a00:0:0:1::1]:6881', seed.address],
      second: seed
    })
  })

  test.each([
    [4, '11.0.0.2:6881'],
    [6, '[2a00:0:0:1::2]:6881']
  ])('serves libtorrent over IPv%i', async (family, seeder) => {
    expect(await play('asDhtNode', family)).toBe(seeder)
  })
})
