import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { afterAll, describe, expect, test } from 'vitest'
import { MiB } from '../../src/common/units.js'
import { formatMagnet } from '../../src/metainfo/magnet.js'
import { resolveSource as resolve } from '../../src/metainfo/source.js'
import { Net } from '../../src/net/net.js'
import { freePort, listen } from '../support/ports.js'
import { tempDir } from '../support/temp.js'
import { encode, sha1, singleFile, torrentOf } from './fixtures.js'

const HEX = 'd2474e86c95b19b8bcfdb92bc12c9d44667cfa36'
const BASE32 = '2JDU5BWJLMM3RPH5XEV4CLE5IRTHZ6RW'
const V2 = 'ab'.repeat(32)
const MAGNET = `magnet:?xt=urn:btih:${HEX}`
const TORRENT = torrentOf(singleFile())
const TORRENT_HASH = sha1(encode(singleFile()))

const net = new Net()
afterAll(() => net.close())
const resolveSource = (input, options = {}) => resolve(input, { http: net.http, ...options })

const refuses = (promise, code, reason) =>
  expect(promise).rejects.toMatchObject({ code, message: expect.stringMatching(reason) })

describe('links', () => {
  test.each([
    HEX,
    HEX.toUpperCase(),
    BASE32,
    BASE32.toLowerCase(),
    `urn:btih:${HEX}`,
    `magnet:?xt=urn:btih:${BASE32}`,
    `MAGNET:?XT=URN:BTIH:${HEX.toUpperCase()}`,
    `magnet:?dn=x&xt.1=urn:sha1:ABC&xt.2=urn%3Abtih%3A${HEX}&`,
    `${MAGNET}&xt=urn:btih:${BASE32}`,
    encodeURIComponent(MAGNET),
    `  "${MAGNET}"\r\n`,
    `'\n${HEX}\n'`,
    `<${MAGNET}>`,
    `“${MAGNET}”`,
    `\u200e${MAGNET}\u00a0`
  ])('%j', async link => {
    expect((await resolveSource(link)).infoHash).toBe(HEX)
  })

  test('every field', async () => {
    const fields = [
      `xt=urn:btmh:1220${V2}`,
      'dn=100%+C%2B%2B+%E2%80%99%zz #1%1B',
      'tr.1=udp%3A%2F%2Fa%3A1',
      'tr.2=http://b/announce?key=a+b=',
      'tr=udp://a:1',
      'tr=rubbish',
      'ws=http%3A%2F%2Fw%2F',
      'xs=https://x/a.torrent',
      'xs=file:///etc/passwd',
      'x.pe=127.0.0.1:1',
      'x.pe=%5B::1%5D:2',
      'x.pe=host:70000',
      'so=0,2%2C4-99999999999'
    ]
    for (const separator of ['&', '&amp;', '&amp;amp;', '&#038;']) {
      expect(await resolveSource([MAGNET, ...fields].join(separator))).toEqual({
        infoHash: HEX,
        infoHashV2: V2,
        name: '100% C++ ’%zz #1\ufffd',
        trackers: ['udp://a:1', 'http://b/announce?key=a+b='],
        webSeeds: ['http://w/'],
        torrentUrls: ['https://x/a.torrent'],
        peers: ['127.0.0.1:1', '[::1]:2'],
        selection: [
          [0, 0],
          [2, 2],
          [4, 99999999999]
        ]
      })
    }
  })

  test.each([`magnet:?xt=urn:btmh:1220${V2}`, V2])('v2 alone: %s', async link => {
    const { infoHash, infoHashV2 } = await resolveSource(link)
    expect([infoHash, infoHashV2]).toEqual([undefined, V2])
  })

  test.each([
    [HEX.slice(0, 39), /cut off: it has 39 characters, not 40/],
    [`${MAGNET.slice(0, -8)}&dn=x`, /cut off: it has 32 characters, not 40/],
    ['abcdef23'.repeat(4), /cut off/],
    [BASE32.slice(0, 30), /cut off: it has 30 characters, not 32/],
    [`${MAGNET}0`, /too long/],
    [`${MAGNET.slice(0, -5)}...`, /neither hex nor base32/],
    [`magnet:?xt=urn:btmh:1220${V2.slice(2)}`, /cut off/],
    ['magnet:?dn=film', /no BitTorrent info hash/],
    [`${MAGNET}&xt=urn:btih:${TORRENT_HASH}`, /several torrents/],
    [`${MAGNET}\n${TORRENT_HASH}`, /several links/],
    [`${MAGNET}&so=5-2`, /"5-2", which is no index or range/],
    ['http://', /malformed/],
    [' ', /empty/]
  ])('refuses %j', (link, reason) => refuses(resolveSource(link), 'INVALID_LINK', reason))

  test('reads back what it formats', async () => {
    const name = fc.stringMatching(/^[!-~é語’][ -~é語’]*[!-~]$/)
    const property = fc.asyncProperty(name, async name => {
      const source = { infoHash: HEX, infoHashV2: V2, name, trackers: ['http://a/?b=1&c=%20'], webSeeds: ['http://w/'] }
      expect(await resolveSource(`'${formatMagnet(source)}'`)).toMatchObject(source)
    })
    await fc.assert(property, { seed: 1 })
  })
})

