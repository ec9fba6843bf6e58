import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import { buffer } from 'node:stream/consumers'
import contentDisposition from 'content-disposition'
import express from 'express'
import { describe, expect, test } from 'vitest'
import { KiB, MiB } from '../../src/common/units.js'
import { createServer } from '../../src/index.js'
import { onCleanup } from '../support/cleanup.js'
import { ask, open, serveTorrent, startServer } from '../support/http.js'
import { listen } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { keystreamTorrent, makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const data = seededBytes(1 * MiB, 2)
const film = makeTorrent(data)
const openReaders = torrent => torrent.stats().readers.filter(reader => reader.state !== 'lingering')

describe('readers', () => {
  test('headers go out before any piece has come', async () => {
    const { url, swarm } = await serveTorrent(film, { peers: [{ withholds: true }] })
    const response = await open(url)
    expect(response.headers['content-length']).toBe(String(data.length))
    expect(swarm.bytesSent).toBe(0)

    swarm.peers[0].set({ withholds: false })
    expect((await buffer(response)).equals(data)).toBe(true)
  })

  test('closing one does not harm another on the same bytes', async () => {
    const { url, swarm, torrent } = await serveTorrent(film, { peers: [{ withholds: true }] })
    const [leaving, staying] = await Promise.all([open(url), open(url)])
    await until(() => openReaders(torrent).length === 2)
    leaving.destroy()
    await until(() => openReaders(torrent).length === 1)

    swarm.peers[0].set({ withholds: false })
    expect((await buffer(staying)).equals(data)).toBe(true)
    expect(openReaders(torrent)).toEqual([])
  })

  test('a slow one holds back only its own response', { tags: 'slow' }, async () => {
    const large = await keystreamTorrent(24 * MiB, MiB)
    const { client, server } = await startServer()
    const torrent = await client.add(large.torrentFile(), { dir: await large.onDisk(), readOnly: true })
    const url = server.links().stream(torrent, torrent.files[0])

    const slow = await open(url)
    expect((await ask(url)).body.equals(large.read(0, large.length))).toBe(true)
    // The kernel's buffers take a few MiB.
    expect(openReaders(torrent)).toHaveLength(1)
    expect(openReaders(torrent)[0].position).toBeLessThan(16 * MiB)
    expect((await buffer(slow)).equals(large.read(0, large.length))).toBe(true)
  })

  test('a run of small ranges reads ahead', async () => {
    const { url, swarm } = await serveTorrent(makeTorrent(data, { name: 'disc.iso' }))
    for (let start = 0; start < 64 * KiB; start += 8 * KiB) {
      const { body } = await ask(url, { headers: { range: `bytes=${start}-${start + 8 * KiB - 1}` } })
      expect(body.equals(data.subarray(start, start + 8 * KiB))).toBe(true)
    }
    await until(() => swarm.piecesAsked.includes(4))
  })

  test('a pipelined request leaves no reader behind when its connection drops', async () => {
    const { url, torrent } = await serveTorrent(film, { peers: [{ withholds: true }] })
    const { port, host, pathname } = new URL(url)
    const socket = net.connect(port, '127.0.0.1')
    socket.write(`GET ${pathname} HTTP/1.1\r\nHost: ${host}\r\n\r\n`.repeat(2))
    await until(() => openReaders(torrent).length === 2)
    socket.destroy()
    await until(() => openReaders(torrent).length === 0)
  })

  test('removing the torrent cuts the response short, so that it cannot pass for whole', async () => {
    const { url, torrent } = await serveTorrent(film, { peers: [{ withholds: true }] })
    const cut = expect(buffer(await open(url))).rejects.toThrow('aborted')
    await torrent.remove()
    await cut
    expect((await ask(url)).status).toBe(404)
  })
})

describe('a paused reader outlasts the timeouts of the server around it', () => {
  async function mountWithShortTimeouts(peers) {
    const { client, torrent, swarm } = await serveTorrent(film, { peers })
    const server = createServer(client)
    onCleanup(() => server.close())
    const sockets = []
    const outer = http.createServer(express().use(server.router)).on('connection', socket => sockets.push(socket))
    Object.assign(outer, { timeout: 60_000, keepAliveTimeout: 60_000 })
    const url = server.links(`http://127.0.0.1:${await listen(outer)}`).stream(torrent, torrent.files[0])
    return { url, swarm, sockets }
  }

  test('while the response is under way, and once the kernel has all of it', async () => {
    const { url, swarm, sockets } = await mountWithShortTimeouts([{ withholds: true }])
    const agent = new http.Agent({ keepAlive: true })
    onCleanup(() => agent.destroy())
    const response = await open(url, { agent })
    expect(sockets[0].timeout).toBe(0)

    swarm.peers[0].set({ withholds: false })
    await buffer(response)
    await until(() => sockets[0]._httpMessage === null)
    expect(sockets[0].timeout).toBe(0)
  })

  test('after `Connection: close` the client closes the connection, not the server', async () => {
    const { url, sockets } = await mountWithShortTimeouts([{}])
    const { port, pathname } = new URL(url)
    const player = net.connect({ port, host: '127.0.0.1', allowHalfOpen: true })
    player.write(`GET ${pathname} HTTP/1.0\r\n\r\n`)
    await once(player.resume(), 'end')
    await until(() => sockets[0].writableFinished)
    expect(sockets[0].destroyed).toBe(false)
    player.end()
    await until(() => sockets[0].destroyed)
  })
})

describe('selection', () => {
  const season = makeTorrent({ 'E01.mkv': data, 'E01.srt': 'text', 'E02.mkv': seededBytes(MiB, 3) })
  const priorities = torrent => torrent.files.map(file => file.priority)
  const firstBytes = { headers: { range: 'bytes=0-1' } }

  test('a video that a player opens fills in, and nothing else does', async () => {
    const { urls, torrent } = await serveTorrent(season)
    await ask(urls[1])
    await ask(urls[2], { method: 'HEAD' })
    await ask(urls[0], firstBytes)
    expect(priorities(torrent)).toEqual([4, 0, 0])
    await torrent.done()
    expect(torrent.files[0].verifiedBytes).toBe(data.length)
  })

  test('HEAD fetches nothing', async () => {
    const { url, swarm, torrent } = await serveTorrent(season)
    await ask(url, { method: 'HEAD' })
    await torrent.readPiece(40)
    expect(swarm.piecesAsked).toEqual([40])
  })

  test('a video that was skipped since stays skipped', async () => {
    const { url, torrent } = await serveTorrent(season)
    await ask(url, firstBytes)
    torrent.files[0].setPriority(0)
    await ask(url, firstBytes)
    expect(priorities(torrent)).toEqual([0, 0, 0])
  })

  test('selectOnPlay: false leaves the selection alone', async () => {
    const { url, torrent } = await serveTorrent(season, { server: { selectOnPlay: false } })
    expect((await ask(url, firstBytes)).status).toBe(206)
    expect(priorities(torrent)).toEqual([0, 0, 0])
  })
})

describe('the root', () => {
  const season = makeTorrent({
    'Show S01E10.mkv': 'the tenth, longer',
    'Show S01E02.mkv': 'the second',
    'a.nfo': 'nfo'
  })

  test('waits for the metadata, then gives the first episode', async () => {
    const swarm = await startSwarm(season, [])
    const { client, root } = await startServer()
    const torrent = await client.open(swarm.magnet, { select: 'none' })
    const answer = ask(root, { headers: { accept: '*/*' } })
    await ask(`${root}health`)
    torrent.addPeer((await swarm.addPeer()).address)
    expect(await answer).toMatchObject({ status: 200, text: 'the second', headers: { vary: 'Accept' } })
  })

  test('gives the page only to an Accept that names text/html', async () => {
    const { root } = await serveTorrent(season)
    const typeFor = async accept => (await ask(root, { headers: { accept } })).headers['content-type']
    expect(await typeFor('text/html,application/xhtml+xml,*/*;q=0.8')).toMatch(/^text\/html/)
    for (const accept of ['text/*', 'video/webm,*/*;q=0.5', 'text/html;q=0,*/*']) {
      expect(await typeFor(accept)).toBe('video/x-matroska')
    }
  })

  test('makes a player wait for a choice that is still being made, but not the page', async () => {
    const { root, server, torrent } = await serveTorrent(season)
    let choose
    server.setMain(new Promise(resolve => (choose = resolve)))
    const answer = ask(root)
    const page = async () => (await ask(root, { headers: { accept: 'text/html' } })).text
    expect(await page()).toContain(`data-start="#/${torrent.infoHash}" data-choice=`)

    choose({ torrent, fileIndex: 2 })
    expect((await answer).text).toBe('nfo')
    expect(await page()).toContain(`data-start="#/${torrent.infoHash}/2"`)
  })

  test('says so when there is no torrent', async () => {
    const { root } = await startServer()
    expect(await ask(root)).toMatchObject({ status: 404, json: { error: { code: 'NOT_FOUND' } } })
  })

  test("has peerflix's routes", async () => {
    const { root, urls, torrent } = await serveTorrent(season)
    const playlist = (await ask(`${root}.m3u`)).text.split('\n')
    expect(playlist.filter(line => line.startsWith('http'))).toEqual([urls[1], urls[0]])

    await until(() => torrent.stats().peers.some(peer => !peer.choking))
    const { json } = await ask(`${root}.json`)
    expect(Object.keys(json).join(' ')).toBe(
      'totalLength downloaded uploaded downloadSpeed uploadSpeed totalPeers activePeers files'
    )
    expect(json).toMatchObject({ totalLength: 30, totalPeers: 1, activePeers: 1 })
    expect(json.files[2]).toEqual({ name: 'a.nfo', url: urls[2], length: 3 })

    expect((await ask(`${root}0`, { headers: { range: 'bytes=4-8' } })).text).toBe('tenth')
    expect((await ask(`${root}3`)).status).toBe(404)
  })
})

describe('names', () => {
  test('any script and punctuation survives the URL and the headers', async () => {
    const names = [
      '#1 100% it’s?.mkv',
      '映画 (2020).mp4',
      'Фильм 🎬.webm',
      'café %41;a=b.avi',
      'x\r\nSet-Cookie: a.mkv'
    ]
    const { urls, torrent } = await serveTorrent(makeTorrent(Object.fromEntries(names.map(name => [name, name]))))
    for (const [index, url] of urls.entries()) {
      const { name } = torrent.files[index]
      const { text, headers } = await ask(url)
      expect(text).toBe(names[index])
      expect(decodeURIComponent(new URL(url).pathname.split('/').at(-1))).toBe(name)
      expect(contentDisposition.parse(headers['content-disposition']).parameters.filename).toBe(name)
      expect(headers['content-disposition']).toMatch(/^[ -~]+$/)
    }
  })

  test('the name in a URL is never looked at', async () => {
    const content = makeTorrent({ 'a.txt': 'first', 'b.txt': 'second' })
    const { root } = await serveTorrent(content)
    const get = path => ask(root, { path: `/stream/${content.infoHash.toUpperCase()}/${path}` })
    for (const path of ['0', '0/b.txt', '0/../1/b.txt', '0/..%2f..%2fetc%2fpasswd', '0/100%.txt']) {
      expect((await get(path)).text).toBe('first')
    }
    for (const path of ['2/a', '-1/a', '0x1/a', 'length/a', '../a']) expect((await get(path)).status).toBe(404)
  })
})
