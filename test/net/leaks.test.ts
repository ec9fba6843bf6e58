// The ordinary interface is captured during a whole viewing, with a crash of the proxy or a drop of the VPN in the middle.
import { expect, test } from 'vitest'
import { inOwnInternet } from '../support/internet.js'

const play = (name: string, ...args: unknown[]) => inOwnInternet('../net/leak-scenarios.ts', name, ...args)
const OFF = 'uTP, WebRTC, local discovery, port mapping'

test.each([
  ['dante', 'socks5', true, [`${OFF}, incoming connections.`]],
  ['microsocks', 'socks5', false, ['does not carry UDP', `${OFF}, incoming connections`]],
  ['tinyproxy', 'http', false, [`${OFF}, incoming connections, the DHT, UDP trackers.`]]
])('with %s as the proxy, not one packet goes another way', async (kind, scheme, hasUdp, warnings) => {
  const proxy = `${scheme}://198.51.100.1:1080`
  expect(await play('throughProxy', kind)).toEqual({
    leaks: [],
    up: { proxy, up: true },
    down: { proxy, up: false, problem: expect.stringContaining('cannot be reached (connection refused)') },
    servesWhileDown: true,
    plays: true,
    warnings: warnings.map(words => expect.stringContaining(words)),
    showsWay: true,
    showsPassword: false,
    reached: { http: true, web: true, udp: hasUdp, dht: hasUdp },
    ports: [1],
    announcedOnDht: false
  })
})

test.each([
  ['has the default route', 50],
  ['has only the second route', 200]
])('with a VPN that %s, not one packet leaves by the ordinary interface', async (_, metric) => {
  expect(await play('throughVpn', metric)).toEqual({
    leaks: [],
    up: { interface: 'vpn', up: true },
    down: { interface: 'vpn', up: false, problem: expect.stringContaining('is down or missing') },
    servesWhileDown: true,
    plays: true,
    sources: ['198.51.100.10', '198.51.100.6', '2001:db8:11::2', '2001:db8:12::2'],
    warnings: [expect.stringContaining(`${OFF}.`)]
  })
})

test('with the setting left out, the same capture finds every kind of leak', async () => {
  const leaks = (await play('withNoSetting')).join('\n')
  for (const port of [53, 80, 6969, 7000, 6881, 8080, 6771]) expect(leaks).toContain(`.${port}:`)
})
