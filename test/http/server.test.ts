import http from 'node:http'
import net from 'node:net'
import { buffer } from 'node:stream/consumers'
import express from 'express'
import { describe, expect, test } from 'vitest'
import { createServer } from '../../src/index.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { ask, open, serveTorrent, startServer } from '../support/http.js'
import { listen } from '../support/ports.js'
import { makeTorrent } from '../support/torrents.js'

const content = makeTorrent({ 'film.mkv': 'the film', 'film.srt': '1\n00:00:01,000 --> 00:00:02,000\nHello\n' })

function newServer(client = quietClient(), options = {}) {
  const server = createServer(client, options)
  onCleanup(() => server.close())
  return server
}

describe('listening', () => {
  // An address that no other test uses, so that port 8888 is ours to take.
  const host = '127.88.88.1'

  test('a busy default port falls back to a free one', async () => {
    expect(await newServer().listen({ host })).toBe(`http://${host}:8888/`)
    const second = await newServer().listen({ host })
    expect(new URL(second).port).not.toBe('8888')
    expect((await ask(`${second}health`)).json).toEqual({ status: 'ok' })
  })

  test('a busy port that was named is an error, after which another can be tried', async () => {
    const port = await listen(net.createServer())
    const server = newServer()
    await expect(server.listen({ port })).rejects.toMatchObject({
      code: 'PORT_IN_USE',
      message: `Port ${port} is in use; choose another port.`
    })
    expect(await server.listen({ port: 0 })).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/)
  })

  test.each([
    [{ port: 70_000 }, 'INVALID_ARGUMENT'],
    [{ port: NaN }, 'INVALID_ARGUMENT'],
    [{ port: 0, host: '' }, 'INVALID_ARGUMENT'],
    [{ port: 0, host: '192.0.2.1' }, 'NETWORK']
  ])('%o is refused', async (options, code) => {
    await expect(newServer().listen(options)).rejects.toMatchObject({ code })
  })

  test('it listens once, and not after closing', async () => {
    const { server } = await startServer()
    await expect(server.listen({ port: 0 })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
    await server.close()
    await expect(server.listen({ port: 0 })).rejects.toMatchObject({ code: 'CLOSED' })
  })

  test('closing ends waiting responses and leaves the client open', async () => {
    const { server, url, torrent, swarm } = await serveTorrent(content, { peers: [{ withholds: true }] })
    const cut = expect(buffer(await open(url))).rejects.toThrow('aborted')
    await server.close()
    await cut
    await expect(ask(url)).rejects.toMatchObject({ code: 'ECONNREFUSED' })

    swarm.peers[0].set({ withholds: false })
    expect(String(await buffer(torrent.files[0].createReadStream()))).toBe('the film')
  })

  test('other addresses and methods get the one error shape', async () => {
    const { root, url } = await serveTorrent(content)
    const error = code => ({ error: { code, message: expect.stringMatching(/^[A-Z].+\.$/) } })
    expect(await ask(`${root}favicon.ico`)).toMatchObject({ status: 404, json: error('NOT_FOUND') })
    expect(await ask(`${root}api/torrents/%E0`)).toMatchObject({ status: 400, json: error('INVALID_ARGUMENT') })
    expect(await ask(url, { method: 'PUT' })).toMatchObject({
      status: 405,
      headers: { allow: 'GET, HEAD' },
      json: error('METHOD_NOT_ALLOWED')
    })
  })

  test("a failure of the server's own is a warning that names no URL", async () => {
    const { client, torrent, url } = await serveTorrent(content)
    const warnings = []
    client.on('warning', warning => warnings.push(warning.message))
    torrent.ready = () => Promise.reject(new Error('a slip'))
    const { status, text } = await ask(`${url}?key=private`)
    expect(status).toBe(500)
    expect(text).not.toContain('a slip')
    expect(warnings).toEqual(['An HTTP request failed: a slip'])
  })
})

