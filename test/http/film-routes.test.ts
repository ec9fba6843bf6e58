import fs from 'node:fs'
import path from 'node:path'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { MiB } from '../../src/common/units.js'
import { createServer } from '../../src/index.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const srt = (line: string) => `1\n00:00:01,000 --> 00:00:02,000\n${line}\n`
const vtt = (line: string) => `WEBVTT\n\n00:00:01.000 --> 00:00:02.000\n${line}\n`
const ASS = '[Events]\nDialogue: 0,0:00:01.00,0:00:02.00,Default,,0,0,0,,{\\i1}こんにちは\n'
const VIDEO = seededBytes(100_000, 1)

const FILES = {
  'Show E10.mkv': VIDEO,
  'Show E2 #1?.mkv': VIDEO,
  'Show E2 sample.mkv': VIDEO.subarray(0, 1000),
  'Show E2 #1?.hr.srt': iconv.encode(srt('Optičke').replaceAll('\n', '\r\n'), 'windows-1250'),
  'Subs/Show E2.ass': iconv.encode(ASS, 'shift_jis'),
  'notes.txt': 'Not subtitles'
}

async function serve(options = {}, files = FILES) {
  const swarm = await startSwarm(makeTorrent(files))
  const client = quietClient()
  const torrent = await client.add(swarm.torrentFile, { select: 'none' })
  const server = createServer(client, options)
  onCleanup(() => server.close())
  const root = await server.listen({ port: 0 })
  return { swarm, torrent, server, subtitlesAt: `${root}subtitles/${torrent.infoHash}` }
}

async function get(url: string) {
  const response = await fetch(url)
  return [response.status, response.headers.get('content-type'), Buffer.from(await response.arrayBuffer()).toString()]
}

describe('the playlist', () => {
  test('is in viewing order, without samples, and fetches nothing', async () => {
    const { torrent, server } = await serve()
    const links = server.links()
    const [status, type, text] = await get(links.playlist(torrent))
    expect([status, type]).toEqual([200, 'audio/x-mpegurl; charset=utf-8'])
    expect(text.split('\n')).toEqual([
      '#EXTM3U',
      `#EXTINF:-1,${torrent.files[1].name}`,
      links.stream(torrent, torrent.files[1]),
      '#EXTINF:-1,Show E10.mkv',
      links.stream(torrent, torrent.files[0]),
      ''
    ])
    expect(new Set(torrent.pieceMap().states)).toEqual(new Set(['missing']))
  })

  test('and the subtitles have links that open without the token, and do not give it away', async () => {
    const token = 'a-token-that-is-long-enough'
    const { torrent, server } = await serve({ token })
    const [, , text] = await get(server.links().playlist(torrent))
    const urls = [...text.match(/^http:.*/gm), ...server.subtitles(torrent, torrent.files[1]).map(({ url }) => url)]
    expect(text).not.toContain(token)
    expect(await Promise.all(urls.map(async url => (await get(url))[0]))).toEqual([200, 200, 200, 200])
    expect((await get(urls[0].replace(/\?.*/, '')))[0]).toBe(401)
  })
})

describe('subtitles', () => {
  test('come in UTF-8, in their own format or as WebVTT', async () => {
    const { torrent, server, subtitlesAt } = await serve()
    const [croatian, japanese] = server.subtitles(torrent, torrent.files[1])
    expect(croatian).toMatchObject({ label: 'Croatian', language: 'hr' })
    expect(await get(croatian.url)).toEqual([200, 'application/x-subrip; charset=utf-8', srt('Optičke')])
    expect(await get(japanese.url)).toEqual([200, 'text/x-ssa; charset=utf-8', ASS])
    expect(await get(`${subtitlesAt}/3/a.vtt`)).toEqual([200, 'text/vtt; charset=utf-8', vtt('Optičke')])
    expect(await get(`${subtitlesAt}/4/a.vtt`)).toEqual([200, 'text/vtt; charset=utf-8', vtt('<i>こんにちは</i>')])
  })

  test('are not fetched for HEAD', async () => {
    const { torrent, subtitlesAt } = await serve()
    expect((await fetch(`${subtitlesAt}/3/a.vtt`, { method: 'HEAD' })).status).toBe(200)
    expect(new Set(torrent.pieceMap().states)).toEqual(new Set(['missing']))
  })

  test('are not found among other files', async () => {
    const { subtitlesAt } = await serve()
    for (const id of ['0', '5', '6', '-1', 'added-1']) expect((await get(`${subtitlesAt}/${id}/a.vtt`))[0]).toBe(404)
  })

  test('from this machine come first, with every video', async () => {
    const { torrent, server, subtitlesAt } = await serve()
    const file = path.join(tempDir(), 'mine.rus.txt')
    fs.writeFileSync(file, iconv.encode(srt('Привет'), 'windows-1251'))
    await server.addSubtitles(torrent, file)
    const labels = video => server.subtitles(torrent, torrent.files[video]).map(subtitle => subtitle.label)
    expect([labels(0), labels(1), labels(5)]).toEqual([['Russian'], ['Russian', 'Croatian', 'Show E2'], []])
    expect((await get(server.subtitles(torrent, torrent.files[0])[0].url))[2]).toBe(srt('Привет'))
    expect((await get(`${subtitlesAt}/added-1/a.vtt`))[2]).toBe(vtt('Привет'))
  })

  test('that are too large are refused as the torrent’s fault, not the request’s', async () => {
    const { subtitlesAt } = await serve({}, { 'a.mkv': VIDEO, 'a.srt': Buffer.alloc(33 * MiB) })
    const [status, , body] = await get(`${subtitlesAt}/1/a.vtt`)
    expect([status, JSON.parse(body).error.code]).toEqual([422, 'LIMIT_EXCEEDED'])
  })

  test('from this machine are refused with the reason', async () => {
    const { torrent, server } = await serve()
    const dir = tempDir()
    fs.writeFileSync(path.join(dir, 'page.srt'), '<html><!-- Not found --></html>')
    fs.writeFileSync(path.join(dir, 'huge.srt'), '')
    fs.truncateSync(path.join(dir, 'huge.srt'), 33 * MiB)
    const adding = name => expect(server.addSubtitles(torrent, path.join(dir, name))).rejects
    await adding('missing.srt').toThrow(/missing.srt: there is no such file/)
    await adding('.').toThrow(/it is a folder/)
    await adding('page.srt').toThrow(/page.srt holds no subtitles/)
    await adding('huge.srt').toThrow(/over the limit of 32 MiB/)
    expect(server.subtitles(torrent, torrent.files[0])).toEqual([])
  })
})

test("a watched film's subtitles are put beside it, although they are not selected", async () => {
  const { torrent, server } = await serve()
  torrent.select([1])
  await get(server.links().stream(torrent, torrent.files[1]))
  const isThere = (index: number) => fs.existsSync(path.join(torrent.dir, torrent.files[index].path))
  await until(() => isThere(3) && isThere(4))
  expect(fs.readFileSync(path.join(torrent.dir, torrent.files[3].path))).toEqual(FILES['Show E2 #1?.hr.srt'])
  expect([isThere(5), torrent.files[3].priority]).toEqual([false, 0])
})
