import { randomBytes } from 'node:crypto'
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { Candidate } from '../../src/swarm/peers/peer-list.js'
import { bencode } from '../support/bencode.js'
import { listen } from '../support/ports.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { until } from '../support/until.js'
import { openNetwork, smallTorrent, startNode } from './node.js'
import { EXTENSION, extended, handshake, ID, introduction, message, RawPeer } from './raw-peer.js'

const torrent = smallTorrent()

afterEach(() => vi.restoreAllMocks())

const realNow = performance.now.bind(performance)

function skipTime(milliseconds: number) {
  const skipped = performance.now() + milliseconds - realNow()
  vi.spyOn(performance, 'now').mockImplementation(() => realNow() + skipped)
}

describe('dialling', () => {
  test('does not wait for addresses that never answer', async () => {
    const swarm = await startSwarm(torrent, [...Array(40).fill({ silent: true }), {}])
    const leecher = await startNode(torrent, { trackers: [swarm.trackerUrl] })
    expect(await leecher.completes()).toBe(true)
    expect(leecher.swarm.stats().discovery).toMatchObject({ known: 41, dialling: 40, failed: 0 })
  })

  test('says why an address failed, and finds its peer when that returns', async () => {
    const swarm = await startSwarm(torrent)
    swarm.peers[0].leave()
    const leecher = await startNode(torrent, { trackers: [swarm.trackerUrl] })
    await until(() => leecher.swarm.stats().discovery.failed === 1)
    expect(leecher.swarm.stats().discovery.lastFailure).toBe(`${swarm.peers[0].address}: connection refused`)
    await swarm.peers[0].arrive()
    expect(await leecher.completes()).toBe(true)
  })

  test('waits no more than 15 s for a peer that has given data, however long it is away', () => {
    const candidate = Object.assign(new Candidate({ host: '127.0.0.1', port: 1 }, 'tracker'), { gaveData: true })
    for (let failure = 0; failure < 5000; failure++) candidate.rest(0)
    expect(candidate.retryAt).toBe(15_000)
  })

  test('gives up an address that has never answered, unless it is named by the user or heard of afresh', async () => {
    const dials = { stranger: 0, named: 0 }
    const hangUp = name => listen(net.createServer(socket => ++dials[name] && socket.destroy()))
    const [stranger, named] = [`127.0.0.1:${await hangUp('stranger')}`, `127.0.0.1:${await hangUp('named')}`]
    const { swarm } = await startNode(torrent, { peers: [named] }, { encryption: 'require' })
    async function anHourLater() {
      await until(() => swarm.stats().discovery.dialling === 0)
      const before = dials.named
      skipTime(3600_000)
      swarm.add({})
      await until(() => dials.named > before && swarm.stats().discovery.dialling === 0)
    }
    swarm.heard([stranger])
    for (let hour = 0; hour < 6; hour++) await anHourLater()
    expect(dials.stranger).toBe(3)
    swarm.heard([stranger, '0.0.0.0:1', '224.0.0.1:1', '255.255.255.255:1', '[ff02::1]:1'])
    for (let hour = 0; hour < 3; hour++) await anHourLater()
    expect([dials.stranger, swarm.stats().discovery.known]).toEqual([4, 2])
  })

  test.each([
    ['::1', '[0:0:0:0:0:0:0:1]', '[::1]'],
    ['127.0.0.1', 'localhost', 'localhost']
  ])('reaches a peer on %s as %s', async (host, given, shown) => {
    const seed = await startNode(torrent, { start: 'seed' }, { host })
    const leecher = await startNode(torrent, { peers: [`${given}:${seed.network.port}`] })
    expect(await leecher.completes()).toBe(true)
    expect(leecher.everJoined[0].address).toBe(`${shown}:${seed.network.port}`)
  })

  test('recognises itself', async () => {
    const node = await startNode(torrent)
    node.swarm.add({ peers: [node.address] })
    await until(() => node.swarm.stats().discovery.lastFailure)
    expect(node.swarm.stats().discovery).toMatchObject({ connected: 0, dialling: 0, failed: 0 })
    expect(node.connections).toBe(0)
  })

  test('two peers that dial each other at once keep one connection, the same one', async () => {
    const nodes = [await startNode(torrent), await startNode(torrent)]
    nodes.forEach((node, index) => node.swarm.add({ peers: [nodes[1 - index].address] }))
    await until(
      () => nodes.some(node => node.swarm.stats().discovery.lastFailure) && nodes.every(node => node.peers.size === 1)
    )
    nodes[0].have.add(1)
    nodes[0].swarm.announcePiece(1, true)
    await until(() => nodes[1].have.has(1))
    expect(nodes.map(node => node.peers.size)).toEqual([1, 1])
  })

  test('pausing hangs up and refuses incoming connections, and resuming dials again', async () => {
    const swarm = await startSwarm(torrent, [{ chokes: true }])
    const node = await startNode(torrent, { peers: swarm.addresses })
    await until(() => node.peers.size === 1)
    node.swarm.setPaused(true)
    await RawPeer.dial(node.network.port, torrent).isDropped()
    expect(node.peers.size).toBe(0)
    swarm.peers[0].set({ chokes: false })
    node.swarm.setPaused(false)
    expect(await node.completes()).toBe(true)
  })

  test('a seed that dialled us is dialled back only once a piece is missing again', async () => {
    const node = await startNode(torrent)
    const seed = await startNode(torrent, { start: 'seed' })
    seed.swarm.heard([node.address])
    expect(await node.completes()).toBe(true)
    await until(() => node.peers.size === 0 && node.swarm.stats().discovery.dialling === 0)
    expect([node.connections, node.swarm.stats().discovery.known]).toEqual([1, 1])
    node.have.delete(0)
    node.swarm.announcePiece(0, false)
    await until(() => node.everJoined[1])
    expect(node.everJoined[1].link.outgoing).toBe(true)
  })

  test('a busy port is named', async () => {
    const port = await listen(net.createServer())
    await expect(openNetwork({ port })).rejects.toMatchObject({
      code: 'PORT_IN_USE',
      message: expect.stringContaining(`${port}`)
    })
  })
})

