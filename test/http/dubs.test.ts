import fs from 'node:fs'
import { expect, test } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { initOf, openFilm, segmentOf, sourceOf } from '../media/remux/support.js'
import { AAC, clockFilm, decodeSound, fitTone, worstGap } from '../support/clock-film.js'
import { ask, serveTorrent } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const DURATION = 20
const bytesOf = async (container: string, args: string, sampleRate?: number) =>
  fs.readFileSync(await clockFilm({ container, args, duration: DURATION, sampleRate }))
const silentFilm = () => bytesOf('mkv', '-c:v libx264 -preset ultrafast -g 48 -an')

// The delay is the encoder's, which these files do not state.
test.each([
  ['mka', '-c:a ac3', 48_000, 0, true],
  ['ac3', '-c:a ac3 -b:a 640k', 48_000, 256, true],
  ['dts', '-c:a dca -strict -2 -ac 2', 48_000, 512, true],
  ['flac', '-c:a flac', 48_000, 0, false],
  ['aac', AAC, 44_100, 1024, false]
])('a dub in .%s is on time after a seek, and its segments join', async (extension, args, rate, delay, skips) => {
  const dub = sourceOf(await bytesOf(extension, `-vn ${args}`, rate))
  const { film } = await openFilm(await silentFilm(), { dubs: [{ source: dub, extension, label: 'Dub' }] })
  expect(dub.reads).toEqual([])

  const segments = [await segmentOf(film, 1, 'convert', 7), await segmentOf(film, 1, 'convert', 8)]
  const mp4 = Buffer.concat([await initOf(film, 1, 'convert'), ...segments])
  const fit = fitTone(await decodeSound(mp4), 14.7, 18.3)
  expect(Math.abs(fit.delay - delay / rate)).toBeLessThan(extension === 'mka' ? 0.006 : 0.001)
  expect(fit.error).toBeLessThan(0.05)
  expect(worstGap(mp4)).toBe(0)
  const middle = dub.length / 2
  if (skips) expect(dub.reads.filter(({ start, end }) => start <= middle && middle <= end)).toEqual([])
})

test('dubs are sound tracks of the film; a short one ends in silence, and a damaged one is refused', async () => {
  const short = (await bytesOf('ac3', '-vn -c:a ac3 -b:a 640k', 48_000)).subarray(0, 300_000)
  const files = { 'Film.mkv': await silentFilm(), 'RUS Sound/[Team]/Film.ac3': short, 'Film.de.mka': seededBytes(9000) }
  const { server, torrent } = await serveTorrent(makeTorrent(files))
  const at = (path: string) => server.links().to('hls', torrent, [0, ...path.split('/')])

  const { json: film } = await ask(at('film.json'))
  expect(film.directType).toBeUndefined()
  expect(film.tracks.slice(1)).toMatchObject([
    { id: 1, kind: 'audio', label: 'Russian, Team', language: 'ru' },
    { id: 2, kind: 'audio', label: 'German' }
  ])
  expect((await ask(`${film.playlist}?copy=0,1`)).text).toContain(`CHANNELS="2",URI="${at('1/convert/index.m3u8')}"`)
  const parts = await Promise.all(['init.mp4', '6.m4s'].map(async name => (await ask(at(`1/convert/${name}`))).body))
  const { samples } = await decodeSound(Buffer.concat(parts))
  expect([Math.round(samples.length / 48_000), samples.every(sample => sample === 0)]).toEqual([2, true])
  expect(await ask(at('2/convert/init.mp4'))).toMatchObject({ status: 422, text: expect.stringContaining('.mka') })
})

test("a dub is fetched around the picture's place, and another episode's not at all", async () => {
  const names = ['Show - 01.avi', 'Show - 02.avi', 'Dub/Show - 01.ac3', 'Dub/Show - 02.ac3']
  const length = 4096 * KiB
  const content = makeTorrent(Object.fromEntries(names.map(name => [name, seededBytes(length, name)])), {
    pieceLength: 16 * KiB
  })
  const { torrent, url } = await serveTorrent(content, { server: { selectOnPlay: false } })
  const [, , dub, other] = torrent.files
  const place = 3000 * KiB

  await ask(url, { headers: { range: `bytes=${place}-${place + 999}` } })
  await until(() => dub.has({ start: 0, end: 0 }) && dub.has({ start: place, end: place + 30 * KiB }))
  expect(dub.verifiedBytes).toBeLessThan(length / 10)
  expect(other.verifiedBytes).toBe(0)
})
