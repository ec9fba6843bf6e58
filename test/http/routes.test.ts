// Every route of the tables, as every kind of caller. Who should get in is written here from docs/access.md, by address,
// and never read from an entry's rule. The handlers are stubs, so that the test sees exactly which one was reached.
import http from 'node:http'
import express from 'express'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { ALL_ROUTES } from '../../src/adapters/index.js'
import { STREMIO_ROUTES } from '../../src/adapters/stremio/stremio.js'
import { TORRSERVER_ROUTES } from '../../src/adapters/torrserver/torrserver.js'
import { startStremio } from '../adapters/stremio/setup.js'
import { basic, startTorrServer } from '../adapters/torrserver/setup.js'
import { ask, serveTorrent } from '../support/http.js'
import { listen } from '../support/ports.js'
import { makeTorrent } from '../support/torrents.js'

const TOKEN = 'a-token-for-the-tests'
const bearer = token => ({ authorization: `Bearer ${token}` })

/** Gives, for each route, 'in' if its own handler was reached, or else the status. */
async function walk(routes, root, { infoHash = 'a'.repeat(40), query = '', headers = {} }) {
  for (const route of routes) {
    const answer = ({ response }) => response.set('X-Reached', nameOf(route)).end()
    const stub = vi.spyOn(route.handler, 'load').mockResolvedValue(answer)
    onTestFinished(() => stub.mockRestore())
  }
  const outcomes = {}
  for (const route of routes) {
    const path = route.path.replace('{infoHash}', infoHash).replace(/\{\w+\}/g, '0')
    const answer = await ask(root + path.slice(1) + query, {
      method: route.method.replace('ANY', 'POST'),
      headers: { ...(route.when && { accept: 'text/html' }), ...headers }
    })
    outcomes[nameOf(route)] = answer.headers['x-reached'] === nameOf(route) ? 'in' : answer.status
  }
  return outcomes
}

const nameOf = ({ method, path, when }) => `${method} ${path}${when ? ' in a browser' : ''}`

function expected(routes, opens, otherwise) {
  const names = routes.map(nameOf)
  return Object.fromEntries(names.map(name => [name, opens.some(pattern => pattern.test(name)) ? 'in' : otherwise]))
}

const ALL = /./
const FOR_ANYONE = /^POST \/$|^GET \/health$|^GET \/watch-only\/assets\//
const GUESTS_PAGE = /^\w+ \/watch-only\/\{infoHash\}/
const ONE_TORRENTS_FILES = /^GET \/(stream|playlist|subtitles|hls)\/\{infoHash\}/
const WEBDAV = /^\w+ \/dav\//
const MAIN_TORRENTS_FILES = /^GET \/(|\{fileIndex\}|\.m3u|\.json)$/