describe("mounted in the caller's app", () => {
  async function mount(path, serving) {
    const { client, torrent } = await serveTorrent(content, serving)
    const server = newServer(client)
    const app = express().use(express.json()).use(path, server.router)
    app.use((_, response) => response.send('the app'))
    return { server, torrent, origin: `http://127.0.0.1:${await listen(http.createServer(app))}` }
  }

  test('every link is under the mount path, and works', async () => {
    const { origin, server, torrent } = await mount('/media/:user')
    const root = `${origin}/media/ann/`
    const { json } = await ask(`${root}api/torrents/${torrent.infoHash}`)
    const [film] = json.files
    expect(film.url).toBe(`${root}stream/${torrent.infoHash}/0/film.mkv`)
    expect(server.links(root).stream(torrent, torrent.files[0])).toBe(film.url)
    expect((await ask(film.url)).text).toBe('the film')
    expect((await ask(`${origin}/media/ann`)).text).toBe('the film')
    expect((await ask(json.playlistUrl)).text).toContain(film.url)
    expect((await ask(film.subtitles[0].vttUrl)).text).toMatch(/^WEBVTT[^]+Hello/)
  })

  test('the page gets its trailing slash', async () => {
    const { origin } = await mount('/media')
    const { status, headers } = await ask(`${origin}/media`, { headers: { accept: 'text/html' } })
    expect([status, headers.location]).toEqual([302, `${origin}/media/`])
  })

  test('a body that the app has parsed is still validated', async () => {
    const { origin } = await mount('/media')
    const patch = json => ask(`${origin}/media/api/limits`, { method: 'PATCH', json })
    expect((await patch({ upload: 5 })).json).toEqual({ download: null, upload: 5 })
    expect((await patch({ upload: 'fast' })).status).toBe(400)
  })

  test("the app's own routes are left alone", async () => {
    const { origin } = await mount('/')
    const { text, headers } = await ask(`${origin}/about`, { headers: { host: 'example.com' } })
    expect(text).toBe('the app')
    expect(headers['x-frame-options']).toBeUndefined()
  })

  test('closing ends its responses and hands its routes back', async () => {
    const { origin, server } = await mount('/media', { peers: [{ withholds: true }] })
    const cut = expect(buffer(await open(`${origin}/media/0`))).rejects.toThrow('aborted')
    await server.close()
    await cut
    expect((await ask(`${origin}/media/0`)).text).toBe('the app')
  })
})

describe('streamRouter, in a public site', () => {
  const headers = { host: 'films.example.org' }

  async function publish(options = { token: false, allowedHosts: [headers.host] }) {
    const { client, torrent } = await serveTorrent(content)
    const server = newServer(client, options)
    const app = express().use(server.streamRouter)
    app.use((_, response) => response.send('the site'))
    const origin = `http://127.0.0.1:${await listen(http.createServer(app))}`
    const visit = (url, options = {}) => ask(url, { ...options, headers: { ...headers, ...options.headers } })
    return { client, server, torrent, origin, visit, links: server.links(origin), film: torrent.files[0] }
  }

  test('serves ranges, the playlist and subtitles', async () => {
    const { server, torrent, origin, visit, links, film } = await publish()
    const range = await visit(links.stream(torrent, film), { headers: { range: 'bytes=4-' } })
    expect([range.status, range.text]).toEqual([206, 'film'])
    expect((await visit(links.playlist(torrent))).text).toContain(`http://${headers.host}/stream/`)
    expect((await visit(server.subtitles(torrent, film, origin)[0].url)).text).toContain('Hello')
  })

  test('leaves every other address to the site, and changes nothing', async () => {
    const { client, torrent, origin, visit, links, film } = await publish()
    for (const path of ['/', '/0', '/.json', '/api/torrents', '/metrics', '/assets/main.js', '/stream/live/today']) {
      expect((await visit(origin + path)).text).toBe('the site')
    }
    for (const path of ['/playlist/favourites.m3u', '/hls/live/720/master.m3u8', '/subtitles/talks/7/en.vtt']) {
      expect((await visit(origin + path)).text).toBe('the site')
    }
    const method = 'DELETE'
    expect((await visit(`${origin}/api/torrents/${torrent.infoHash}`, { method })).text).toBe('the site')
    expect((await visit(links.stream(torrent, film), { method })).status).toBe(405)
    expect(client.torrents).toEqual([torrent])
  })

  test('with a token, serves only the links that the site hands out', async () => {
    const { torrent, visit, links, film } = await publish({ token: 'secret', allowedHosts: [headers.host] })
    const url = links.stream(torrent, film)
    expect([(await visit(url)).text, (await visit(url.split('?')[0])).status]).toEqual(['the film', 401])
  })
})