describe('bans', () => {
  async function banIncoming(node, options = {}, ...messages) {
    const raw = RawPeer.dial(node.network.port, torrent, options).send(...messages)
    await raw.sync()
    node.everJoined.at(-1).ban('test')
    await raw.isDropped()
  }

  test('keep out the peer, by id and by its own port, but not its neighbours', async () => {
    const node = await startNode(torrent)
    const neighbour = RawPeer.dial(node.network.port, torrent)
    await neighbour.sync()
    const peerId = randomBytes(20)
    await banIncoming(node, { peerId }, introduction({ p: 4444 }))
    await RawPeer.dial(node.network.port, torrent, { peerId }).isDropped()
    await RawPeer.dial(node.network.port, torrent)
      .send(introduction({ p: 4444 }))
      .isDropped()
    await neighbour.sync()
    await RawPeer.dial(node.network.port, torrent).sync()
    expect(node.swarm.stats().discovery.banned).toBe(1)
  })

  test('shut out a host that keeps changing its id, except for a peer that the user names', async () => {
    const node = await startNode(torrent)
    for (let strike = 0; strike < 3; strike++) await banIncoming(node)
    await RawPeer.dial(node.network.port, torrent).isDropped()
    await RawPeer.dial(node.network.port, torrent, { from: '127.0.0.2' }).sync()
    node.swarm.add({ peers: [(await startNode(torrent, { start: 'seed' })).address] })
    expect(await node.completes()).toBe(true)
  })

  test('reach a peer that has left and come back, which has kept its address', async () => {
    const node = await startNode(torrent)
    const peerId = randomBytes(20)
    await RawPeer.dial(node.network.port, torrent, { peerId }).sync()
    node.everJoined[0].disconnect('test')
    const again = RawPeer.dial(node.network.port, torrent, { peerId })
    await again.sync()
    expect(node.everJoined[1].address).toBe(node.everJoined[0].address)
    node.everJoined[0].ban('test')
    await again.isDropped()
  })

  test('a blocklist stops dialling, by name too, and answering', async () => {
    const list = path.join(tempDir(), 'list.p2p')
    fs.writeFileSync(list, 'near:127.0.0.1-127.0.0.9\n::1\n')
    const blocked = await RawPeer.listen()
    const { addresses } = await startSwarm(torrent)
    const node = await startNode(
      torrent,
      { peers: [blocked.address, `localhost:${blocked.port}`, ...addresses] },
      { blocklists: [list] }
    )
    await RawPeer.dial(node.network.port, torrent).isDropped()
    expect(await node.completes()).toBe(true)
    await until(() => node.swarm.stats().discovery.dialling === 0)
    expect(blocked.incoming).toEqual([])
  })
})

