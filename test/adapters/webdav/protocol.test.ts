import http from 'node:http'
import express from 'express'
import { expect, test } from 'vitest'
import { parseXml } from '../../../src/net/upnp/xml.js'
import { makeRar } from '../../support/archives.js'
import { ask, serveTorrent, startServer } from '../../support/http.js'
import { listen } from '../../support/ports.js'
import { seededBytes } from '../../support/random.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'

const film = seededBytes(300_000)
const propfind = (url, depth = '1', body = undefined) => ask(url, { method: 'PROPFIND', headers: { depth }, body })
const hrefs = async url =>
  parseXml((await propfind(url)).text)
    .all('href')
    .map(({ text }) => decodeURIComponent(text))
const inside = async url => (await hrefs(url)).slice(1).map(href => /[^/]+\/?$/.exec(href)[0])
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, bytes]) => [folder + name, bytes]))

test('a film in an archive or on a disc lies beside it, and takes no name from another file', async () => {
  const [other, ...parts] = [seededBytes(300_000, 'other'), seededBytes(204_800, 1), seededBytes(102_400, 2)]
  const files = {
    ...under('A/', { ...makeRar({ 'film.mkv': film }), 'second.rar': makeRar({ 'film.mkv': other })['film.rar'] }),
    ...under('B/VIDEO_TS/', { 'VTS_01_1.VOB': parts[0], 'VTS_01_2.VOB': parts[1] })
  }
  const { root } = await serveTorrent(makeTorrent(files, { name: 'Pack' }))
  const pack = `${root}dav/Pack/`
  // A library asks for what it remembers, before anything has been listed.
  expect((await ask(`${pack}B/B.vob`)).body.equals(Buffer.concat(parts))).toBe(true)
  expect(await inside(`${pack}B`)).toEqual(['VIDEO_TS/', 'B.vob'])
  expect(await inside(`${pack}A/`)).toEqual(['film.rar', 'second.rar', 'film.mkv', 'film (5).mkv'])
  expect((await ask(`${pack}A/film.mkv`)).body.equals(film)).toBe(true)
  const { status, body } = await ask(`${pack}A/film%20(5).mkv`, { headers: { range: 'bytes=1000-1999' } })
  expect([status, body]).toEqual([206, other.subarray(1000, 2000)])
})

test('the top fetches nothing, and a folder whose headers cannot come is listed without its film', async () => {
  const content = makeTorrent(makeRar({ 'film.mkv': film }), { name: 'Release' })
  const { root, swarm, torrent } = await serveTorrent(content)
  expect(await inside(`${root}dav`)).toEqual(['Release/'])
  expect((await propfind(`${root}dav/Release/film.rar`, '0')).status).toBe(207)
  expect(swarm.asked).toEqual([])
  torrent.pause()
  expect(await inside(`${root}dav/Release/`)).toEqual(['film.rar'])
  torrent.resume()
  await until(async () => (await inside(`${root}dav/Release/`)).includes('film.mkv'))
})

test('each torrent with metadata has a folder of its own, which keeps its name', async () => {
  const { root, client } = await startServer()
  await client.open(makeTorrent(film, { name: 'Unknown' }).magnet())
  const first = await client.add(makeTorrent(film, { name: 'Am\u00e9lie.mkv' }).torrentFile(), { select: 'none' })
  const second = await client.add(makeTorrent({ a: 'a' }, { name: 'am\u00e9lie' }).torrentFile(), { select: 'none' })
  const later = `am\u00e9lie [${second.infoHash.slice(0, 8)}]/`
  expect(await inside(`${root}dav/`)).toEqual(['Am\u00e9lie/', later])
  expect((await propfind(`${root}dav/Ame\u0301lie/Ame\u0301lie.mkv`)).text).toContain('>300000<')
  await first.remove()
  expect((await propfind(`${root}dav/Am\u00e9lie/`)).status).toBe(404)
  expect(await inside(`${root}dav/`)).toEqual([later])
})

