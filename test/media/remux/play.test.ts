import fs from 'node:fs'
import path from 'node:path'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { PlayheadError } from '../../../src/common/errors.js'
import type { Mode } from '../../../src/common/fragments.js'
import { KiB } from '../../../src/common/units.js'
import { readFilmIndex } from '../../../src/media/film-index.js'
import type { RemuxedFilm } from '../../../src/media/remux/remuxed-film.js'
import { copiedType, directType } from '../../../src/media/remux/tracks.js'
import { AAC, clockFilm, decodePictures, decodeSound, fitTone, FRAME_TIME } from '../../support/clock-film.js'
import { HEVC_10_BIT, samplesOf, worstGap } from '../../support/clock-film.js'
import { run } from '../../support/program.js'
import { seededBytes } from '../../support/random.js'
import { cached, tempDir } from '../../support/temp.js'
import { until } from '../../support/until.js'
import { openFilm, runningFfmpegs, signal } from './support.js'

const DURATION = 9
const GOP = 55
const FRAMES = 216
const CLEAN = 0.05
const X264 = `-c:v libx264 -preset veryfast -x264-params keyint=${GOP}:scenecut=0`
const filmWith = (sound: string, more = {}) => clockFilm({ container: 'mkv', args: `${X264} ${sound}`, ...more })

/** What a viewer gets for a seek to the first of these seconds, and for going on to each of the others. */
async function play(film: RemuxedFilm, modes: Mode[], ...[from, ...stops]: number[]) {
  const tracks = modes.map((mode, id) => ({ id, mode }))
  const lanes = modes.map((): Buffer[] => [])
  const pids = new Set<string>()
  let [start, hasEnded] = [from, false]
  for (const end of stops) {
    for await (const part of film.play({ tracks, start, end, viewer: 'one', continues: start > from }, signal)) {
      if (part) lanes[part.lane].push(...part.bytes)
      else hasEnded = true
      if (end < DURATION) for (const { pid } of runningFfmpegs()) pids.add(pid)
    }
    start = end
  }
  return { lanes: lanes.map(parts => Buffer.concat(parts)), hasEnded, processes: pids.size }
}

async function expectPictures(mp4: Buffer, first: number) {
  const pictures = await decodePictures(mp4)
  expect(pictures.map(({ frame }) => frame)).toEqual([...Array(FRAMES).keys()].slice(first))
  for (const { time, frame } of pictures) expect(Math.abs(time - frame * FRAME_TIME)).toBeLessThan(0.001)
}

async function expectSound(mp4: Buffer, from: number, { to = DURATION - 0.2, allowed = 0.001 } = {}) {
  const { delay, error } = fitTone(await decodeSound(mp4), from, to)
  expect(Math.abs(delay)).toBeLessThan(allowed)
  expect(error).toBeLessThan(CLEAN)
  expect(worstGap(mp4)).toBe(0)
}

describe('after a seek', () => {
  test('the picture is copied from its keyframe, and one process converts the sound for every response', async () => {
    const { film, source } = await openFilm(await filmWith('-c:a eac3 -ac 6'))
    const { lanes, hasEnded, processes } = await play(film, ['copy', 'flac'], 3.3, 4, 5.1, 20)
    await expectPictures(lanes[0], GOP)
    await expectSound(lanes[1], 3.3)
    expect(samplesOf(lanes[0]).filter(sample => sample.number_in_traf === 0).length).toBeGreaterThan(3)
    expect([hasEnded, processes, source.followed]).toEqual([true, 1, [film.plan.keyframes[1].offset]])
  })

  test('a converted picture starts just before the moment, and takes one process too', async () => {
    const { film } = await openFilm(await filmWith('-c:a eac3 -ac 6'))
    await film.rendition(0, 'convert').init(signal)
    const { lanes, processes } = await play(film, ['convert', 'convert'], 3.3, 4, 20)
    await expectPictures(lanes[0], Math.ceil(3.05 / FRAME_TIME))
    await expectSound(lanes[1], 3.3)
    expect(processes).toBeLessThanOrEqual(2)
  })

  test('the process of the seek before has ended, and a run that has gone is joined without a click', async () => {
    const { film } = await openFilm(await filmWith('-c:a ac3', { sampleRate: 44_100 }))
    await play(film, ['copy', 'flac'], 0, 1)
    const [before] = runningFfmpegs()
    const [, first] = (await play(film, ['copy', 'flac'], 2.5, 4)).lanes
    await until(() => runningFfmpegs().every(({ pid }) => pid !== before.pid))
    const [, second] = (await play(film, ['copy', 'flac'], 4, 20)).lanes

    // A browser lets the later frames replace the earlier.
    const [early, late] = [await decodeSound(first), await decodeSound(second)]
    const kept = early.samples.subarray(0, Math.round((late.start - early.start) * 48_000))
    const { delay, error } = fitTone({ ...early, samples: Float32Array.from([...kept, ...late.samples]) }, 2.5, 6)
    expect(Math.abs(delay)).toBeLessThan(0.001)
    expect(error).toBeLessThan(CLEAN)
  })
})

