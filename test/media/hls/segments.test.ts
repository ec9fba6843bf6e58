import path from 'node:path'
import { describe, expect, test } from 'vitest'
import {
  AAC,
  clockFilm,
  decodePictures,
  decodeSound,
  fitTone,
  FRAME_TIME,
  H264,
  HEVC_10_BIT,
  worstGap,
  type ClockFilm
} from '../../support/clock-film.js'
import { run } from '../../support/program.js'
import { tempDir } from '../../support/temp.js'
import { initOf, openFilm, segmentOf, signal, wholeTrack } from '../remux/support.js'

const DURATION = 7
const FRAMES = 168
/** Slipping by one sample at a join gives an error of 0.06 or more. */
const CLEAN = 0.05

const AC3_MKV = { container: 'mkv', args: `${H264} -c:a ac3 -ac 6`, duration: DURATION }
/** DTS frames last no whole number of milliseconds. */
const LATE_HEVC_MKV = {
  container: 'mkv',
  args: `${HEVC_10_BIT} -c:a dca -strict -2 -output_ts_offset 7.3`,
  duration: DURATION
}
const AAC_MKV = { container: 'mkv', args: `${H264} ${AAC}`, duration: DURATION, sampleRate: 44_100 }
const LATE_MP4 = { container: 'mp4', args: `${H264} -c:a eac3 -output_ts_offset 3`, duration: DURATION }
const WEBM = { container: 'webm', args: '-c:v libvpx-vp9 -deadline realtime -g 55 -c:a libopus', duration: DURATION }
const TRUEHD_MKV = { container: 'mkv', args: `${H264} -c:a truehd -strict -2 -ac 6`, duration: DURATION }
const AVI = { container: 'avi', args: '-c:v mpeg4 -g 55 -c:a libmp3lame', duration: DURATION }
const TS = { container: 'ts', args: `${H264} -c:a ac3`, duration: DURATION }

async function cut(made: ClockFilm, id: number, mode: 'copy' | 'convert') {
  const { film } = await openFilm(await clockFilm(made))
  expect(film.plan.segments.length).toBeGreaterThan(1)
  return wholeTrack(film, id, mode)
}

describe('segments that are asked for from last to first', () => {
  test.each([
    ['H.264 with open GOPs in Matroska', 'copy', AC3_MKV],
    ['HEVC that starts late', 'copy', LATE_HEVC_MKV],
    ['HEVC that starts late', 'convert', LATE_HEVC_MKV],
    ['an MP4 that starts late', 'copy', LATE_MP4],
    ['VP9', 'copy', WEBM],
    ['an AVI without sound', 'convert', { ...AVI, args: '-c:v mpeg4 -g 55 -an' }],
    ['a transport stream', 'convert', TS]
  ] as const)('show each frame once and on time: %s (%s)', async (_, mode, made) => {
    const mp4 = await cut(made, 0, mode)
    const pictures = await decodePictures(mp4)
    expect(pictures.map(({ frame }) => frame)).toEqual([...Array(FRAMES).keys()])
    for (const { time, frame } of pictures) expect(Math.abs(time - frame * FRAME_TIME)).toBeLessThan(0.001)
    expect(worstGap(mp4)).toBeLessThan(0.0001)
  })

  // The delay is that of the film itself: ffmpeg leaves some encoders' own delay in the file.
  test.each([
    ['AC-3 5.1', 'convert', AC3_MKV, 0],
    ['DTS that starts late', 'convert', LATE_HEVC_MKV, 512 / 48_000],
    ['AAC at 44.1 kHz', 'copy', AAC_MKV, 0],
    ['AAC at 44.1 kHz', 'convert', AAC_MKV, 0],
    ['E-AC-3 in an MP4 that starts late', 'convert', LATE_MP4, 0],
    ['5.1 TrueHD', 'convert', TRUEHD_MKV, 0],
    ['MP3 in an AVI', 'convert', AVI, 1105 / 48_000],
    ['AC-3 in a transport stream', 'convert', TS, 0]
  ] as const)('sound on time, without a click: %s (%s)', async (_, mode, made, ownDelay) => {
    const mp4 = await cut(made, 1, mode)
    const { delay, error } = fitTone(await decodeSound(mp4), 0.2, DURATION - 0.2)
    expect(Math.abs(delay - ownDelay)).toBeLessThan(0.001)
    expect(error).toBeLessThan(CLEAN)
    expect(worstGap(mp4)).toBe(0)
  })

  // ffmpeg 5 makes room for Opus's delay by starting the picture that much later. Newer versions do not.
  test('sound on time, without a click: Opus (convert)', async () => {
    const { film } = await openFilm(await clockFilm(WEBM))
    const mp4 = await wholeTrack(film, 1, 'convert')
    const { delay, error } = fitTone(await decodeSound(mp4), 0.2, DURATION - 0.2)
    expect(Math.abs(delay + film.plan.start)).toBeLessThan(0.001)
    expect(error).toBeLessThan(CLEAN)
    expect(worstGap(mp4)).toBe(0)
  })
})