test('PROPFIND gives what is asked for, and names what is not there in its own namespace', async () => {
  const { root } = await serveTorrent(makeTorrent(film))
  const url = `${root}dav/film/film.mkv`
  const question = '<propfind xmlns="DAV:"><prop><getetag/><z:getetag xmlns:z="urn:&quot;"/></prop></propfind>'
  for (const body of [question, Buffer.from(`\ufeff${question}`, 'utf16le')]) {
    expect((await propfind(url, '0', body)).text).toContain(
      `<D:prop><D:getetag>${(await ask(url, { method: 'HEAD' })).headers.etag}</D:getetag></D:prop>` +
        '<D:status>HTTP/1.1 200 OK</D:status></D:propstat><D:propstat><D:prop><getetag xmlns="urn:&quot;"></getetag>' +
        '</D:prop><D:status>HTTP/1.1 404 Not Found</D:status>'
    )
  }
  const names = await propfind(url, 'infinity', '<a:propfind xmlns:a="DAV:"><a:propname/></a:propfind>')
  expect(names.text).toContain('<D:getcontentlength></D:getcontentlength>')
})

test('bad requests and changes are refused', async () => {
  const { root } = await serveTorrent(makeTorrent(film))
  const dav = `${root}dav/`
  for (const body of ['<', '<propfind><allprop/></propfind>', '<x:propfind/>', '<!DOCTYPE a><a/>'])
    expect((await propfind(dav, '1', body)).status, body).toBe(400)
  expect((await propfind(dav, '1', ' '.repeat(20_000))).status).toBe(413)
  expect((await propfind(dav, '2')).status).toBe(400)
  expect(await propfind(dav, 'infinity')).toMatchObject({ status: 403, text: expect.stringContaining('finite-depth') })
  expect((await propfind(`${dav}%`)).status).toBe(400)
  for (const path of ['film/other.mkv', 'film/film.mkv/a', 'film%2Ffilm.mkv', 'film/..%2F..%2Fapi%2Fstatus'])
    expect((await ask(dav + path)).status, path).toBe(404)
  for (const method of ['PUT', 'DELETE', 'MKCOL', 'MOVE', 'COPY', 'PROPPATCH', 'LOCK'])
    expect((await ask(`${dav}film/film.mkv`, { method })).status, method).toBe(403)
  expect((await ask(dav, { method: 'OPTIONS' })).headers).toMatchObject({
    dav: '1',
    allow: 'OPTIONS, GET, HEAD, PROPFIND'
  })
})

test('where the router is mounted, links follow it, and none carries a key', async () => {
  const content = makeTorrent({ 'a&b #1.mkv': film, 'a.nfo': 'a' }, { name: 'Show' })
  const { server } = await serveTorrent(content, { server: { token: 'the-token' } })
  const site = `http://127.0.0.1:${await listen(http.createServer(express().use('/my', server.router)))}/my/`
  const get = (path, headers = {}, method = 'GET') =>
    ask(site + path, { method, headers, auth: `anyone:${server.readOnlyPassword}` })
  expect((await ask(`${site}dav/`)).headers['www-authenticate']).toMatch(/^Basic /)
  expect((await get('dav/Show', { depth: '1' }, 'PROPFIND')).text).toContain('>/my/dav/Show/a%26b%20%231.mkv<')
  expect((await get('dav/Show')).headers.location).toBe(`${site}dav/Show/`)
  expect((await get('dav/Show/')).text).toContain('<a href="a%26b%20%231.mkv">a&amp;b #1.mkv</a>')
  const { text } = await get('dav/Show/', { 'user-agent': 'VLC/3.0.20 LibVLC/3.0.20' })
  expect(text.match(/^http.*/gm)).toEqual([`${site}dav/Show/a%26b%20%231.mkv`])
})

test('a long read selects the film only if a player makes it', { tags: 'slow' }, async () => {
  const long = Buffer.alloc(41 * 2 ** 20)
  const { root, torrent } = await serveTorrent(makeTorrent(long, { pieceLength: 2 ** 20 }))
  const read = (agent, more = {}) => ask(`${root}dav/film/film.mkv`, { headers: { 'user-agent': agent, ...more } })
  // What VLC takes for a thumbnail.
  await read('VLC/3.0.20', { range: 'bytes=0-25000000' })
  expect((await read('rclone/v1.60.1')).body.equals(long)).toBe(true)
  expect(torrent.files[0].priority).toBe(0)
  expect((await read('Kodi/21.0')).body.equals(long)).toBe(true)
  expect(torrent.files[0].priority).toBe(4)
})