describe('copied sound', () => {
  const GAP = "-af aselect='not(between(t,3,5))'"
  test.each([
    ['AC-3', '-c:a ac3 -ac 6', 'ac3,6'],
    ['E-AC-3', '-c:a eac3 -ac 6', 'eac3,6'],
    ['MP3', '-c:a libmp3lame -b:a 192k', 'mp3,1'],
    ['Opus', '-c:a libopus -b:a 128k', 'opus,1'],
    ['FLAC', '-c:a flac', 'flac,1']
  ])('in %s has its gaps filled, and stays within 40 ms', async (_, args, described) => {
    const { film } = await openFilm(await filmWith(`${args} ${GAP}`))
    const [, input] = (await play(film, ['copy', 'copy'], 0, 20)).lanes
    const entries = '-v error -show_entries stream=codec_name,channels -of csv=p=0 -'
    expect(await run('ffprobe', entries.split(' '), { input })).toContain(described)
    const sound = await decodeSound(input)
    expect(worstGap(input)).toBe(0)
    expect(Math.abs(fitTone(sound, 0.5, 2.7).delay)).toBeLessThan(0.01)
    expect(Math.abs(fitTone(sound, 5.5, 8.5).delay)).toBeLessThan(0.04)
    expect(Math.max(...sound.samples.subarray(3.5 * 48_000, 4.5 * 48_000))).toBeLessThan(0.001)
  })
})

describe('a film from mkvmerge', () => {
  const ASS =
    '[Script Info]\nScriptType: v4.00+\n\n[Events]\nFormat: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\nDialogue: 0,0:00:03.00,0:00:05.00,Default,,0,0,0,,{\\k20}Sign\n'
  const FONT_BYTES = 600 * KiB

  async function merged(...options: string[]) {
    const dir = tempDir()
    const [film, font, subtitles] = ['film.mkv', 'font.ttf', 'a.ass'].map(name => path.join(dir, name))
    fs.writeFileSync(font, seededBytes(FONT_BYTES))
    fs.writeFileSync(subtitles, ASS)
    const inputs = [await filmWith(AAC), '--compression', '0:zlib', subtitles, '--attach-file', font]
    await run('mkvmerge', ['-q', '-o', film, ...options, ...inputs])
    return openFilm(film)
  }

  test.each([
    ['EBML lacing', '--engage lacing_ebml', 'copy'],
    ['Xiph lacing', '--engage lacing_xiph', 'flac'],
    ['block groups and packed frames', '--engage no_simpleblocks --compression -1:zlib', 'copy']
  ] as const)('plays with %s, and its fonts are not read', async (_, options, mode) => {
    const { film, source } = await merged(...options.split(' '))
    const { lanes } = await play(film, ['copy', mode], 0, 20)
    await expectPictures(lanes[0], 0)
    await expectSound(lanes[1], 0.2, { allowed: 0.025 })
    expect(source.reads.filter(({ start, end }) => start <= FONT_BYTES / 2 && FONT_BYTES / 2 <= end)).toEqual([])
  })

  test("gives a subtitle track's header and its packets, unpacked", async () => {
    const { header, packets } = (await merged()).film.subtitles(2, { start: 4, end: 6 }, signal)
    const found = []
    for await (const some of packets) found.push(...some.map(packet => ({ ...packet, data: String(packet.data) })))
    expect(String(header)).toContain('[Script Info]')
    expect(found).toMatchObject([{ time: expect.closeTo(3, 1), duration: 2, data: '0,0,Default,,0,0,0,,{\\k20}Sign' }])
  })
})

