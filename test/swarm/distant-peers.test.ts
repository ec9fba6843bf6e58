// From 100 ms away, our uTP SYN reaches a peer before the TCP connection that was dialled ahead of it.
import dgram from 'node:dgram'
import { once } from 'node:events'
import net from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import Utp from 'utp-native'
import { beforeAll, expect, test, vi } from 'vitest'
import { loadUtp } from '../../src/net/native.js'
import '../../src/net/utp.js'
import { onCleanup } from '../support/cleanup.js'
import { startOtherClient } from '../support/other-clients.js'
import { listen, LOOPBACK } from '../support/ports.js'
import { until } from '../support/until.js'
import { Member, openNetwork, smallTorrent, startNode } from './node.js'

const torrent = smallTorrent()

// While uTP is still loading, TCP has no rival.
beforeAll(() => loadUtp(() => undefined).then(() => undefined))

/** Dials a port of this machine as if it were `roundTrip` milliseconds away, by TCP and by UDP. */
async function dialFromAfar(port: number, roundTrip: number, options = {}, before = undefined) {
  const later = action => setTimeout(action, roundTrip / 2)
  const carry = (from, to) => {
    from.on('data', bytes => later(() => to.write(bytes)))
    from.on('error', () => undefined).on('close', () => later(() => to.destroy()))
  }
  const relay = net.createServer(async near => {
    await sleep(roundTrip / 2)
    const far = net.connect(port, LOOPBACK)
    carry(near, far)
    carry(far, near)
  })
  const relayPort = await listen(relay)
  const network = await openNetwork({ utp: true, ...options })
  const udp = dgram.createSocket('udp4').bind(relayPort, LOOPBACK)
  let isOpen = true
  onCleanup(() => udp.close() && (isOpen = false))
  udp.on('message', (packet, from) =>
    later(() => isOpen && udp.send(packet, from.port === port ? network.port : port, LOOPBACK))
  )
  await before?.(network)
  const connect = network.net.connectPeer.bind(network.net)
  vi.spyOn(network.net, 'connectPeer').mockImplementation((...args) => sleep(roundTrip).then(() => connect(...args)))
  return new Member(network, torrent, { peers: [`${LOOPBACK}:${relayPort}`] })
}

/** Stands before a seed, and takes one pending handshake at a time, with today's libutp. */
async function strictSeed() {
  const seed = await startNode(torrent, { start: 'seed' })
  const seen = []
  let pending
  const server = net.createServer(socket => {
    seen.push(pending ? 'tcp refused' : 'tcp')
    socket.on('error', () => undefined)
    if (pending) socket.destroy()
    else socket.pipe(net.connect(seed.network.port, LOOPBACK).on('error', () => undefined)).pipe(socket)
  })
  const port = await listen(server)
  const utp = Utp({ allowHalfOpen: false })
  onCleanup(() => utp.close())
  utp.on('connection', connection => {
    seen.push('utp')
    pending = connection.on('error', () => undefined).resume()
    connection.on('end', () => (pending = undefined))
  })
  utp.listen(port, LOOPBACK)
  await once(utp, 'listening')
  return { port, seen }
}

test.each(['allow', 'prefer', 'require'])(
  'under %s, a peer that takes one handshake at a time is reached over TCP in the first dial',
  async encryption => {
    const { port, seen } = await strictSeed()
    const leecher = await dialFromAfar(port, 400, { encryption })
    expect(await leecher.completes()).toBe(true)
    expect(seen).toEqual(['utp', 'tcp refused', 'tcp'])
    expect(leecher.everJoined.map(({ transport }) => transport)).toEqual(['tcp'])
  }
)

test('Transmission is reached over TCP from any distance', async () => {
  const transports = [130, 190, 400].map(async roundTrip => {
    const { address } = await startOtherClient('transmission', torrent, { start: 'seed' })
    const leecher = await dialFromAfar(Number(address.split(':')[1]), roundTrip)
    return (await until(() => leecher.everJoined[0])).transport
  })
  expect(await Promise.all(transports)).toEqual(['tcp', 'tcp', 'tcp'])
})

test('once TCP has reached one peer, a more distant one gets no uTP SYN', async () => {
  const near = await startNode(smallTorrent(2), { start: 'seed' })
  const { port, seen } = await strictSeed()
  const leecher = await dialFromAfar(port, 150, {}, network =>
    new Member(network, smallTorrent(2), { peers: [near.address] }).completes()
  )
  expect(await leecher.completes()).toBe(true)
  expect(seen).toEqual(['tcp'])
})
