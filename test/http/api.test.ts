import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { foldPieceMap } from '../../src/http/api/views.js'
import { generateFilm } from '../support/films.js'
import { ask, serveTorrent, startServer } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent, torrentOfFile } from '../support/torrents.js'
import { until } from '../support/until.js'

// Each episode is four pieces, and the subtitles are the ninth.
const season = makeTorrent({
  'Show S01E02.mkv': seededBytes(128 * KiB, 2),
  'Show S01E01.mkv': seededBytes(128 * KiB, 1),
  'Show S01E01.de.srt': 'text'
})
const post = (url, json) => ask(url, { method: 'POST', json })
const patch = (url, json) => ask(url, { method: 'PATCH', json })
const upload = (url, body) =>
  ask(url, { method: 'POST', body, headers: { 'content-type': 'application/x-bittorrent' } })

describe('adding', () => {
  test('a link is answered before its metadata, and its files follow', async () => {
    const swarm = await startSwarm(season, [])
    const { root } = await startServer({ addOptions: { select: 'none', order: 'strict' } })
    const added = await post(`${root}api/torrents`, { source: swarm.magnet, order: 'sequential' })
    expect(added.status).toBe(201)
    expect(added.json).toMatchObject({ infoHash: season.infoHash, ready: false, state: 'metadata', files: [] })

    const api = added.headers.location
    expect((await post(`${api}/peers`, { address: (await swarm.addPeer()).address })).status).toBe(204)
    await until(async () => (await ask(api)).json.ready)
    const { json } = await ask(api)
    expect(json).toMatchObject({ order: 'sequential', wantedBytes: 0, mainFile: 1, viewingOrder: [1, 0], fileCount: 3 })
    expect(json.files[1]).toMatchObject({
      name: 'Show S01E01.mkv',
      isVideo: true,
      pieces: { first: 4, last: 7 },
      subtitles: [{ language: 'de' }]
    })
    expect((await ask(`${api}/files/1`)).json.nextEpisode).toBe(0)
    expect((await post(`${root}api/torrents`, { source: season.infoHash })).status).toBe(200)
  })

  test('a .torrent can be uploaded, and fetched back', async () => {
    const { root } = await startServer()
    const added = await upload(`${root}api/torrents?paused=true`, season.torrentFile())
    expect(added).toMatchObject({ status: 201, json: { paused: true } })
    const { body, headers } = await ask(`${added.headers.location}/torrent`)
    expect(body.includes(season.info)).toBe(true)
    expect(headers['content-disposition']).toMatch(/^attachment; filename="?files.torrent"?$/)
  })

  test("the engine's refusals keep their code", async () => {
    const { root, client } = await startServer()
    const cutOff = await post(`${root}api/torrents`, { source: season.magnet().slice(0, -3) })
    expect(cutOff).toMatchObject({ status: 400, json: { error: { code: 'INVALID_LINK' } } })
    const damaged = await upload(`${root}api/torrents`, season.torrentFile().subarray(0, 100))
    expect(damaged).toMatchObject({ status: 400, json: { error: { code: 'INVALID_TORRENT' } } })
    expect(client.torrents).toEqual([])
  })
})

describe('changing', () => {
  test('settings, selection and pausing reach the torrent', async () => {
    const { api, torrent } = await serveTorrent(season)
    const changes = { paused: true, order: 'strict', readAhead: { bytes: 4096 }, onlyAhead: true }
    expect((await patch(api, { ...changes, select: [1] })).json).toMatchObject({ ...changes, wantedBytes: 128 * KiB })
    expect((await patch(`${api}/files/2`, { priority: 7 })).json.priority).toBe(7)
    expect(torrent.files.map(file => file.priority)).toEqual([0, 4, 7])

    await patch(api, { paused: false, onlyAhead: false })
    await torrent.done()
    expect((await ask(`${api}/stats`)).json).toMatchObject({ progress: 1, peers: [{ transport: 'tcp' }] })
    expect((await ask(`${api}/pieces`)).json.states).toBe('mmmmhhhhh')
    expect((await ask(`${api}/pieces?file=1&cells=2`)).json).toEqual({
      first: 4,
      count: 4,
      piecesPerCell: 2,
      states: 'hh',
      availability: [1, 1]
    })
  })

  test('a refused change changes nothing', async () => {
    const { api, torrent } = await serveTorrent(season)
    expect((await patch(api, { paused: true, order: 'strict', select: [3] })).status).toBe(400)
    expect([torrent.paused, torrent.order]).toEqual([false, 'rarest'])
  })

  test('deadlines can be set, reset and cleared', async () => {
    const { api, swarm, torrent } = await serveTorrent(season, { peers: [{ chokes: true }] })
    const states = async () => (await ask(`${api}/pieces`)).json.states
    for (const index of [1, 2, 5]) await patch(`${api}/pieces/${index}`, { deadline: 100 })
    await patch(`${api}/pieces/2`, { deadline: null })
    expect(await states()).toBe('mdmmmdmmm')
    await ask(`${api}/deadlines`, { method: 'DELETE' })
    expect(await states()).toBe('mmmmmmmmm')

    expect((await patch(`${api}/pieces/3`, { priority: 7 })).json).toEqual({ index: 3, held: false, priority: 7 })
    swarm.peers[0].set({ chokes: false })
    await until(() => torrent.hasPiece(3))
  })

  test('pieces can be read and ranges fetched', async () => {
    const { api, swarm } = await serveTorrent(season)
    expect((await ask(`${api}/pieces/2/data`)).body.equals(season.piece(2))).toBe(true)
    expect((await post(`${api}/files/1/prefetch`, { start: 32 * KiB, end: 64 * KiB })).status).toBe(204)
    expect(swarm.piecesAsked).toEqual([2, 5, 6])
    expect((await ask(`${api}/pieces/9`)).status).toBe(404)
  })

  test('limits change one at a time, and null lifts one', async () => {
    const { root, client } = await startServer({}, { limits: { download: 1000, upload: 2000 } })
    expect((await patch(`${root}api/limits`, { upload: 0 })).json).toEqual({ download: 1000, upload: 0 })
    await patch(`${root}api/limits`, { download: null })
    expect(client.limits).toEqual({ download: Infinity, upload: 0 })
  })

  test.each([
    ['', true],
    ['?files=false', true],
    ['?files=true', false]
  ])('after removing with "%s", the files stay: %s', async (query, stay) => {
    const { api, torrent } = await serveTorrent(season, { add: { select: 'all' } })
    await torrent.done()
    const file = path.join(torrent.dir, season.name, 'Show S01E01.mkv')
    expect((await ask(api + query, { method: 'DELETE' })).status).toBe(204)
    expect(fs.existsSync(file)).toBe(stay)
    expect((await ask(api)).status).toBe(404)
  })
})