test('after an hour, copied and converted sound is where it was', async () => {
  // Frames at 44.1 kHz last no whole number of milliseconds. The only sound is a tone from 3600 s on.
  const file = await cached('an-hour.mkv', target => {
    const inputs = '-f lavfi -i color=s=32x32:r=1/2:d=3604 -f lavfi -i sine=r=44100:d=4,adelay=3600000'
    return run('ffmpeg', `-v error ${inputs} -g 2 -bf 0 -c:a ac3_fixed -b:a 32k`.split(' ').concat(target))
  })
  const { film } = await openFilm(file)
  for (const [mode, start] of [
    ['copy', 0],
    ['flac', Number(process.env.HOUR_FROM ?? 3400)]
  ] as const) {
    const request = { tracks: [{ id: 1, mode }], start, end: Infinity, viewer: 'one', continues: false }
    const parts: Buffer[][] = []
    for await (const part of film.play(request, signal)) if (part) parts.push(part.bytes)
    const whole = Buffer.concat(parts.flat())
    expect(worstGap(whole)).toBe(0)
    // A fragment may be a single frame, so it takes this many to be sure of the last four seconds.
    const end = parts.slice(1).slice(-200).flat()
    const { start: first, samples } = await decodeSound(Buffer.concat([parts[0][0], ...end]))
    expect(Math.abs(first + samples.findIndex(sample => sample > 0.02) / 48_000 - 3600)).toBeLessThan(0.01)
  }
})

test('an MP4 tagged hev1 is described as that, and copied as hvc1', async () => {
  const file = await clockFilm({ container: 'mp4', args: `${HEVC_10_BIT} -tag:v hev1 -an`, duration: 1 })
  const { film, source } = await openFilm(file)
  expect(directType(await readFilmIndex(source))).toMatch(/"hev1\.2\./)
  expect(copiedType(film.plan, film.plan.tracks[0])).toMatch(/"hvc1\.2\./)
  const [mp4] = (await play(film, ['copy'], 0, 20)).lanes
  expect([mp4.includes('hvc1'), mp4.includes('hev1'), (await decodePictures(mp4)).length]).toEqual([true, false, 24])
})

test.each([
  ['m4a', 'alac'],
  ['wma', 'wmav2 -b:a 192k'],
  ['aiff', 'pcm_s16be'],
  ['wv', 'wavpack']
])('music in .%s is converted from any moment', async (container, codec) => {
  const { film } = await openFilm(await clockFilm({ container, args: `-vn -c:a ${codec}`, sampleRate: 44_100 }))
  expect(film.plan.end - film.plan.start).toBeCloseTo(DURATION, 0)
  const { lanes, hasEnded } = await play(film, ['flac'], 4, 20)
  await expectSound(lanes[0], 4, { allowed: 0.05 })
  expect(hasEnded).toBe(true)
})

describe('damage', () => {
  test('costs a Matroska film only the rest of the cluster', async () => {
    const bytes = fs.readFileSync(await filmWith(AAC))
    const { keyframes } = await readFilmIndex((await openFilm(bytes)).source)
    bytes.fill(0, (keyframes[1].offset + keyframes[2].offset) >> 1, keyframes[2].offset)
    const { lanes } = await play((await openFilm(bytes)).film, ['copy', 'copy'], 0, 20)
    const late = samplesOf(lanes[0]).filter(sample => sample.cts / sample.timescale > (2 * GOP - 0.5) * FRAME_TIME)
    expect([late.length, worstGap(lanes[0]), worstGap(lanes[1])]).toEqual([FRAMES - 2 * GOP, 0, 0])
  })

  test.each(['mkv', 'mp4'])('anywhere in an %s ends in fragments or in a clear error', async container => {
    const whole = fs.readFileSync(await clockFilm({ container, args: `${X264} -c:a aac -b:a 16k`, duration: 3 }))
    const edits = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { minLength: 1, maxLength: 30 })
    const property = fc.asyncProperty(edits, async changes => {
      const bytes = Buffer.from(whole)
      for (const [at, value] of changes) bytes[at] = value
      const index = await readFilmIndex({
        length: bytes.length,
        read: async (start, end) => bytes.subarray(start, end + 1)
      })
      // Without one, the film is ffmpeg's to read.
      if (!index?.keyframes.length) return
      const playing = openFilm(bytes).then(({ film }) => play(film, ['copy', 'copy'], 0, 60))
      await playing.catch(error => expect(error, error.stack).toBeInstanceOf(PlayheadError))
    })
    await fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 100) })
  })
})
