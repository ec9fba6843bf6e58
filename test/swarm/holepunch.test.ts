// BEP 55 on the wire. test/net/reach.test.ts has it behind real NATs, with libtorrent.
import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { Net } from '../../src/net/net.js'
import { bencode } from '../support/bencode.js'
import { onCleanup } from '../support/cleanup.js'
import { packAddress, udpServer } from '../support/internet.js'
import { freePort } from '../support/ports.js'
import { tempDir } from '../support/temp.js'
import { until } from '../support/until.js'
import { Member, openNetwork, smallTorrent, startNode } from './node.js'
import { EXTENSION, extended, introduction, RawPeer } from './raw-peer.js'

const torrent = smallTorrent()
const HOLEPUNCH = 4
const [RENDEZVOUS, CONNECT, ERROR] = [0, 1, 2]
const UTP = { utp: true }

const payload = (type, host, port, code = 0) =>
  Buffer.from([type, Number(host.includes(':')), ...packAddress(host, port), 0, 0, 0, code])
const holepunch = (type, host, port, code = 0) => extended(HOLEPUNCH, payload(type, host, port, code))

async function join(node, port, { supports = true, content = torrent } = {}) {
  const m = { ...EXTENSION, ...(supports && { ut_holepunch: HOLEPUNCH }) }
  const raw = RawPeer.dial(node.network.port, content).send(introduction({ m, p: port }))
  await raw.sync()
  return raw
}

/** A UDP port that counts the uTP connections that are asked of it, and answers none. */
async function silentPort(host = '127.0.0.1') {
  const ids = new Set()
  const socket = await udpServer(host, 0, packet => void (packet[0] === 0x41 && ids.add(packet.readUInt16BE(2))))
  return { port: socket.address().port, dials: () => ids.size }
}

/** The UDP port opens in the background. */
function isBound(host, port) {
  const table = fs.readFileSync(host.includes(':') ? '/proc/net/udp6' : '/proc/net/udp', 'utf8')
  return table.includes(`:${port.toString(16).toUpperCase().padStart(4, '0')} `)
}

describe('as the relay', () => {
  test('tells each of the other, and says by PEX whom it can introduce', async () => {
    const node = await startNode(torrent, {}, UTP)
    const target = await join(node, 1111)
    await join(node, 2222, { supports: false })
    const initiator = await join(node, 3333)
    expect(initiator.extensions(EXTENSION.ut_pex)[0].includes('7:added.f2:\x08\x00')).toBe(true)
    await initiator.send(holepunch(RENDEZVOUS, '127.0.0.1', 1111)).sync()
    await target.sync()
    expect(initiator.extensions(HOLEPUNCH)).toEqual([payload(CONNECT, '127.0.0.1', 1111)])
    expect(target.extensions(HOLEPUNCH)).toEqual([payload(CONNECT, '127.0.0.1', 3333)])
  })

  test('refuses with the right code, and outlives malformed messages', async () => {
    const node = await startNode(torrent, {}, UTP)
    await join(node, 2222, { supports: false })
    const initiator = await join(node, 3333)
    const cases = [
      ['224.0.0.1', 1, 1],
      ['127.0.0.1', 0, 1],
      ['127.0.0.1', 1111, 2],
      ['2001:db8::1', 1111, 2],
      ['127.0.0.1', 2222, 3],
      ['127.0.0.1', 3333, 4]
    ]
    const malformed = [
      [],
      [0],
      [0, 0, 1, 2],
      [0, 1, 1, 2, 3, 4, 5, 6],
      [0, 7, 1, 2, 3, 4, 5, 6],
      [9, 0, 1, 2, 3, 4, 5, 6]
    ]
    initiator.send(...malformed.map(bytes => extended(HOLEPUNCH, Buffer.from(bytes))))
    await initiator.send(...cases.map(([host, port]) => holepunch(RENDEZVOUS, host, port))).sync()
    expect(initiator.extensions(HOLEPUNCH)).toEqual(cases.map(([host, port, code]) => payload(ERROR, host, port, code)))
  })

  test('passes a target twenty messages a minute, however many ask', async () => {
    const node = await startNode(torrent, {}, UTP)
    const target = await join(node, 1111)
    for (const port of [2222, 3333]) {
      await (await join(node, port)).send(...Array(100).fill(holepunch(RENDEZVOUS, '127.0.0.1', 1111))).sync()
    }
    await target.sync()
    expect(target.extensions(HOLEPUNCH)).toHaveLength(20)
  })
})

