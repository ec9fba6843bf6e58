import { once } from 'node:events'
import http from 'node:http'
import TrackerClient from 'bittorrent-tracker/client'
import Wire from 'bittorrent-protocol'
import { expect, test } from 'vitest'
import { WebSocketServer } from 'ws'
import { onCleanup } from '../support/cleanup.js'
import { listen } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'
import { smallTorrent, startNode } from './node.js'

const WEBRTC = { webRtc: { iceServers: [] } }
const torrent = smallTorrent()

test('carries metadata and more than a buffer of data, whatever the encryption setting', async () => {
  const large = makeTorrent(seededBytes(3_000_000, 2), { pieceLength: 262_144 })
  const { ws, knows } = await startTracker()
  await startNode(large, { start: 'seed', trackers: [ws] }, { ...WEBRTC, encryption: 'require' })
  await knows(large.infoHash)
  const leecher = await startNode(large, { start: 'magnet', trackers: [ws] }, WEBRTC)
  expect(await leecher.completes()).toBe(true)
  expect(leecher.everJoined[0]).toMatchObject({ transport: 'webrtc', encrypted: true })
})

test.each(['first', 'second'])("downloads from webtorrent's own stack when that arrives %s", async order => {
  const { ws, knows } = await startTracker()
  const peerId = Buffer.from('-WW0300-abcdefghijkl')
  const startSeed = () => {
    const rtcConfig = { iceServers: [], bindAddress: '127.0.0.1' }
    const client = new TrackerClient({ infoHash: torrent.infoHash, peerId, announce: [ws], port: 1, rtcConfig })
    onCleanup(() => client.destroy())
    // It would wait five seconds for candidates beyond the one that loopback has.
    const [line] = client._trackers
    const createPeer = line._createPeer.bind(line)
    line._createPeer = options => createPeer({ ...options, iceCompleteTimeout: 100 })
    client.on('peer', async peer => {
      onCleanup(() => peer.destroy())
      // Its libdatachannel fails a connection that comes up too quickly, as one on loopback can.
      const signal = peer.signal.bind(peer)
      peer.signal = ({ type, sdp }) => {
        signal({ type, sdp: sdp.replace(/^a=(candidate|end-of-candidates).*\r\n/gm, '') })
      }
      await once(peer, 'connect')
      const wire = new Wire()
      peer.on('error', () => {}).on('data', bytes => wire.write(bytes))
      wire.on('data', bytes => peer.write(bytes))
      wire.on('request', (piece, offset, length, send) =>
        send(null, torrent.piece(piece).subarray(offset, offset + length))
      )
      wire.handshake(torrent.infoHash, peerId)
      wire.bitfield(Buffer.from([0xfe]))
      wire.unchoke()
    })
    client.start({ left: 0 })
  }
  if (order === 'first') {
    startSeed()
    await knows(torrent.infoHash)
  }
  const leecher = await startNode(torrent, { trackers: [ws] }, WEBRTC)
  await knows(torrent.infoHash)
  if (order === 'second') startSeed()
  expect(await leecher.completes()).toBe(true)
})

test('outlives a tracker that sends nonsense', async () => {
  const server = http.createServer()
  new WebSocketServer({ server }).on('connection', socket =>
    socket.on('message', text => {
      const { info_hash, offers = [] } = JSON.parse(String(text))
      const nonsense = [
        { offer: { sdp: 'x' }, offer_id: 'a', peer_id: 7 },
        { answer: { sdp: 'v=0' }, offer_id: offers[0]?.offer_id },
        { answer: { sdp: 'v=0' }, offer_id: '__proto__' },
        { interval: -1, complete: 3, 'warning message': 'be\x1b[2Jware' }
      ]
      for (const message of [null, 5, ...nonsense.map(fields => ({ info_hash, ...fields }))])
        socket.send(JSON.stringify(message))
    })
  )
  const { swarm } = await startNode(torrent, { trackers: [`ws://127.0.0.1:${await listen(server)}`] }, WEBRTC)
  await until(() => swarm.stats().trackers[0].state === 'working')
  expect(swarm.stats().trackers[0]).toMatchObject({ seeders: 3, message: 'be\ufffd[2Jware' })
})

test('with WebRTC off, a WebSocket tracker is left alone without a warning', async () => {
  const { ws, announces } = await startTracker()
  const { swarm, warnings } = await startNode(torrent, { trackers: [ws] })
  await until(() => swarm.stats().trackers[0].state === 'failed')
  expect(swarm.stats().trackers[0].message).toBe('WebRTC is off')
  expect([...announces, ...warnings]).toEqual([])
})
