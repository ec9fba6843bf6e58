import fs from 'node:fs'
import { afterEach, expect, test, vi } from 'vitest'
import { runningFfmpegs } from '../media/remux/support.js'
import { clockFilm, decodePictures, decodeSound, fitTone, FRAME_TIME } from '../support/clock-film.js'
import { ask, serveTorrent, type Serving } from '../support/http.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

afterEach(() => vi.unstubAllEnvs())

const FILM = {
  container: 'mkv',
  duration: 40,
  sampleRate: 32_000,
  subtitles: { 'a.srt': '1\n00:00:30,500 --> 00:00:31,500\nHello\n' },
  args: [
    '-map 0 -map 1 -map 1 -map 2 -c:a:0 ac3 -c:a:1 flac -c:s copy -metadata:s:a:0 language=ger -metadata:s:a:1 title=Commentary',
    '-c:v libx264 -preset ultrafast -g 48 -b:v 1M -minrate 1M -maxrate 1M -bufsize 1M -x264-params filler=1'
  ].join(' ')
}

async function serveFilm(serving: Serving = {}, bytes?: Buffer) {
  const content = makeTorrent(bytes ?? fs.readFileSync(await clockFilm(FILM)), { name: 'film.mkv' })
  const served = await serveTorrent(content, serving)
  const at = (path: string, query = '') =>
    served.server.links().to('hls', served.torrent, [0, ...path.split('/')]) + query
  return { ...served, content, at }
}

