import net from 'node:net'
import { expect, test } from 'vitest'
import { usualSpelling } from '../../src/net/address.js'
import { Net } from '../../src/net/net.js'
import { openUdp } from '../../src/net/udp.js'
import { onCleanup } from '../support/cleanup.js'
import { listen, LOOPBACK } from '../support/ports.js'

test('an answer to UDP port 0 fails, and does not throw', async () => {
  const udp = await openUdp({ host: LOOPBACK, port: 0 })
  onCleanup(() => udp.close())
  const failures = []
  udp.send(Buffer.of(1), { host: LOOPBACK, port: 0 }, error => failures.push(error))
  expect(failures).toMatchObject([{ code: 'EADDRNOTAVAIL' }])
})

test("a link-local address keeps the case of its interface's name", () => {
  expect(['FE80::1%enP2s0', 'Host.test', '2001:DB8:0::1'].map(usualSpelling)).toEqual([
    'fe80::1%enP2s0',
    'host.test',
    '2001:db8::1'
  ])
})

test('an HTTP server that switches protocols unasked fails the request', async () => {
  const answer = 'HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: other\r\n\r\n'
  const port = await listen(net.createServer(socket => socket.once('data', () => socket.write(answer))))
  const way = new Net()
  onCleanup(() => way.close())
  const getting = way.http.get(new URL(`http://${LOOPBACK}:${port}/`), { signal: new AbortController().signal })
  await expect(getting).rejects.toThrow('HTTP 101 Switching Protocols')
})