test('a converted segment plays by itself, as 8-bit H.264', async () => {
  const { film } = await openFilm(await clockFilm(LATE_HEVC_MKV))
  const input = Buffer.concat([await initOf(film, 0, 'convert'), await segmentOf(film, 0, 'convert', 1)])
  const entries = ['-show_entries', 'stream=codec_name,pix_fmt', '-of', 'csv=p=0']
  expect(await run('ffprobe', ['-v', 'error', ...entries, '-'], { input })).toBe('h264,yuv420p\n')
  const frames = (await decodePictures(input)).map(({ frame }) => frame)
  expect(frames).toEqual(Array.from({ length: 55 }, (_, n) => 55 + n))
})

test.each([
  ['convert', '-c:a ac3'],
  ['copy', `${AAC} -ac 6`]
] as const)('sound that starts late and ends early is filled out with silence (%s)', async (mode, codec) => {
  const mp4 = await cut({ container: 'mkv', args: `${H264} ${codec}`, duration: DURATION, sound: [1, 4] }, 1, mode)
  const sound = await decodeSound(mp4)
  const loudest = (from: number, to: number) =>
    sound.samples.subarray(from * 48_000, to * 48_000).reduce((most, sample) => Math.max(most, Math.abs(sample)), 0)

  expect(sound.samples.length / 48_000).toBeCloseTo(DURATION, 1)
  expect(Math.max(loudest(0, 0.9), loudest(4.1, DURATION))).toBeLessThan(0.001)
  expect(Math.abs(fitTone(sound, 1.2, 3.8).delay)).toBeLessThan(0.001)
  expect(worstGap(mp4)).toBe(0)
})

test('copied FLAC states its sample size, without which Chromium refuses it', async () => {
  const { film } = await openFilm(await clockFilm({ container: 'mkv', args: `${H264} -c:a flac`, duration: 1 }))
  const init = await initOf(film, 1, 'copy')
  expect(init.readUInt16BE(init.indexOf('fLaC') + 22)).toBe(24)
})

test('what a trimmed MP4 hides before its start stays hidden', async () => {
  const trimmed = path.join(tempDir(), 'trimmed.mp4')
  await run('ffmpeg', ['-v', 'error', '-ss', '1.001', '-i', await clockFilm(AAC_MKV), '-an', '-c', 'copy', trimmed])
  const { film } = await openFilm(trimmed)
  expect(film.plan.isCutAtKeyframes).toBe(false)
  const pictures = await decodePictures(await wholeTrack(film, 0, 'convert'))
  expect(pictures.map(({ frame }) => frame)).toEqual([...Array(FRAMES).keys()].slice(24))
  expect(pictures[0].time).toBeLessThan(FRAME_TIME)
})

test('H.264 with open GOPs is converted even for a browser that takes H.264', async () => {
  const { film } = await openFilm(await clockFilm(AC3_MKV))
  expect(await film.modeFor(film.plan.tracks[0], [0], signal)).toBe('convert')
})

test('sound that is stored well before its picture is found', async () => {
  const made = { container: 'mkv', args: `${H264} -c:a ac3 -audio_preload 1500000`, duration: DURATION }
  const { error } = fitTone(await decodeSound(await cut(made, 1, 'convert')), 0.2, DURATION - 0.2)
  expect(error).toBeLessThan(CLEAN)
})