describe('with a token', () => {
  let readOnly, root, site, main, second, guest, cookie
  beforeAll(async () => {
    const served = await serveTorrent(makeTorrent({ 'main.mkv': 'main' }), { server: { token: TOKEN } })
    const other = await served.client.add(makeTorrent({ 'second.mkv': 'second' }).torrentFile(), { select: 'none' })
    const named = torrent => ({
      infoHash: torrent.infoHash,
      query: new URL(served.server.links().main(torrent)).search
    })
    ;[root, main, second] = [served.root, named(served.torrent), named(other)]
    readOnly = (await ask(`${root}api/webdav`, { headers: bearer(TOKEN) })).json.password
    guest = { ...main, query: new URL(served.server.links().watchOnly(served.torrent)).search }
    ;[cookie] = (await ask(root, { method: 'POST', body: `token=${TOKEN}` })).headers['set-cookie'][0].split(';')
    const outer = express().use('/media', served.server.streamRouter, (_, response) => response.sendStatus(418))
    site = `http://127.0.0.1:${await listen(http.createServer(outer))}/media/`
  })

  test.each([
    ['a stranger', () => ({}), [FOR_ANYONE]],
    ['a wrong token', () => ({ headers: bearer('a-guess') }), [FOR_ANYONE]],
    ['a wrong password', () => ({ headers: basic('a-guess') }), [FOR_ANYONE]],
    ['a key as the token', () => ({ ...main, query: '', headers: bearer(main.query.slice(5)) }), [FOR_ANYONE]],
    ['the token', () => ({ headers: bearer(TOKEN) }), [ALL]],
    ['the cookie', () => ({ headers: { cookie } }), [ALL]],
    ['the token as a password', () => ({ headers: basic(TOKEN) }), [FOR_ANYONE, /^ANY \/transmission\/rpc$/, WEBDAV]],
    ['the read-only password', () => ({ headers: basic(readOnly) }), [FOR_ANYONE, WEBDAV]],
    ['the read-only password as the token', () => ({ headers: bearer(readOnly) }), [FOR_ANYONE]],
    ['the read-only password as a key', () => ({ ...main, query: `?key=${readOnly}&token=${readOnly}` }), [FOR_ANYONE]],
    ['a key as a password', () => ({ headers: basic(main.query.slice(5)) }), [FOR_ANYONE]],
    ["the main torrent's key", () => main, [FOR_ANYONE, ONE_TORRENTS_FILES, GUESTS_PAGE, MAIN_TORRENTS_FILES]],
    ["another torrent's key", () => second, [FOR_ANYONE, ONE_TORRENTS_FILES, GUESTS_PAGE]],
    ["a guest's key", () => guest, [FOR_ANYONE, ONE_TORRENTS_FILES, GUESTS_PAGE]],
    ["a guest's key for the wrong torrent", () => ({ ...second, query: guest.query }), [FOR_ANYONE]],
    ['a key for the wrong torrent', () => ({ ...main, query: second.query }), [FOR_ANYONE]]
  ])('%s', async (_, caller, opens) => {
    expect(await walk(ALL_ROUTES, root, caller())).toEqual(expected(ALL_ROUTES, opens, 401))
  })

  test('the token in the URL opens only the root, where a browser exchanges it', async () => {
    expect(await walk(ALL_ROUTES, root, { query: `?token=${TOKEN}` })).toEqual({
      ...expected(ALL_ROUTES, [FOR_ANYONE, /^GET \/$/], 401),
      'GET / in a browser': 303
    })
  })

  test.each([{ origin: 'http://example.com' }, { host: 'example.com' }])('%o, even with the token', async headers => {
    const outcomes = await walk(ALL_ROUTES, root, { headers: { ...headers, ...bearer(TOKEN) } })
    expect(outcomes).toEqual(expected(ALL_ROUTES, [], 403))
  })

  test('streamRouter leaves all but the streams to the site, even for the token', async () => {
    const streams = expected(ALL_ROUTES, [ONE_TORRENTS_FILES], 418)
    expect(await walk(ALL_ROUTES, site, { headers: bearer(TOKEN) })).toEqual(streams)
    expect(await walk(ALL_ROUTES, site, second)).toEqual(streams)
    expect(new Set(Object.values(await walk(ALL_ROUTES, site, {})))).toEqual(new Set([401, 418]))
  })
})

test.each([
  ['this machine', {}, [ALL]],
  ['another web page', { origin: 'http://example.com' }, []],
  ['a name that was rebound', { host: 'example.com' }, []]
])('without a token: %s', async (_, headers, opens) => {
  const { root } = await serveTorrent(makeTorrent({ 'main.mkv': 'main' }))
  expect(await walk(ALL_ROUTES, root, { headers })).toEqual(expected(ALL_ROUTES, opens, 403))
})

const FOR_PLAYERS = /^GET \/(echo$|stream\/|play\/|playlist\/)/

test.each([
  ['a guest', undefined, {}, [ALL], 401],
  ['a stranger', 'secret', {}, [FOR_PLAYERS], 401],
  ['a wrong password', 'secret', basic('a-guess'), [FOR_PLAYERS], 401],
  ['the password', 'secret', basic('secret'), [ALL], 401],
  ['the token', 'secret', basic('the-token'), [ALL], 401],
  ['a name that was rebound', undefined, { host: 'example.com' }, [], 403]
])("TorrServer's port: %s", async (_, password, headers, opens, refusal) => {
  const { url } = await startTorrServer({ password })
  expect(await walk(TORRSERVER_ROUTES, url, { headers })).toEqual(expected(TORRSERVER_ROUTES, opens, refusal))
})

test.each([
  ['a page on the local network', [], { origin: 'https://web.stremio.com' }, [ALL]],
  ['a name that was rebound', [], { host: 'example.com' }, []],
  ['whoever is behind a proxy', ['127.0.0.1'], bearer('the-token'), []]
])("Stremio's port: %s", async (_, trustProxy, headers, opens) => {
  const { url } = await startStremio([], { trustProxy })
  expect(await walk(STREMIO_ROUTES, url, { headers })).toEqual(expected(STREMIO_ROUTES, opens, 403))
})
