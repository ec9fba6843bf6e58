import { expect, test } from 'vitest'
import { gatewayInNetstat, gatewayInProc } from '../../src/net/port-mapping/gateway.js'

test("finds the default route's router in Linux's tables, by the lowest metric", () => {
  const header = 'Iface Destination Gateway Flags RefCnt Use Metric Mask MTU Window IRTT\n'
  const routes = `wlan0 00000000 0101A8C0 0003 0 0 600 00000000 0 0 0
    eth0 00000000 0100000A 0003 0 0 100 00000000 0 0 0
    eth0 0000000A 00000000 0001 0 0 0 00FFFFFF 0 0 0\n`
  expect(gatewayInProc(header + routes, 4)).toBe('10.0.0.1')
  expect(gatewayInProc(`${header}${routes}wg0 00000000 00000000 0001 0 0 50 00000000 0 0 0`, 4)).toBeUndefined()
  expect(gatewayInProc(header, 4)).toBeUndefined()

  const any = '0'.repeat(32)
  const unreachable = `${any} 00 ${any} 00 ${any} ffffffff 00000001 00000000 00200200 lo\n`
  const route = `${any} 00 ${any} 00 fe80${'0'.repeat(27)}1 00000400 00000001 00000000 00000003 eth0\n`
  expect([gatewayInProc(unreachable + route, 6), gatewayInProc(unreachable, 6)]).toEqual(['fe80::1%eth0', undefined])
})

test.each([
  [
    'macOS',
    `Destination        Gateway            Flags        Netif Expire
    default            link#17            UCSIg    bridge100
    default            192.168.1.1        UGScg          en0
    default            fe80::1%en0        UGcg           en0`,
    'fe80::1%en0'
  ],
  [
    'Windows',
    `Network Destination        Netmask          Gateway       Interface  Metric\r
          0.0.0.0          0.0.0.0         10.0.0.1        10.0.0.5     50\r
          0.0.0.0          0.0.0.0      192.168.1.1     192.168.1.5     25\r
        127.0.0.0        255.0.0.0         On-link        127.0.0.1    331\r
     If Metric Network Destination      Gateway\r
     12    281 ::/0                     fe80::1\r`,
    'fe80::1%12'
  ]
])('finds it in the form that netstat has on %s', (_, table, overIpv6) => {
  expect([gatewayInNetstat(table, 4), gatewayInNetstat(table, 6)]).toEqual(['192.168.1.1', overIpv6])
})
