import dgram from 'node:dgram'
import { once } from 'node:events'
import net from 'node:net'
import { expect, test } from 'vitest'
import { bencode } from '../support/bencode.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { freePort, listen } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'

/** An address of its own, where no other test takes a port. */
const peerHost = '127.0.18.2'
const [FIRST, SECOND, TAKEN, UDP_TAKEN, CONFIGURED] = [20_001, 20_002, 20_003, 20_004, 20_005]
const content = makeTorrent(seededBytes(200_000))

async function bindUdp(port: number) {
  const socket = dgram.createSocket('udp4').bind(port, peerHost)
  onCleanup(() => void socket.close())
  await once(socket, 'listening')
  return socket
}

async function isOpen(port: number) {
  const socket = net.connect(port, peerHost)
  return once(socket, 'connect').then(
    () => Boolean(socket.destroy()),
    () => false
  )
}

test(
  'the peer port moves while a peer downloads over uTP, and the tracker and the DHT follow',
  { tags: 'slow' },
  async () => {
    const [tracker, node] = await Promise.all([startTracker(), bindUdp(0)])
    const heard = []
    node.on('message', (packet, { port }) => heard.push({ port, isAnswer: packet.includes('1:y1:r') }))
    const dht = { bootstrap: [`${peerHost}:${node.address().port}`] }
    const client = quietClient({ peerHost, peerPort: FIRST, dht, limits: { upload: 20_000 } })
    await client.add(content.torrentFile(), { dir: await content.onDisk(), trackers: [tracker.http] })
    await tracker.knows(content.infoHash)
    const leech = (port: number) =>
      quietClient({ tcp: false }).add(content.torrentFile(), { peers: [`${peerHost}:${port}`] })
    await until(() => heard.some(({ port }) => port === FIRST))
    const early = await leech(FIRST)
    await until(() => early.stats().downloaded > 0)

    const settings = await client.settings()
    await settings.change({ peerPort: SECOND, uploadLimit: Infinity })
    expect([client.stats().peerPort, await isOpen(FIRST), await isOpen(SECOND)]).toEqual([SECOND, false, true])
    await until(() => tracker.announces.at(-1).port === SECOND)
    node.send(bencode({ t: 'aa', y: 'q', q: 'ping', a: { id: Buffer.alloc(20, 1) } }), SECOND, peerHost)
    await until(() => heard.some(({ port, isAnswer }) => port === SECOND && isAnswer))
    await Promise.all([early.done(), (await leech(SECOND)).done()])

    await Promise.all([listen(net.createServer(), peerHost, TAKEN), bindUdp(UDP_TAKEN)])
    for (const peerPort of [TAKEN, UDP_TAKEN])
      await expect(settings.change({ peerPort, seedRatio: 1 })).rejects.toMatchObject({ code: 'PORT_IN_USE' })
    expect([await isOpen(SECOND), await isOpen(UDP_TAKEN), settings.get('seedRatio').mode]).toEqual([
      true,
      false,
      'default'
    ])
    await settings.change({ peerPort: 'default' })
    expect(await isOpen(FIRST)).toBe(true)
  }
)

test('a chosen port outlasts a restart, has a stand-in while it is taken, and yields to a new option', async () => {
  const stateDir = tempDir()
  let client
  async function portAfterRestart(peerPort: number) {
    await client?.close()
    client = quietClient({ stateDir, remember: true, peerHost, peerPort })
    await client.listen()
    return client.stats().peerPort
  }
  await portAfterRestart(FIRST)
  await (await client.settings()).change({ peerPort: SECOND })
  expect(await portAfterRestart(FIRST)).toBe(SECOND)
  await client.close()
  const squatter = net.createServer()
  await listen(squatter, peerHost, SECOND)
  expect(await portAfterRestart(FIRST)).not.toBe(SECOND)
  await once(squatter.close(), 'close')
  expect([await portAfterRestart(FIRST), await portAfterRestart(CONFIGURED)]).toEqual([SECOND, CONFIGURED])
})

test("the port also moves on a VPN's interface", async () => {
  const [tracker, peerPort] = await Promise.all([startTracker(), freePort()])
  const client = quietClient({ interface: 'lo', peerHost: undefined })
  await client.add(content.torrentFile(), { dir: await content.onDisk(), trackers: [tracker.http] })
  await tracker.knows(content.infoHash)
  await (await client.settings()).change({ peerPort })
  await until(() => tracker.announces.at(-1).port === peerPort)
  await (await quietClient().add(content.torrentFile(), { trackers: [tracker.http] })).done()
  expect(client.stats().peerPort).toBe(peerPort)
})
