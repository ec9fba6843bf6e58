// What Deno and Bun do differently, played by Node.
import { Socket } from 'node:net'
import { expect, test } from 'vitest'
import { SharedReads } from '../../src/net/tcp.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'

test('bytes are taken from the buffer that the runtime has filled', async () => {
  let onread
  const socket = await new SharedReads().connect(async options => ((onread = options), new Socket()))
  const chunks = []
  socket.on('data', bytes => chunks.push(String(bytes)))
  onread.callback(3, Buffer.from('its own'))
  expect(chunks).toEqual(['its'])
})

test.each(['deno', 'bun'])('on %s, which would ignore an interface, the route stays down', async runtime => {
  process.versions[runtime] = '1.0.0'
  onCleanup(() => Reflect.deleteProperty(process.versions, runtime))
  const client = quietClient({ interface: 'lo', utp: false })
  await client.open(`magnet:?xt=urn:btih:${'1'.repeat(40)}`)
  await expect.poll(() => JSON.stringify(client.stats().route)).toContain('only Node can keep traffic to an interface')
})
