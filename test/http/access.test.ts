import fs from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import path from 'node:path'
import express from 'express'
import { beforeAll, describe, expect, test, vi } from 'vitest'
import { createServer } from '../../src/index.js'
import { LIMITS } from '../../src/http/limits.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { ask, open, serveTorrent, startServer } from '../support/http.js'
import { listen } from '../support/ports.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const TOKEN = 'a-token-for-the-tests'
const BEARER = { authorization: `Bearer ${TOKEN}` }
const BROWSER = { accept: 'text/html' }
const content = makeTorrent({ 'film.mkv': 'the film', 'film.srt': '1\n00:00:01,000 --> 00:00:02,000\nHello\n' })
const statusOf = async (url, headers = {}, method = 'GET') => (await ask(url, { headers, method })).status

describe('on loopback', () => {
  let root, url, api
  beforeAll(async () => {
    ;({ root, url, api } = await serveTorrent(content, { server: { allowedHosts: ['Nas.Example', 'bücher.example'] } }))
  })

  test.each(['localhost:8888', 'LOCALHOST.', '127.0.0.2', '[::1]:1', 'nas.example:80', 'xn--bcher-kva.example'])(
    'Host %s is served',
    async host => expect(await statusOf(url, { host })).toBe(200)
  )

  test.each(['example.com', 'localhost.example.com', '127.0.0.1.example.com', '0.0.0.0', '192.0.2.1', 'a@localhost'])(
    'Host %s is refused on every route',
    async host => {
      for (const target of [root, url, api, `${root}metrics`]) expect(await statusOf(target, { host })).toBe(403)
    }
  )

  test.each([
    { origin: 'http://example.com' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
    { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'video' },
    { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'document', ...BROWSER },
    { referer: 'http://example.com/page' }
  ])("another page's request is refused: %o", async headers => {
    for (const method of ['GET', 'OPTIONS', 'DELETE']) {
      for (const target of [url, api]) {
        const answer = await ask(target, { method, headers })
        expect(answer.status).toBe(403)
        expect(answer.headers['access-control-allow-origin']).toBeUndefined()
      }
    }
  })

  test('its own page and the address bar are served', async () => {
    expect(await statusOf(api, { origin: new URL(root).origin, referer: root })).toBe(200)
    expect(await statusOf(url, { 'sec-fetch-site': 'same-origin' })).toBe(200)
    expect(await statusOf(url, { 'sec-fetch-site': 'none' })).toBe(200)
  })

  test('another page may link to ours, but not frame it', async () => {
    const from = destination => ({ ...BROWSER, 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': destination })
    expect(await statusOf(root, from('document'))).toBe(200)
    expect(await statusOf(root, from('iframe'))).toBe(403)
  })

  test('forwarding headers are not believed', async () => {
    const { json } = await ask(api, { headers: { 'x-forwarded-host': 'example.com', 'x-forwarded-prefix': '/x' } })
    expect(json.files[0].url).toBe(url)
  })

  test('no request can name a local path', async () => {
    const other = makeTorrent({ 'other.mkv': 'other' })
    const file = other.torrentPath()
    const add = options => ask(`${root}api/torrents`, { method: 'POST', ...options })
    const refusals = [
      { json: { source: file } },
      { json: { source: `file://${file}` } },
      { json: { source: '-' } },
      { json: { source: other.magnet(), dir: tempDir() } },
      { json: { source: file, allowPaths: true } },
      { body: file, headers: { 'content-type': 'application/x-bittorrent' } }
    ]
    for (const options of refusals) expect((await add(options)).status).toBe(400)
    expect((await ask(`${root}api/torrents`)).json.torrents).toHaveLength(1)
  })
})

test('an origin that was named gets CORS, and its preflight needs no token', async () => {
  const { api } = await serveTorrent(content, { server: { token: TOKEN, cors: ['https://App.example/'] } })
  const origin = 'https://app.example'
  const allowed = { 'access-control-allow-origin': origin, vary: 'Origin' }
  expect(await ask(api, { method: 'OPTIONS', headers: { origin } })).toMatchObject({ status: 204, headers: allowed })
  expect(await ask(api, { headers: { origin, ...BEARER } })).toMatchObject({ status: 200, headers: allowed })
  expect(await ask(api, { headers: { origin } })).toMatchObject({ status: 401, headers: allowed })
  expect(await statusOf(api, { origin: 'https://other.example', ...BEARER })).toBe(403)
})

describe('with a token', () => {
  let root, url, api, server, client, torrent, key
  beforeAll(async () => {
    ;({ root, url, api, server, client, torrent } = await serveTorrent(content, { server: { token: TOKEN } }))
    key = new URL(url).search
  })

  test('every route but /health needs it, even from this machine', async () => {
    const { infoHash } = content
    const routes = `0 .m3u .json metrics api/status api/events assets/main.js stream/${infoHash}/0/a
      playlist/${infoHash}.m3u subtitles/${infoHash}/1/a.vtt hls/${infoHash}/0/film.json nothing`
    for (const route of ['', ...routes.split(/\s+/)]) {
      expect(await ask(root + route)).toMatchObject({ status: 401, json: { error: { code: 'UNAUTHORISED' } } })
    }
    expect(await ask(`${root}health`)).toMatchObject({ status: 200, text: '{"status":"ok"}' })
    expect(await statusOf(api, BEARER)).toBe(200)
    expect(await statusOf(`${root}?token=${TOKEN}`)).toBe(200)
    expect(await statusOf(`${api}?token=${TOKEN}`)).toBe(401)
    for (const guess of [TOKEN.slice(0, -1), `${TOKEN}x`, TOKEN.toUpperCase(), key.slice(5)]) {
      expect(await statusOf(api, { authorization: `Bearer ${guess}` })).toBe(401)
    }
  })

  test("a key opens the torrent's stream, playlist and subtitles", async () => {
    const { json, text } = await ask(api, { headers: BEARER })
    expect(text).not.toContain(TOKEN)
    const [{ url: stream, subtitles, hlsUrl }] = json.files
    expect((await ask(stream)).text).toBe('the film')
    expect((await ask(server.links().main(torrent))).text).toBe('the film')
    expect((await ask(json.playlistUrl)).text).toContain(stream)
    expect((await ask(subtitles[0].vttUrl)).text).toContain('Hello')
    expect(await statusOf(hlsUrl)).toBe(200)
  })

  test.each(['hls/#/0/nothing', 'stream/#/', 'playlist/#/after', 'subtitles/#/1'])(
    "only the torrent's own key is told that %s does not exist",
    async path => {
      const at = infoHash => root + path.replace('#', infoHash)
      expect(await statusOf(at(content.infoHash) + key)).toBe(404)
      expect(await statusOf(at(content.infoHash) + key, {}, 'DELETE')).toBe(401)
      expect(await statusOf(at(content.infoHash))).toBe(401)
      expect(await statusOf(at('a'.repeat(40)) + key)).toBe(401)
    }
  )

  test('a key opens nothing else', async () => {
    const other = await client.add(makeTorrent({ 'other.mkv': 'other' }).torrentFile(), { select: 'none' })
    const otherUrl = server.links().stream(other, other.files[0])
    for (const target of [api, `${root}metrics`, `${root}api/torrents`, otherUrl.split('?')[0]]) {
      expect(await statusOf(target + key)).toBe(401)
    }
    expect(await statusOf(root + new URL(otherUrl).search)).toBe(401)
    expect(await statusOf(root + key, BROWSER)).toBe(401)
    expect(await statusOf(url, {}, 'DELETE')).toBe(401)
    for (const dots of ['../..', '%2e%2e/%2e%2e']) {
      expect((await ask(root, { path: `/stream/${content.infoHash}/${dots}/api/torrents${key}` })).status).toBe(404)
    }
  })

  test('a key outlasts a restart, but not a new token', () => {
    const linkWith = token => createServer(client, { token }).links(root).stream(torrent, torrent.files[0])
    expect(linkWith(TOKEN)).toBe(url)
    expect(linkWith('another')).not.toBe(url)
  })

  test('a browser exchanges it for a cookie, by link or by form', async () => {
    const byLink = await ask(`${root}?token=${TOKEN}`, { headers: BROWSER })
    const byForm = await ask(root, { method: 'POST', body: `token=${TOKEN}` })
    for (const { status, headers } of [byLink, byForm]) {
      expect([status, headers.location]).toEqual([303, '/'])
      const [cookie] = headers['set-cookie']
      expect(cookie).toMatch(/HttpOnly; SameSite=Lax/)
      expect(cookie).not.toContain(TOKEN)
      expect(await statusOf(api, { cookie: `other=1; ${cookie.split(';')[0]}` })).toBe(200)
      expect(await statusOf(api, { cookie: `${cookie.split('=')[0]}=${key.slice(5)}` })).toBe(401)
    }
    const wrong = await ask(root, { method: 'POST', body: 'token=guess' })
    expect(wrong).toMatchObject({ status: 401, text: expect.stringContaining('That is not the token') })
    expect(wrong.headers['set-cookie']).toBeUndefined()
  })

  test('it answers to any address, and still to no foreign name', async () => {
    expect(await statusOf(url, { host: '192.0.2.1:8888' })).toBe(200)
    expect(await statusOf(url, { host: 'example.com' })).toBe(403)
  })
})

describe('beyond loopback', () => {
  /** The listener reports every address as its own, while in truth it stays on loopback. */
  async function listenEverywhere(options) {
    const { address } = net.Server.prototype
    const spy = vi.spyOn(http.Server.prototype, 'address').mockImplementation(function () {
      return { ...address.call(this), address: '0.0.0.0' }
    })
    const server = createServer(quietClient(), options)
    onCleanup(() => server.close())
    const { port } = new URL(await server.listen({ port: 0 }).finally(() => spy.mockRestore()))
    return { server, status: `http://127.0.0.1:${port}/api/status` }
  }

  test('a token is generated, and kept for the next run', async () => {
    const tokenFile = path.join(tempDir(), 'state', 'token')
    const { server, status } = await listenEverywhere({ tokenFile })
    expect(server.token).toMatch(/^[\da-f]{32}$/)
    expect(await statusOf(status)).toBe(401)
    expect(await statusOf(status, { authorization: `Bearer ${server.token}` })).toBe(200)

    expect(fs.statSync(tokenFile).mode & 0o777).toBe(0o600)
    expect((await listenEverywhere({ tokenFile })).server.token).toBe(server.token)
    expect((await listenEverywhere({})).server.token).not.toBe(server.token)
  })

  test('an empty token file is named, not taken for a token', async () => {
    const tokenFile = path.join(tempDir(), 'token')
    fs.writeFileSync(tokenFile, '\n')
    await expect(listenEverywhere({ tokenFile })).rejects.toThrow(tokenFile)
  })

  test('the token cannot be turned off', async () => {
    await expect(listenEverywhere({ token: false })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
  })

  test('a mounted router serves another machine only with a token, or if the app logs it in', async () => {
    async function statusWith(options) {
      const outer = http.createServer(express().use(createServer(quietClient(), options).router))
      outer.on('connection', socket => Object.defineProperty(socket, 'remoteAddress', { value: '192.0.2.7' }))
      return statusOf(`http://127.0.0.1:${await listen(outer)}/health`, BEARER)
    }
    expect(await statusWith({})).toBe(403)
    expect(await statusWith({ token: TOKEN })).toBe(200)
    expect(await statusWith({ token: false })).toBe(200)
  })
})

describe('behind a proxy', () => {
  const FORWARDED = {
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'home.example, inner.example',
    'x-forwarded-prefix': '/films/'
  }
  const OUTER = 'https://home.example/films/'

  test('links, the origin and the cookie use the outer address', async () => {
    const { root, api, url } = await serveTorrent(content, { server: { token: TOKEN, trustProxy: ['127.0.0.0/30'] } })
    const headers = { ...FORWARDED, ...BEARER, host: 'home.example', origin: 'https://home.example' }
    expect((await ask(api, { headers })).json.files[0].url).toBe(url.replace(root, OUTER))
    expect((await ask(`${root}.m3u`, { headers })).text).toContain(url.replace(root, OUTER))

    const signedIn = await ask(root, { method: 'POST', headers, body: `token=${TOKEN}` })
    expect(signedIn.headers.location).toBe('/films/')
    expect(signedIn.headers['set-cookie'][0]).toMatch(/Path=\/films\/;.*Secure/)

    const untrusted = await ask(api, { headers: { ...FORWARDED, ...BEARER }, localAddress: '127.0.0.9' })
    expect(untrusted.json.files[0].url).toBe(url)
    for (const wrong of [{ proto: 'javascript' }, { host: 'a/b' }, { prefix: 'films' }]) {
      const [[name, value]] = Object.entries(wrong)
      expect(await statusOf(api, { ...BEARER, [`x-forwarded-${name}`]: value })).toBe(400)
    }
  })

  test('trusting one brings a token, unless the proxy does the login', async () => {
    const guarded = await startServer({ trustProxy: ['127.0.0.1'] })
    expect(await statusOf(`${guarded.root}api/status`, FORWARDED)).toBe(401)

    const { root } = await startServer({ trustProxy: ['127.0.0.1'], token: false })
    expect(await statusOf(`${root}health`, FORWARDED)).toBe(200)
    expect(await statusOf(`${root}health`, { ...FORWARDED, host: 'example.com' })).toBe(403)
  })
})

test.each([
  { token: '' },
  { token: 'two words' },
  { cors: ['example.com'] },
  { cors: ['https://example.com/page'] },
  { trustProxy: ['nginx'] },
  { trustProxy: ['10.0.0.0/33'] },
  { allowedHosts: ['https://example.com'] },
  { allowedHosts: ['example.com/films'] }
])('%o is refused at once', options => {
  expect(() => createServer(quietClient(), options)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }))
})

describe('limits', () => {
  test('a body over the limit is refused, whether or not it declares its length', async () => {
    const { root } = await startServer()
    const declared = await open(`${root}api/torrents`, {
      method: 'POST',
      headers: { 'content-type': 'application/x-bittorrent', 'content-length': LIMITS.torrentFileBytes + 1 }
    })
    expect(declared.statusCode).toBe(413)

    const chunked = await ask(`${root}api/torrents`, {
      method: 'POST',
      headers: { 'transfer-encoding': 'chunked' },
      json: { source: 'x'.repeat(LIMITS.jsonBytes) }
    })
    expect(chunked.json.error).toEqual({ code: 'LIMIT_EXCEEDED', message: expect.stringContaining('2 MiB') })
    expect(await statusOf(root, { long: 'x'.repeat(LIMITS.headerBytes) })).toBe(431)
  })

  test('a connection over the limit is dropped, until another closes', async () => {
    const { connections } = LIMITS
    onCleanup(() => Object.assign(LIMITS, { connections }))
    LIMITS.connections = 2
    const { root } = await startServer()
    const [first] = await Promise.all([open(`${root}api/events`), open(`${root}api/events`)])
    await expect(ask(`${root}health`)).rejects.toThrow()
    first.destroy()
    await until(() => ask(`${root}health`).catch(() => false))
  })
})