describe('as the target', () => {
  test.each(['127.0.0.1', '::1'])('a seed dials %s over uTP', async host => {
    const seed = await startNode(torrent, { start: 'seed' }, { ...UTP, host: '::' })
    const leecher = await startNode(torrent, {}, { ...UTP, host })
    await until(() => isBound(host, leecher.network.port))
    const relay = await join(seed, 1111)
    relay.send(holepunch(CONNECT, host, leecher.network.port))
    expect(await leecher.completes()).toBe(true)
    const { transport, link } = leecher.everJoined[0]
    expect([transport, link.remote]).toEqual(['utp', { host, port: seed.network.port }])
  })

  test('one relay can cause twenty dials a minute, and all together sixty', async () => {
    const node = await startNode(torrent, {}, UTP)
    const known = []
    for (let relay = 0; relay < 4; relay++) {
      const silent = await Promise.all(Array.from({ length: 25 }, () => silentPort()))
      await (
        await join(node, 1000 + relay)
      )
        .send(...silent.map(({ port }) => holepunch(CONNECT, '127.0.0.1', port)))
        .sync()
      known.push(node.swarm.stats().discovery.known)
    }
    expect(known).toEqual([20, 40, 60, 60])
  })

  test.each(['a blocklist', 'a public-only link'])('dials nothing that %s forbids', async rule => {
    const list = path.join(tempDir(), 'list')
    fs.writeFileSync(list, '127.0.0.9\n')
    const network = await openNetwork({ ...UTP, blocklists: rule === 'a blocklist' ? [list] : [] })
    const node = new Member(network, torrent, { net: rule === 'a blocklist' ? network.net : network.net.publicOnly })
    const silent = await silentPort('127.0.0.9')
    await (await join({ network }, 1111)).send(holepunch(CONNECT, '127.0.0.9', silent.port)).sync()
    expect(await until(() => node.swarm.stats().discovery.lastFailure)).toMatch(/blocklist|local one/)
    expect(silent.dials()).toBe(0)
  })
})

test('as the initiator, asks for an address that has failed, and after an error asks the next relay', async () => {
  const node = await startNode(torrent, {}, UTP)
  const [flagged, plain] = [await freePort(), await freePort()]
  const added = Buffer.concat([packAddress('127.0.0.1', plain), packAddress('127.0.0.1', flagged)])
  const pex = extended(EXTENSION.ut_pex, bencode({ added, 'added.f': Buffer.of(0, 8) }))
  const relays = [await join(node, 1111), await join(node, 2222)]
  for (const relay of relays) await relay.send(pex).sync()
  for (const relay of relays) {
    await until(() => relay.extensions(HOLEPUNCH).length > 0)
    await relay.send(holepunch(ERROR, '127.0.0.1', flagged, 2)).sync()
  }
  const asked = relays.flatMap(relay => relay.extensions(HOLEPUNCH))
  expect(asked).toEqual(asked.map(() => payload(RENDEZVOUS, '127.0.0.1', flagged)))
  expect(relays[0].extensions(HOLEPUNCH)).toHaveLength(1)
})

test.each([
  ['for a private torrent', true, () => UTP],
  ['without peer exchange', false, () => ({ ...UTP, pex: false })],
  ['without uTP', false, () => ({})],
  ['when held to an interface', false, () => ({ ...UTP, net: closedLater(new Net({ interface: 'lo' })) })]
])('it is off in every role %s', async (_, isPrivate, options) => {
  const content = smallTorrent(1, { private: isPrivate })
  const node = await startNode(content, { private: isPrivate }, options())
  const [first, second] = [await join(node, 1111, { content }), await join(node, 2222, { content })]
  await first.send(holepunch(RENDEZVOUS, '127.0.0.1', 2222), holepunch(CONNECT, '127.0.0.1', await freePort())).sync()
  await second.sync()
  expect(first.extensions(0)[0].toString()).toContain('12:ut_holepunchi0e')
  expect([...first.extensions(HOLEPUNCH), ...second.extensions(HOLEPUNCH)]).toEqual([])
  expect(node.swarm.stats().discovery.known).toBe(0)
})

function closedLater(net: Net) {
  onCleanup(() => net.close())
  return net
}