describe('who stays', () => {
  test('at the peer limit, a newcomer gets the place of a useless peer and of no other', async () => {
    const node = await startNode(torrent, { start: 'seed' }, { maxPeers: 2 })
    const useful = RawPeer.dial(node.network.port, torrent).send(message(ID.interested))
    const useless = RawPeer.dial(node.network.port, torrent)
    await Promise.all([useful.sync(), useless.sync()])
    skipTime(5000)
    await RawPeer.dial(node.network.port, torrent).send(message(ID.interested)).sync()
    await useless.isDropped()
    await RawPeer.dial(node.network.port, torrent).isDropped()
    await useful.sync()
  })

  test('a seed hangs up on another, but not on one that has yet to fetch the metadata', async () => {
    const { network } = await startNode(torrent, { start: 'seed' })
    await RawPeer.dial(network.port, torrent)
      .send(message(ID.haveAll), introduction({ metadata_size: 99 }))
      .isDropped()
    const raw = RawPeer.dial(network.port, torrent).send(message(ID.haveAll), introduction())
    raw.send(extended(EXTENSION.ut_metadata, bencode({ msg_type: 0, piece: 0 })))
    expect((await until(() => raw.extensions(EXTENSION.ut_metadata)[0])).includes(torrent.info)).toBe(true)
  })
})

describe('peer exchange', () => {
  const packed = ({ port }) => Buffer.from([127, 0, 0, 1, port >> 8, port & 255])
  const pex = remote => extended(EXTENSION.ut_pex, bencode({ added: packed(remote) }))

  test('takes two messages within a minute, and tells a newcomer of the others at once', async () => {
    const node = await startNode(torrent)
    const remotes = [await RawPeer.listen(), await RawPeer.listen()]
    await RawPeer.dial(node.network.port, torrent)
      .send(...remotes.map(pex))
      .sync()
    await remotes[1].first()
    await (await remotes[0].first()).send(handshake(torrent)).sync()
    const newcomer = RawPeer.dial(node.network.port, torrent)
    await newcomer.sync()
    expect(newcomer.extensions(EXTENSION.ut_pex)[0].includes(packed(remotes[0]))).toBe(true)
  })

  test('ends when the metadata says private, along with the peers that it found', async () => {
    const secret = smallTorrent(1, { private: true })
    const node = await startNode(secret, { start: 'magnet' })
    const remote = await RawPeer.listen()
    const raw = RawPeer.dial(node.network.port, secret).send(
      introduction({ metadata_size: secret.info.length, p: 4444 }),
      pex(remote)
    )
    const discovered = (await remote.first()).send(handshake(secret))
    await discovered.sync()
    raw.send(extended(EXTENSION.ut_metadata, bencode({ msg_type: 1, piece: 0 }), secret.info))
    await discovered.isDropped()
    await raw.send(pex(remote)).sync()
    expect(node.swarm.stats().discovery).toMatchObject({ known: 0, dialling: 0 })
    expect(raw.extensions(0).at(-1).toString()).toContain('6:ut_pexi0e')
    expect([...raw.extensions(EXTENSION.ut_pex), ...discovered.extensions(EXTENSION.ut_pex)]).toEqual([])
  })

  test('a peer that it found is refused if it answers only after the metadata has said private', async () => {
    const secret = smallTorrent(1, { private: true })
    const node = await startNode(secret, { start: 'magnet' })
    const remote = await RawPeer.listen()
    const raw = RawPeer.dial(node.network.port, secret)
    raw.send(introduction({ metadata_size: secret.info.length }), pex(remote))
    const late = await remote.first()
    await raw.send(extended(EXTENSION.ut_metadata, bencode({ msg_type: 1, piece: 0 }), secret.info)).sync()
    await late.send(handshake(secret)).isDropped()
    expect([node.connections, late.received]).toEqual([1, []])
  })
})
