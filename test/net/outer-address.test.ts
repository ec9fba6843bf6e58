import { expect, test } from 'vitest'
import { outerAddress } from '../../src/net/local/find-networks.js'

const ADDRESSES = {
  lo: '127.0.0.1',
  docker0: '172.17.0.1',
  virbr0: '192.168.122.1',
  eth1: '169.254.3.4',
  tailscale0: '100.64.0.7',
  eth0: '203.0.113.5',
  wlan0: '192.168.1.20',
  wlan1: '10.0.0.2'
}

test.each([
  ['lo docker0 virbr0 eth1 tailscale0 eth0 wlan0 wlan1', {}, 'wlan0'],
  ['lo docker0 wlan0 wlan1', { only: ['wlan1'] }, 'wlan1'],
  ['lo docker0 wlan0 wlan1', { vpn: 'wlan0' }, 'wlan1'],
  ['lo docker0 eth1 tailscale0 eth0', {}, 'eth0'],
  ['lo docker0 tailscale0', {}, 'tailscale0'],
  ['lo', {}, 'lo']
])('of %s, with %o, links name %s', (names, choice, expected) => {
  const common = { family: 'IPv4', netmask: '255.255.255.0', mac: '02:00:00:00:00:01' }
  const interfaces = names
    .split(' ')
    .map(name => [name, [{ ...common, address: ADDRESSES[name], internal: name === 'lo' }]])
  expect(outerAddress(choice, Object.fromEntries(interfaces))).toBe(ADDRESSES[expected])
})
