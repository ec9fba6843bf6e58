import { once } from 'node:events'
import net from 'node:net'
import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { Framer } from '../../src/swarm/wire/framer.js'
import { estimateRoundTrip } from '../../src/swarm/wire/handshake.js'
import { bencode } from '../support/bencode.js'
import { listen } from '../support/ports.js'
import { until } from '../support/until.js'
import { smallTorrent, startNode } from './node.js'
import { EXTENSION, extended, handshake, ID, introduction, message, RawPeer } from './raw-peer.js'

const torrent = smallTorrent()
const BLOCK = 16384
const block = (piece, offset) => message(ID.piece, piece, offset, torrent.piece(piece).subarray(offset, offset + BLOCK))

async function unchokedPair() {
  const node = await startNode(torrent, { fetches: false })
  const raw = RawPeer.dial(node.network.port, torrent).send(message(ID.haveAll), message(ID.unchoke))
  return { node, raw, peer: await node.unchokedBy() }
}

test('the framer gives the same messages however the stream is cut', () => {
  const bodies = fc.array(fc.uint8Array({ maxLength: 40 }), { maxLength: 10 })
  const property = fc.property(bodies, fc.infiniteStream(fc.integer({ min: 1, max: 50 })), (bodies, cuts) => {
    const sent = bodies.map(body => (body.length > 0 ? message(ID.bitfield, body) : Buffer.alloc(4)))
    const stream = Buffer.concat(sent)
    const received = []
    const framer = new Framer(one => received.push(Buffer.from(one)))
    for (let at = 0; at < stream.length;) {
      const chunk = Buffer.from(stream.subarray(at, (at += cuts.next().value)))
      framer.push(chunk)
      chunk.fill(0xff)
    }
    expect(received).toEqual(sent.filter(one => one.length > 4).map(one => one.subarray(4)))
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})

describe('round trips', () => {
  test.each([
    ['a direct path', { dialledAt: 0, sentAt: 80, answeredAt: 160 }, 1],
    ['a proxy that accepts at once', { dialledAt: 0, sentAt: 0, answeredAt: 160 }, 1],
    ['a connection that had to be tried again', { dialledAt: 0, sentAt: 1080, answeredAt: 1160 }, 1],
    ['an encrypted handshake', { dialledAt: 0, sentAt: 80, answeredAt: 240 }, 2]
  ])('are read right from %s', (_, times, trips) => {
    expect(estimateRoundTrip(times, trips)).toBe(80)
  })

  test('with the metadata at hand, the bitfield and `interested` go with the handshake', async () => {
    const remote = await RawPeer.listen()
    const node = await startNode(torrent, { peers: [remote.address], fetches: false })
    const raw = await remote.first()
    await raw.gets(ID.interested)
    expect(raw.received.map(({ id }) => id)).toEqual([ID.bitfield, ID.interested])
    node.have.add(3)
    node.swarm.announcePiece(3, true)
    raw.send(handshake(torrent))
    expect((await raw.gets(ID.have)).readUInt32BE()).toBe(3)
  })

  test('without it, `have none` comes first, as BEP 6 says, and no bitfield comes out of turn', async () => {
    const remote = await RawPeer.listen()
    await startNode(torrent, { start: 'magnet', peers: [remote.address], fetches: false })
    const raw = await remote.first()
    raw.send(handshake(torrent), introduction({ metadata_size: torrent.info.length }))
    await until(() => raw.extensions(EXTENSION.ut_metadata)[0])
    expect(raw.received.map(({ id }) => id)).toEqual([ID.haveNone, ID.extended, ID.interested, ID.extended])
  })

  test('a peer that answers the handshake and then hangs up is next greeted with the handshake alone', async () => {
    const remote = await RawPeer.listen()
    await startNode(torrent, { peers: [remote.address], fetches: false })
    const first = await remote.first()
    await first.gets(ID.interested)
    first.send(handshake(torrent)).socket.end()
    const second = await until(() => remote.incoming[1])
    await until(() => second.handshake)
    expect(second.socket.bytesRead).toBe(68)
  })

  test.each([
    ['a leecher repeats `interested`', 'empty', message(ID.interested)],
    ['a seed sends a keep-alive', 'seed', Buffer.alloc(4)]
  ])('%s once a peer that dialled is past the handshake', async (_, start, expected) => {
    const node = await startNode(torrent, { start })
    const raw = RawPeer.dial(node.network.port, torrent)
    await raw.gets(start === 'seed' ? ID.extended : ID.interested)
    const later = []
    raw.socket.on('data', bytes => later.push(bytes))
    raw.send(message(ID.haveNone))
    expect(await until(() => later[0])).toEqual(expected)
  })

  test('a peer that dials hears `interested` before the metadata, and what the peer says meanwhile is kept', async () => {
    const node = await startNode(torrent, { start: 'magnet', fetches: false })
    const raw = RawPeer.dial(node.network.port, torrent)
    raw.send(
      message(ID.bitfield, Buffer.from([0xc0])),
      message(ID.have, 5),
      extended(EXTENSION.lt_donthave, 0),
      message(ID.unchoke)
    )
    await raw.gets(ID.interested)
    expect(node.peers.size).toBe(0)
    raw.send(introduction({ metadata_size: torrent.info.length, v: 'Evil\x1b[2J', reqq: 77 }))
    await until(() => raw.extensions(EXTENSION.ut_metadata)[0])
    raw.send(extended(EXTENSION.ut_metadata, bencode({ msg_type: 1, piece: 0 }), torrent.info))
    const peer = await node.unchokedBy()
    expect([...node.peers.get(peer).pieces]).toEqual([1, 5])
    expect(peer).toMatchObject({ client: 'Evil\ufffd[2J', maxRequests: 77, roundTrip: expect.any(Number) })
  })
})

describe('requests', () => {
  test('carry the news of pieces that the peer holds too, which gets no packet of its own', async () => {
    const { node, raw, peer } = await unchokedPair()
    vi.spyOn(peer, 'keepAlive').mockReturnValue()
    node.have.add(3)
    node.swarm.announcePiece(3, true)
    await raw.sync()
    expect(raw.all(ID.have)).toEqual([])
    peer.request(1, 0, BLOCK)
    await raw.gets(ID.request)
    expect(raw.all(ID.have).map(body => body.readUInt32BE())).toEqual([3])
  })

  test('a block that crossed our cancel is delivered, but only once', async () => {
    const { node, raw, peer } = await unchokedPair()
    peer.request(1, 0, BLOCK)
    peer.cancel(1, 0, BLOCK)
    await raw.gets(ID.cancel)
    await raw.send(block(1, 0)).sync()
    await raw.send(block(1, 0)).isDropped()
    expect(node.blocks).toMatchObject([{ piece: 1, offset: 0 }])
  })

  test('a block that is asked for again after a cancel may come twice', async () => {
    const { node, raw, peer } = await unchokedPair()
    peer.request(1, 0, BLOCK)
    peer.cancel(1, 0, BLOCK)
    peer.request(1, 0, BLOCK)
    await raw.send(block(1, 0), block(1, 0)).sync()
    expect(node.blocks).toHaveLength(2)
  })

  test('a choke voids each request once, and so does asking while choked', async () => {
    const { node, raw, peer } = await unchokedPair()
    peer.request(1, 0, BLOCK)
    await raw.send(message(ID.choke), message(ID.reject, 1, 0, BLOCK)).sync()
    peer.request(2, 0, BLOCK)
    expect(node.rejections).toHaveLength(1)
    await until(() => node.rejections.length > 1)
    expect(node.rejections.map(({ piece }) => piece)).toEqual([1, 2])
  })

  test('an allowed-fast piece outlasts a choke and may be asked for during one, until it is refused', async () => {
    const { node, raw, peer } = await unchokedPair()
    peer.request(1, 0, BLOCK)
    peer.request(2, 0, BLOCK)
    await raw.send(message(ID.allowedFast, 2), message(ID.allowedFast, 0xffffffff), message(ID.choke)).sync()
    expect(node.rejections.map(({ piece }) => piece)).toEqual([1])
    peer.request(2, BLOCK, BLOCK)
    await raw.gets(ID.request, 3)
    await raw.send(block(2, 0), message(ID.reject, 2, BLOCK, BLOCK)).sync()
    expect(node.blocks).toMatchObject([{ piece: 2, offset: 0 }])
    expect(peer.allowedFast.has(2)).toBe(false)
  })

  test('`interested` can be said again', async () => {
    const { raw, peer } = await unchokedPair()
    peer.setInterested(true)
    await raw.sync()
    expect(raw.all(ID.interested)).toHaveLength(2)
  })

  const losses = raw => raw.extensions(EXTENSION.lt_donthave).map(body => body.readUInt32BE())

  test('lt_donthave works both ways, and a piece can come back', async () => {
    const { node, raw, peer } = await unchokedPair()
    await raw.send(extended(EXTENSION.lt_donthave, 2)).sync()
    expect(node.peers.get(peer).pieces.has(2)).toBe(false)
    await raw.send(message(ID.have, 2)).sync()
    expect(node.peers.get(peer).pieces.has(2)).toBe(true)
    await raw.send(extended(EXTENSION.lt_donthave, 4)).sync()
    node.swarm.announcePiece(4, false)
    await raw.sync()
    expect(losses(raw)).toEqual([4])
  })

  test('a peer that has a piece hears that we have lost it only once it has too', async () => {
    const { node, raw } = await unchokedPair()
    await raw.sync()
    node.swarm.announcePiece(4, false)
    await raw.sync()
    expect(losses(raw)).toEqual([])
    await raw.send(extended(EXTENSION.lt_donthave, 4)).sync()
    expect(losses(raw)).toEqual([4])
  })

  test('a seed that has sent a small window every piece sees us one short, and no more', async () => {
    const { node, raw } = await unchokedPair()
    await raw.sync()
    for (let piece = 0; piece < node.have.size; piece++) {
      if (node.have.delete(piece - 2)) node.swarm.announcePiece(piece - 2, false)
      node.have.add(piece)
      node.swarm.announcePiece(piece, true)
    }
    await raw.gets(ID.have, node.have.size)
    expect(losses(raw)).toEqual([0])
  })
})

describe('a bad message costs only that peer its connection', () => {
  test.each(
    Object.entries({
      'a length of 2 GiB': Buffer.from([0x7f, 0xff, 0xff, 0xff, 7]),
      'a length that is negative when signed': Buffer.from([0xff, 0xff, 0xff, 0xff]),
      'a short have': message(ID.have, Buffer.from([1])),
      'a have past the end': message(ID.have, torrent.pieceCount),
      'a have that is negative when signed': message(ID.have, 0xffffffff),
      'a bitfield of the wrong length': message(ID.bitfield, Buffer.alloc(9)),
      'a block that nobody asked for': block(0, 0),
      'a request for a megabyte': Buffer.concat([message(ID.interested), message(ID.request, 0, 0, 2 ** 20)]),
      'a request before its piece': Buffer.concat([message(ID.interested), message(ID.request, 1, 0xffffff00, 16)]),
      'have all, over and over': Buffer.concat(
        Array(50)
          .fill([message(ID.haveAll), extended(EXTENSION.lt_donthave, 0)])
          .flat()
      ),
      'an empty extension message': message(ID.extended),
      'a string of negative length': extended(0, Buffer.from('d1:ml-3:ee')),
      'the same in a list of peers': extended(EXTENSION.ut_pex, Buffer.from('d5:addedl-3:ee')),
      'deep nesting': extended(0, Buffer.from('d1:m' + 'l'.repeat(50_000))),
      'a metadata message without a piece': extended(EXTENSION.ut_metadata, bencode({ msg_type: 0 })),
      'a short lt_donthave': extended(EXTENSION.lt_donthave, Buffer.from([1]))
    })
  )('%s', async (_, bytes) => {
    const { node, raw: honest } = await unchokedPair()
    await RawPeer.dial(node.network.port, torrent).send(bytes).isDropped()
    await honest.sync()
    expect(node.peers.size).toBe(1)
    expect(node.blocks).toEqual([])
  })

  test('random messages, before and after the metadata', async () => {
    const nodes = [await startNode(torrent, { start: 'magnet' }), await startNode(torrent, { start: 'seed' })]
    const number = fc.oneof(fc.nat(8), fc.constantFrom(BLOCK, 2 ** 31, 2 ** 32 - 1))
    const value = fc.oneof(fc.integer({ min: -1, max: 3 }), fc.string(), fc.constant({}), fc.constant([]))
    const key = fc.constantFrom(
      'm',
      'p',
      'v',
      'reqq',
      'metadata_size',
      'msg_type',
      'piece',
      'added',
      'added6',
      'added.f'
    )
    const anyMessage = fc.oneof(
      fc.tuple(fc.nat(21), fc.array(number, { maxLength: 3 })).map(([id, numbers]) => message(id, ...numbers)),
      fc
        .tuple(fc.nat(4), fc.dictionary(key, value))
        .map(([id, fields]) => extended(id, bencode({ ...fields, added: 0, added6: [] })))
    )
    for (const [index, messages] of fc
      .sample(fc.array(anyMessage, { minLength: 3 }), { seed: 2, numRuns: 150 })
      .entries()) {
      const raw = RawPeer.dial(nodes[index % 2].network.port, torrent).send(introduction(), ...messages)
      await new Promise(resolve => raw.socket.end().on('close', resolve))
    }
    nodes[0].swarm.add({ peers: [nodes[1].address] })
    expect(await nodes[0].completes()).toBe(true)
  })
})

test('a message of the fast extension from a peer that did not offer it costs the connection', async () => {
  const node = await startNode(torrent, { fetches: false })
  const plain = handshake(torrent).fill(0, 27, 28)
  const raw = new RawPeer(net.connect(node.network.port, '127.0.0.1')).send(plain)
  await raw.sync()
  await raw.send(message(ID.allowedFast, 1)).isDropped()
})

test('an unknown message, extension or refusal is ignored', async () => {
  const { node, raw } = await unchokedPair()
  await raw.send(message(99, 1), extended(42, 1), message(ID.reject, 1, 0, BLOCK), Buffer.alloc(4)).sync()
  expect(node.rejections).toEqual([])
})

describe('encryption', () => {
  test('`require` hangs up on a plain handshake, and never sends one', async () => {
    const remote = await RawPeer.listen()
    const node = await startNode(torrent, { peers: [remote.address] }, { encryption: 'require' })
    const caller = RawPeer.dial(node.network.port, torrent)
    await caller.isDropped()
    expect(caller.socket.bytesRead).toBe(0)
    for (const attempt of [0, 1]) {
      const raw = await until(() => remote.incoming[attempt]?.handshake && remote.incoming[attempt])
      expect(raw.handshake.includes('BitTorrent')).toBe(false)
      raw.socket.destroy()
    }
  })

  test('`prefer` falls back to plain', async () => {
    const remote = await RawPeer.listen()
    await startNode(torrent, { peers: [remote.address] }, { encryption: 'prefer' })
    ;(await remote.first()).socket.destroy()
    expect((await until(() => remote.incoming[1]?.handshake)).includes('BitTorrent')).toBe(true)
  })

  test('the handshake may arrive a few bytes at a time', async () => {
    const seed = await startNode(torrent, { start: 'seed' })
    const relay = net.createServer({ noDelay: true }, async near => {
      const far = net.connect({ host: '127.0.0.1', port: seed.network.port, noDelay: true })
      await once(far, 'connect')
      await Promise.allSettled([dribble(near, far), dribble(far, near)])
    })
    const leecher = await startNode(torrent, { peers: [`127.0.0.1:${await listen(relay)}`] }, { encryption: 'require' })
    expect(await leecher.completes()).toBe(true)
  })
})

async function dribble(from: net.Socket, to: net.Socket) {
  to.on('error', () => {})
  for await (let chunk of from) {
    for (; chunk.length > 0 && to.bytesWritten < 1000; chunk = chunk.subarray(7)) {
      to.write(chunk.subarray(0, 7))
      await new Promise(setImmediate)
    }
    to.write(chunk)
  }
}
