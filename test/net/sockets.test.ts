import { once } from 'node:events'
import net from 'node:net'
import { setImmediate } from 'node:timers/promises'
import { expect, test, vi } from 'vitest'
import { usualSpelling } from '../../src/net/address.js'
import { Net } from '../../src/net/net.js'
import { READ_REST_MS } from '../../src/net/tcp.js'
import { openUdp } from '../../src/net/udp.js'
import { onCleanup } from '../support/cleanup.js'
import { listen, LOOPBACK } from '../support/ports.js'
import { until } from '../support/until.js'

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

test("what a peer sends while its link rests comes in one piece, and so does the link's end", async () => {
  const accepted = []
  const port = await listen(net.createServer({ noDelay: true }, socket => accepted.push(socket)))
  const way = new Net()
  onCleanup(() => way.close())
  const link = await way.connectPeer({ host: LOOPBACK, port }, new AbortController().signal)
  const peer = await until(() => accepted[0])
  vi.useFakeTimers({ toFake: ['setTimeout'] })
  onCleanup(() => vi.useRealTimers())
  const chunks = []
  link.stream.on('data', bytes => {
    chunks.push(String(bytes))
    if (chunks.length === 1) link.rest()
  })
  peer.write('a')
  await once(link.stream, 'data')
  for (const letter of 'bcd') {
    peer.write(letter)
    await setImmediate()
  }
  peer.end()
  vi.advanceTimersByTime(READ_REST_MS)
  await once(link.stream, 'end')
  expect(chunks).toEqual(['a', 'bcd'])
})