const urlsIn = (playlist: string) => playlist.match(/http:[^"\n]+/g) ?? []

test('a viewer with only a key finds the tracks, and plays from the middle with most of the film missing', async () => {
  const { at, torrent } = await serveFilm({
    server: { token: 'a-long-enough-token' },
    add: { onlyAhead: true, readAhead: { seconds: 2 } }
  })
  const { json: film } = await ask(at('film.json'))
  expect(film).toMatchObject({
    container: 'matroska',
    duration: expect.closeTo(40, 0),
    tracks: [
      { id: 0, kind: 'video', type: expect.stringMatching(/^video\/mp4; codecs="avc1\./) },
      { id: 1, kind: 'audio', label: 'German', language: 'de', type: 'audio/mp4; codecs="ac-3"' },
      { id: 2, kind: 'audio', label: 'Commentary' },
      { id: 3, kind: 'subtitle', cues: at('3/cues.vtt') }
    ]
  })

  const playlists = urlsIn((await ask(`${film.playlist}&copy=0,2`)).text)
  expect(playlists).toEqual(['1/convert', '2/copy', '3/text', '0/copy'].map(path => at(`${path}/index.m3u8`)))
  const [audio, , subtitles, video] = await Promise.all(playlists.map(async url => urlsIn((await ask(url)).text)))
  const segment = async ([init, ...segments]: string[]) =>
    Buffer.concat([(await ask(init)).body, (await ask(segments[15])).body])

  const pictures = await decodePictures(await segment(video))
  expect(pictures).toHaveLength(48)
  expect(pictures[0]).toEqual({ frame: 15 * 48, time: expect.closeTo(15 * 48 * FRAME_TIME, 2) })
  expect(Math.abs(fitTone(await decodeSound(await segment(audio)), 30.7, 32.3).delay)).toBeLessThan(0.001)
  const cues = (await ask(subtitles[15])).text
  expect(cues).toMatch(/^WEBVTT\n\n00:00:30\.500 --> 00:00:31\.500\nHello\n$/)
  expect((await ask(`${film.tracks[3].cues}&from=30&to=32`)).text).toBe(cues)

  const [file] = torrent.files
  expect(file.verifiedBytes).toBeLessThan(file.length / 2)
  expect(torrent.stats().readers).toMatchObject([{ state: 'lingering' }])
})

test('ffmpeg ends when the viewer leaves, and when the server closes', async () => {
  const { at, content, server, torrent } = await serveFilm({
    peers: [{ pieces: new Set(Array.from({ length: 400 }, (_, n) => n).filter(n => n !== 6)) }]
  })
  await ask(at('film.json'))
  const waitsForThePiece = async () => {
    await until(() => runningFfmpegs().length === 1)
    expect([content.pieceCount < 400, torrent.hasPiece(6)]).toEqual([true, false])
  }

  const viewer = new AbortController()
  const left = ask(at('0/convert/0.m4s'), { signal: viewer.signal })
  await waitsForThePiece()
  viewer.abort()
  await expect(left).rejects.toThrow('aborted')
  await until(() => runningFfmpegs().length === 0)

  const stayed = ask(at('0/convert/0.m4s')).catch(() => undefined)
  await waitsForThePiece()
  await server.close()
  expect(runningFfmpegs()).toEqual([])
  await stayed
})

test('a request that finds the queue for ffmpeg full gets Retry-After', async () => {
  const { at } = await serveFilm({
    peers: [{ pieces: new Set(Array.from({ length: 400 }, (_, n) => n).filter(n => n !== 6)) }]
  })
  await ask(at('film.json'))
  // The segment needs the missing piece, so only the request that is one too many is answered.
  const requests = Array.from({ length: 8 + 64 + 1 }, () => ask(at('0/convert/0.m4s')))
  expect(await Promise.any(requests)).toMatchObject({
    status: 503,
    headers: { 'retry-after': '2' },
    json: { error: { code: 'BUSY', message: expect.stringContaining('queue for ffmpeg is full, with 64 waiting') } }
  })
})

test('without ffmpeg, tracks are copied and subtitles read, and a conversion is refused with the reason', async () => {
  const { at } = await serveFilm()
  vi.stubEnv('PATH', tempDir())
  const { json: film } = await ask(at('film.json'))
  expect(film).toMatchObject({ directType: expect.stringContaining('ac-3'), problem: { code: 'PROGRAM_MISSING' } })
  expect(film.playlist).toBeUndefined()
  expect(await ask(film.copyOnlyPlaylist)).toMatchObject({ status: 501, json: { error: film.problem } })
  const playlists = urlsIn((await ask(`${film.copyOnlyPlaylist}?copy=0,2`)).text)
  expect(playlists).toEqual(['2/copy', '3/text', '0/copy'].map(path => at(`${path}/index.m3u8`)))
  const parts = await Promise.all(['init.mp4', '15.m4s'].map(async name => (await ask(at(`2/copy/${name}`))).body))
  expect((await ask(at('3/text/15.vtt'))).text).toContain('Hello')
  vi.unstubAllEnvs()
  expect(fitTone(await decodeSound(Buffer.concat(parts)), 30.7, 32.3).error).toBeLessThan(0.05)
})

test('a file that is no film says so', async () => {
  const { at } = await serveFilm({}, Buffer.from('#EXTM3U\n'))
  const { json: film } = await ask(at('film.json'))
  expect(film).toEqual({ tracks: [], problem: { code: 'UNSUPPORTED', message: expect.stringContaining('VLC') } })
})

test('what does not exist, or makes no sense, is refused', async () => {
  const { at } = await serveFilm()
  const refusals = [
    [at('9/convert/index.m3u8'), 404],
    [at('3/convert/0.m4s'), 404],
    [at('0/convert/20.m4s'), 404],
    [at('0/convert/-1.m4s'), 404],
    [at('1/text/0.vtt'), 404],
    [at('master.m3u8', '?copy=all'), 400],
    [at('master.m3u8', '?audio=9'), 404],
    [at('fragments', '?tracks=0/copy'), 400],
    [at('fragments', '?tracks=0/copy,0/convert&from=0&to=1'), 400],
    [at('fragments', '?tracks=0/flac&from=0&to=1'), 422],
    [at('fragments', '?tracks=3/copy&from=0&to=1'), 404],
    [at('1/packets', '?from=0&to=1'), 404],
    [at('3/cues.vtt'), 400],
    [at('3/cues.vtt', '?from=0&to=61'), 400]
  ] as const
  for (const [url, status] of refusals) expect([url, (await ask(url)).status]).toEqual([url, status])
})
