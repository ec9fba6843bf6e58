import { once } from 'node:events'
import net from 'node:net'
import { setImmediate } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { Channel } from '../../src/swarm/wire/channel.js'
import { onCleanup } from '../support/cleanup.js'
import { listen, LOOPBACK } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { until } from '../support/until.js'

test('a buffer that is overwritten after `afterSent` still reaches a slow peer as it was', async () => {
  const server = net.createServer()
  const stream = net.connect(await listen(server), LOOPBACK)
  onCleanup(() => stream.destroy())
  const [peer] = await once(server, 'connection')
  const channel = new Channel({ transport: 'tcp', stream, remote: { host: LOOPBACK, port: 1 }, outgoing: true })

  // The peer reads nothing until the kernel is full and buffers wait both in Node and in the channel.
  const sent = []
  let reused = 0
  while (sent.length - reused < 3) {
    const bytes = seededBytes(512 * 1024, sent.length)
    sent.push(Buffer.from(bytes))
    channel.send(bytes.subarray(0, 100_000))
    channel.send(bytes.subarray(100_000))
    channel.afterSent(() => {
      bytes.fill(0)
      reused++
    })
    await setImmediate()
  }
  const receiving = peer.toArray()
  await until(() => reused === sent.length)
  stream.end()
  expect(Buffer.concat(await receiving).equals(Buffer.concat(sent))).toBe(true)
})