describe('files', () => {
  function save(content, name = 'input') {
    const path = join(tempDir(), name)
    writeFileSync(path, content)
    return path
  }

  test('a .torrent, by path, in quotes, by file URL or as bytes', async () => {
    const path = save(TORRENT, 'a film.torrent')
    for (const input of [path, `"${path}" `, pathToFileURL(path).href, new Uint8Array(TORRENT)]) {
      expect(await resolveSource(input)).toMatchObject({ infoHash: TORRENT_HASH, metainfo: { name: 'film.mkv' } })
    }
  })

  test.each([
    ['a hash that starts like bencoding', HEX],
    ['a byte-order mark', `\ufeff${MAGNET}\r\n`],
    ['UTF-16', Buffer.from(`\ufeff${MAGNET}\r\n`, 'utf16le')],
    ['UTF-16 with no mark', Buffer.from(MAGNET, 'utf16le').swap16()],
    ['notes', `The film\n\n${MAGNET}\n# saved today`],
    ['a shortcut', `[InternetShortcut]\r\nURL=${MAGNET}\r\n`]
  ])('a text file with %s', async (_, content) => {
    expect((await resolveSource(save(content))).infoHash).toBe(HEX)
  })

  test('a text file in a legacy code page keeps its name', async () => {
    expect((await resolveSource(save(Buffer.from(`${MAGNET}&dn=Amélie`, 'latin1')))).name).toBe('Amélie')
  })

  test('says what else a path is', async () => {
    await refuses(resolveSource(join(tempDir(), 'gone.torrent')), 'NOT_FOUND', /no such file/)
    await refuses(resolveSource(tempDir()), 'INVALID_LINK', /is a folder/)
    await refuses(resolveSource(save('')), 'INVALID_TORRENT', /is empty/)
    await refuses(resolveSource(save('hello')), 'INVALID_TORRENT', /holds no link/)
    await refuses(resolveSource(save('\n<!DOCTYPE html>')), 'INVALID_TORRENT', /web page/)
    await refuses(resolveSource(save(TORRENT.subarray(0, 50))), 'INVALID_TORRENT', /cut off/)
    await refuses(resolveSource('/dev/zero'), 'LIMIT_EXCEEDED', /64 MiB/)
  })

  test('reads no file for the network, nor one that a text file names', async () => {
    const path = save(TORRENT)
    for (const input of [path, pathToFileURL(path).href]) {
      await refuses(resolveSource(input, { allowPaths: false }), 'INVALID_LINK', /is not a link/)
    }
    await refuses(resolveSource(Buffer.from(path)), 'INVALID_TORRENT', /holds no link/)
  })
})

describe('URLs', () => {
  const serve = async handler => `http://127.0.0.1:${await listen(createServer(handler))}/get?passkey=secret`
  const answer = (status, headers, body?) => serve((_, response) => response.writeHead(status, headers).end(body))

  test('a .torrent, even mislabelled, compressed and behind a redirect', async () => {
    const target = await answer(200, { 'content-type': 'text/html', 'content-encoding': 'gzip' }, gzipSync(TORRENT))
    expect((await resolveSource(await answer(302, { location: target }))).infoHash).toBe(TORRENT_HASH)
  })

  test('a redirect to a magnet, or a magnet as the answer', async () => {
    const location = Buffer.from(`${MAGNET}&dn=Léon`).toString('latin1')
    expect(await resolveSource(await answer(301, { location }))).toMatchObject({ infoHash: HEX, name: 'Léon' })
    expect((await resolveSource(await answer(200, {}, MAGNET))).infoHash).toBe(HEX)
  })

  test('a password in the URL goes to that server alone', async () => {
    const seen = []
    const second = await serve((request, response) => seen.push(request.headers.authorization) && response.end(TORRENT))
    const first = await serve((request, response) => {
      seen.push(request.headers.authorization)
      response.writeHead(302, { location: request.url === '/next' ? second : '/next' }).end()
    })
    await resolveSource(first.replace('//', '//me:p%40ss@'))
    const basic = `Basic ${btoa('me:p@ss')}`
    expect(seen).toEqual([basic, basic, undefined])
  })

  test.each([
    ['INVALID_TORRENT', /login page/, 200, { 'content-type': 'text/html' }, '<p>Sign in</p>'],
    ['FETCH_FAILED', /wants a login/, 403, {}, ''],
    ['FETCH_FAILED', /HTTP 404/, 404, {}, ''],
    ['FETCH_FAILED', /in a loop/, 302, { location: '/again' }, ''],
    ['FETCH_FAILED', /neither a web address/, 302, { location: 'file:///a.torrent' }, ''],
    ['LIMIT_EXCEEDED', /64 MiB/, 200, { 'content-length': 65 * MiB }, 'd'],
    [
      'LIMIT_EXCEEDED',
      /64 MiB/,
      200,
      { 'content-encoding': 'gzip' },
      Buffer.concat(Array(65).fill(gzipSync(Buffer.alloc(MiB))))
    ]
  ])('%s %s, without repeating the key', async (code, reason, status, headers, body) => {
    const result = resolveSource(await answer(status, headers, body))
    await refuses(result, code, reason)
    await expect(result).rejects.not.toThrow(/secret/)
  })

  test('a server that is down', async () => {
    await refuses(resolveSource(`http://127.0.0.1:${await freePort()}/`), 'FETCH_FAILED', /refused the connection/)
  })

  test('can be aborted', async () => {
    const controller = new AbortController()
    const url = await serve(() => controller.abort())
    await refuses(resolveSource(url, { signal: controller.signal }), 'ABORTED', /aborted/)
  })
})

describe('a .torrent that was saved gzipped', () => {
  test('opens', async () => {
    expect((await resolveSource(gzipSync(TORRENT))).infoHash).toBe(TORRENT_HASH)
  })

  test('is refused when it is cut short, or unpacks to too much', async () => {
    await refuses(resolveSource(gzipSync(TORRENT).subarray(0, 30)), 'INVALID_TORRENT', /gzipped, but cut short/)
    await refuses(resolveSource(gzipSync(Buffer.alloc(65 * MiB))), 'LIMIT_EXCEEDED', /64 MiB/)
  })
})