test('bad input is named in one sentence', async () => {
  const { api, root } = await serveTorrent(season)
  const json = { 'content-type': 'application/json' }
  const cases = [
    [patch(api, { pause: true }), 400, /unrecognized key: "pause"/],
    [patch(api, { paused: 'yes' }), 400, /^"paused" in the body is wrong: expected boolean/],
    [patch(api, { readAhead: 30 }), 400, /"readAhead".*"seconds"/],
    [patch(api, { readAhead: { seconds: 30, constructor: 1 } }), 400, /"readAhead"/],
    [patch(api, null), 400, /^The body is wrong/],
    [patch(`${api}/files/0`, { priority: 8 }), 400, /"priority".*7/],
    [post(`${api}/peers`, { address: 'nowhere' }), 400, /nowhere/],
    [ask(api, { method: 'PATCH', headers: json, body: '{paused: true}' }), 400, /not valid JSON/],
    [ask(api, { method: 'PATCH', body: '{}' }), 415, /Content-Type/],
    [ask(`${api}?files=yes`, { method: 'DELETE' }), 400, /"files" in the query/],
    [ask(`${api}/pieces?cells=0`), 400, /"cells"/],
    [ask(`${api}/files/0/film`), 422, /no MP4 or Matroska index/],
    [ask(api, { method: 'PUT' }), 405, /GET, PATCH, DELETE/],
    [ask(`${root}api/torrent`), 404, /openapi/]
  ]
  for (const [answer, status, message] of cases) {
    expect(await answer).toMatchObject({ status, json: { error: { message: expect.stringMatching(message) } } })
  }
})

test("a film's index is described", async () => {
  const content = torrentOfFile(await generateFilm({ container: 'mp4', duration: 10 }))
  const { json } = await ask(`${(await serveTorrent(content)).api}/files/0/film`)
  expect(json).toMatchObject({ container: 'mp4', duration: expect.closeTo(10, 0) })
  expect(json.tracks.map(track => track.codec)).toEqual(['h264', 'aac'])
  expect(json.timeline.at(-1)).toEqual({ time: json.duration, offset: content.length })
})

test('a cell of the piece map shows the first state that fits and the rarest piece', () => {
  const states = 'held held  held missing  due held  due coming  missing'.split(/ +/)
  expect(foldPieceMap({ states, availability: [3, 2, 0, 5, 1, 1, 4, 9, 7] }, undefined, 5)).toEqual({
    first: 0,
    count: 9,
    piecesPerCell: 2,
    states: 'hpdcm',
    availability: [2, 0, 1, 4, 7]
  })
})

test('metrics give the totals and each torrent', async () => {
  const { root, torrent } = await serveTorrent(season, { add: { select: 'all' } })
  await torrent.done()
  const { text, headers } = await ask(`${root}metrics`)
  expect(headers['content-type']).toMatch(/^text\/plain;.*version=0\.0\.4/)
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'playhead_torrents{state="seeding"} 1',
      'playhead_torrents{state="idle"} 0',
      'playhead_torrents{state="paused"} 0',
      'playhead_limit_bytes_per_second{direction="upload"} +Inf',
      `playhead_downloaded_bytes_total ${torrent.stats().downloaded}`,
      `playhead_torrent_verified_bytes{info_hash="${season.infoHash}"} ${season.length}`
    ])
  )
  const manual = fs.readFileSync(new URL('../../docs/http.md', import.meta.url), 'utf8')
  for (const [, name] of text.matchAll(/^# TYPE (\w+)/gm)) expect(manual).toContain(`\`${name}\``)
})
