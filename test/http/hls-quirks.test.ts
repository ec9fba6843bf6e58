import fs from 'node:fs'
import { expect, test } from 'vitest'
import { makeRar } from '../support/archives.js'
import {
  clockFilm,
  decodePictures,
  decodeSound,
  fitTone,
  FRAME_TIME,
  samplesOf,
  worstGap
} from '../support/clock-film.js'
import { ask, serveTorrent } from '../support/http.js'
import { extensionOf, framesOf, KEYFRAME_EVERY, quirkyFilm, randomQuirks, type Quirks } from '../support/quirky-film.js'
import { makeTorrent } from '../support/torrents.js'

const SEEDS = Array.from({ length: Number(process.env.HLS_SEEDS ?? 2) }, (_, seed) => seed)
/** Muxers leave up to this much of an encoder's delay in a film. */
const OWN_DELAY = 0.045

const urlsIn = (playlist: string) => playlist.match(/http:[^"\n]+/g) ?? []

/** "0-5 9-12". */
const runsOf = (numbers: number[]) =>
  numbers.map((n, at) => (numbers[at - 1] !== n - 1 ? ` ${n}` : numbers[at + 1] === n + 1 ? '' : `-${n}`)).join('')

async function get(url: string) {
  const answer = await ask(url)
  expect(answer.status, `${url}: ${answer.json?.error?.message}`).toBe(200)
  return answer
}

/** Fetches all that a media playlist names, and checks it against RFC 8216. */
async function fetchRendition(url: string) {
  const { text } = await get(url)
  const target = Number(/^#EXT-X-TARGETDURATION:(\d+)$/m.exec(text)[1])
  const durations = Array.from(text.matchAll(/^#EXTINF:([\d.]+),$/gm), match => Number(match[1]))
  expect(Math.round(Math.max(...durations))).toBeLessThanOrEqual(target)
  const parts = await Promise.all(urlsIn(text).map(async part => (await get(part)).body))
  return { target, duration: durations.reduce((a, b) => a + b), bytes: Buffer.concat(parts) }
}

function expectJoined({ bytes, duration }) {
  expect(bytes.subarray(0, bytes.readUInt32BE()).toString()).toMatch(/^.{4}ftyp.*iso6/s)
  const samples = samplesOf(bytes)
  const [first, last] = [samples[0], samples.at(-1)]
  expect(worstGap(bytes), 'the worst join').toBeLessThan(0.002)
  expect(first.dts / first.timescale, 'the start').toBeLessThan(0.11)
  expect(Math.abs((last.dts + last.duration) / last.timescale - duration), 'the end').toBeLessThan(0.11)
}

/** Every frame from the first keyframe on is shown on time, and stays until the next. Gives when the first was taken. */
async function expectPictures(mp4: Buffer, quirks: Quirks): Promise<number> {
  const pictures = await decodePictures(mp4)
  const shown = pictures.filter(({ frame }, n) => frame !== pictures[n - 1]?.frame)
  const encoded = framesOf(quirks)
  const skipped = encoded.indexOf(shown[0].frame)
  expect(skipped).toBeLessThanOrEqual(quirks.lost ? 2 * KEYFRAME_EVERY + 2 : 0)
  expect(runsOf(shown.map(({ frame }) => frame))).toBe(runsOf(encoded.slice(skipped)))
  const start = shown[0].frame * FRAME_TIME
  expect(Math.max(...shown.map(({ time, frame }) => Math.abs(start + time - frame * FRAME_TIME)))).toBeLessThan(0.002)
  return start
}

async function expectSound(mp4: Buffer, { duration, noSound: [from, to] = [99, 99] }: Quirks, start: number) {
  const sound = await decodeSound(mp4)
  sound.start += start
  // Frames of silence are whole, so the sound after a gap may be early by one.
  const frame = samplesOf(mp4)[1]
  const allowed = OWN_DELAY + (to < duration ? frame.duration / frame.timescale : 0)
  for (const [first, last] of [
    [start, Math.min(from, duration)],
    [Math.max(start, to), duration]
  ]) {
    if (last - first < 1.5) continue
    const { delay, error } = fitTone(sound, first + 0.4, last - 0.4)
    expect(Math.abs(delay), `the delay from ${first} s`).toBeLessThan(allowed)
    expect(error, `a click from ${first} s`).toBeLessThan(0.25)
  }
  const place = (time: number) => Math.max(0, Math.round((time - sound.start) * 48_000))
  const gap = sound.samples.subarray(place(from + 0.4), place(to - 0.4))
  expect(gap.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0)).toBeLessThan(0.001)
}

/** Plays all of a film as a browser that takes every codec would, and as one that takes none. */
async function playThrough(
  quirks: Quirks,
  filesOf = (film: Buffer): Record<string, Buffer> => ({ [`film.${extensionOf(quirks)}`]: film })
) {
  const { server, torrent, api } = await serveTorrent(makeTorrent(filesOf(await quirkyFilm(quirks))))
  const { mainFile } = (await get(`${api}/contents`)).json
  const { json: film } = await get(server.links().to('hls', torrent, [mainFile, 'film.json']))
  expect(film.problem).toBeUndefined()
  const [video, audio] = ['video', 'audio'].map(kind => film.tracks.find(track => track.kind === kind))
  expect(audio).toBeDefined()

  const masters = await Promise.all(['', '0,1'].map(copy => get(`${film.playlist}?copy=${copy}`)))
  const urls = [...new Set(masters.flatMap(({ text }) => urlsIn(text)))]
  const renditions = await Promise.all(urls.map(async url => ({ url, ...(await fetchRendition(url)) })))
  expect(new Set(renditions.map(({ target }) => target)).size).toBe(1)
  const of = ({ id }) => renditions.filter(({ url }) => new RegExp(`/${id}/\\w+/index`).test(url))

  let start = NaN
  for (const rendition of of(video)) start = await expectPictures(rendition.bytes, quirks)
  for (const rendition of of(audio)) await expectSound(rendition.bytes, quirks, start)
  for (const rendition of [...of(video), ...of(audio)]) expectJoined(rendition)
  const ends = [quirks.noPicture, quirks.noSound].map(gap => (gap?.[1] > quirks.duration ? gap[0] : quirks.duration))
  expect(Math.abs(start + film.duration - Math.max(...ends)), 'the duration').toBeLessThan(0.2)
  return film
}

test.each<[string, Quirks]>([
  [
    'an M2TS of 30 Mbit/s whose sound starts late',
    { container: 'm2ts', video: 'h264', audio: 'ac3', duration: 3, noSound: [-1, 0.7], args: '-muxrate 30M' }
  ],
  ['a VOB whose sound starts late', { container: 'vob', video: 'mpeg2', audio: 'ac3', duration: 7, noSound: [-1, 4] }],
  [
    'an AVI whose picture ends early',
    { container: 'avi', video: 'mpeg4', audio: 'mp3', duration: 12, noPicture: [6, 99] }
  ],
  [
    'a recording that begins between keyframes',
    { container: 'ts', video: 'h264', audio: 'aac', duration: 9, lost: 0.05 }
  ],
  ['Matroska with no duration', { container: 'live mkv', video: 'h264', audio: 'ac3', duration: 7 }],
  ['FLAC with a gap', { container: 'mkv', video: 'h264', audio: 'flac', duration: 7, noSound: [2, 5] }]
])('%s plays through', async (_, quirks) => void (await playThrough(quirks)))

test('a subtitle long after the end neither lengthens a film nor keeps it from being copied', async () => {
  const film = await playThrough({ container: 'mkv', video: 'h264', audio: 'aac', duration: 8, cue: 45 })
  expect(film.tracks[0].type).toMatch(/avc1/)
})

test('a recording whose first keyframe comes after seconds plays from there', async () => {
  const args = '-c:v libx264 -preset veryfast -x264-params keyint=120:scenecut=0 -c:a aac'
  const whole = fs.readFileSync(await clockFilm({ container: 'ts', args, duration: 10 }))
  const { server, torrent } = await serveTorrent(makeTorrent(whole.subarray(whole.length / 20), { name: 'film.ts' }))
  const { bytes } = await fetchRendition(server.links().to('hls', torrent, [0, 0, 'convert', 'index.m3u8']))
  expect(runsOf((await decodePictures(bytes)).map(({ frame }) => frame))).toBe(' 120-239')
})

test('a film in RAR volumes plays through', async () => {
  const quirks = { container: 'live mkv', video: 'h264', audio: 'ac3', duration: 7 } as const
  await playThrough(quirks, film => makeRar({ 'film.mkv': film }, { volumeSize: 30_000 }))
})

test("a DVD's title plays through its parts", async () => {
  const cut = 128 * 2048
  await playThrough({ container: 'vob', video: 'mpeg2', audio: 'ac3', duration: 7, noSound: [-1, 4] }, film => ({
    'VIDEO_TS/VTS_01_1.VOB': film.subarray(0, cut),
    'VIDEO_TS/VTS_01_2.VOB': film.subarray(cut)
  }))
})

test.each(SEEDS.map(seed => [seed, JSON.stringify(randomQuirks(seed))]))('seed %i plays through: %s', async seed => {
  await playThrough(randomQuirks(seed))
})
