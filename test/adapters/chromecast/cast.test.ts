import fs from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { generateFilm } from '../../support/films.js'
import { inOwnInternet } from '../../support/internet.js'
import { run } from '../../support/program.js'
import { cached } from '../../support/temp.js'

let others, season

beforeAll(async () => {
  const plain = await generateFilm({ container: 'mp4', index: 'first', duration: 120, frameRate: 5 })
  const hevc = await generateFilm({ video: 'hevc' })
  const twoSounds = await generateFilm({ audio: ['aac', 'ac3'] })
  const dolby = await cached('chromecast-dolby.mkv', async target => {
    const subtitles = `${target}.srt`
    fs.writeFileSync(subtitles, '1\n00:00:01,000 --> 00:00:02,000\nInside\n')
    const languages = ['-metadata:s:a:1', 'language=jpn', '-metadata:s:s:0', 'language=eng']
    await run('ffmpeg', [
      '-i',
      twoSounds,
      '-i',
      subtitles,
      '-map',
      '0',
      '-map',
      '1',
      '-c',
      'copy',
      ...languages,
      target
    ])
    fs.rmSync(subtitles)
  })
  others = inOwnInternet('../adapters/chromecast/scenarios.ts', 'otherSenders', plain)
  season = inOwnInternet('../adapters/chromecast/scenarios.ts', 'season', [plain, dolby, hevc])
  await Promise.allSettled([others, season])
})

test('the stand-in obeys pychromecast and VLC, and finds fault with subtitles that lack CORS', async () => {
  const { python, vlc, fault } = await others
  expect(python).toEqual({ did: ['SEEK', 'PAUSE', 'STOP'], subtitles: ['WEBVTT\n'] })
  expect(vlc.codecs.sort()).toEqual(['aac', 'h264'])
  expect(fault).toMatch(/no CORS on .*closed\.vtt/)
})

test('Chromecasts are found, and nothing goes to the VPN', async () => {
  const { renderers, speaker, leaked } = await season
  expect(renderers).toMatchObject(
    ['Kitchen', 'Mum & Dad'].map(name => ({ name, address: '192.168.7.3', kind: 'Chromecast' }))
  )
  expect(JSON.stringify(speaker)).toContain('Kitchen plays no video')
  expect(leaked).toEqual([])
})

test('a cast starts where it was left, outlasts its connection, goes on to the next episodes and yields to another app', async () => {
  const { loads, paused, seen, did, faults } = await season
  expect(faults).toEqual([])
  expect(loads.map(({ loaded, at }) => `${loaded.metadata.title} ${at}`)).toEqual([
    'Show.S01E01 40',
    'Show.S01E02 0',
    'Show.S01E03 0',
    'Show.S01E01 0'
  ])
  expect(paused).toMatchObject({ state: 'paused', position: 80 })
  expect(seen).toEqual([true, true, false])
  // Only the last cast, which the terminal has ended, quits the app.
  expect(did.join(' ')).toBe('PAUSE SEEK SEEK PLAY EDIT_TRACKS_INFO SEEK QUIT')
})

test('a film goes as it is, or as HLS with no more converted than must be, in the wanted languages', async () => {
  const { loads, refused, subtitles } = await season
  const ending = (url: string) => url.split('/').at(-1)
  expect(loads.slice(0, 3).map(({ loaded, codecs }) => [ending(loaded.contentId), ...codecs])).toEqual([
    ['file', 'h264', 'aac'],
    ['master.m3u8?copy=0&audio=2', 'h264', 'aac'],
    ['master.m3u8?copy=1&audio=1', 'h264', 'aac']
  ])
  expect(refused.map(ending)).toEqual(['master.m3u8?copy=0,1&audio=1'])
  expect(subtitles.slice(0, 2)).toEqual([expect.stringContaining('Hello'), expect.stringContaining('Inside')])
})
