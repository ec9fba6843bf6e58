import fs from 'node:fs'
import path from 'node:path'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { PlayheadError } from '../../src/common/errors.js'
import { Timeline } from '../../src/common/timeline.js'
import { findIndex, readFilmIndex } from '../../src/media/film-index.js'
import { probe } from '../support/ffprobe.js'
import { generateFilm, type FilmOptions } from '../support/films.js'
import { run } from '../support/program.js'
import { seededBytes, seededRandom } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { box, element, sourceOf, uints } from './containers.js'

const B_FRAMES = ['-bf', '2']
const CLUSTER_ID = '1f43b675'
const CUES_ID = Buffer.from('1c53bb6b', 'hex')

const film = (options: FilmOptions) => generateFilm({ duration: 6, keyframeEvery: 1, ...options })
const bytesOf = async (options: FilmOptions) => fs.readFileSync(await film(options))
const indexOf = (bytes: Buffer) => readFilmIndex(sourceOf(bytes))

function expectRisingTimeline({ timeline, duration }, length) {
  expect(timeline[0]).toEqual({ time: 0, offset: 0 })
  expect(timeline.at(-1)).toEqual({ time: duration, offset: length })
  const falls = timeline
    .slice(1)
    .filter((point, i) => !(point.time > timeline[i].time && point.offset > timeline[i].offset))
  expect(falls).toEqual([])
}

async function expectAsFfprobe(file: string) {
  const bytes = fs.readFileSync(file)
  const [index, expected] = await Promise.all([indexOf(bytes), probe(file)])
  expect(index.duration).toBeCloseTo(expected.duration, 1)
  expect(
    index.tracks.map(track => [track.order, track.kind, track.codec, track.width, track.height, track.channels])
  ).toEqual(expected.streams.map(it => [it.index, it.codec_type, it.codec_name, it.width, it.height, it.channels]))
  const keyframes = expected.packets.filter(packet => packet.isKeyframe)
  expect(keyframes.length).toBeGreaterThan(2)
  expect(index.keyframes).toHaveLength(keyframes.length)
  index.keyframes.forEach(({ time, offset }, i) => {
    expect(time).toBeCloseTo(keyframes[i].time, 5)
    const cluster = () => bytes.lastIndexOf(CLUSTER_ID, keyframes[i].offset, 'hex')
    expect(offset).toBe(index.container === 'mp4' ? keyframes[i].offset : cluster())
  })
  expectRisingTimeline(index, bytes.length)
}

afterEach(() => vi.restoreAllMocks())

describe('agrees with ffprobe', () => {
  test.each<[string, FilmOptions]>([
    ['MP4, index last, with B-frames', { container: 'mp4', args: B_FRAMES }],
    ['MP4, index first', { container: 'mp4', index: 'first', audio: ['aac', 'opus'] }],
    [
      'MP4 with negative composition offsets',
      { container: 'mp4', args: [...B_FRAMES, '-movflags', 'negative_cts_offsets'] }
    ],
    ['MP4 that starts late', { container: 'mp4', args: [...B_FRAMES, '-output_ts_offset', '1.5'] }],
    [
      'MP4, HEVC and 5.1 sound',
      { container: 'mp4', video: 'hevc', audio: ['aac', 'ac3', 'eac3'], args: ['-ac', '6', '-b:a', '192k'] }
    ],
    ['QuickTime', { container: 'mov', video: 'mpeg4', audio: ['aac', 'ac3'] }],
    ['Matroska, Cues last', { container: 'mkv', audio: ['ac3', 'aac'], args: B_FRAMES }],
    ['Matroska, Cues first', { container: 'mkv', index: 'first', video: 'hevc', audio: 'dts' }],
    ['WebM', { container: 'webm' }]
  ])('%s', async (_, options) => expectAsFfprobe(await film(options)))

  test('MP4 cut between keyframes by its edit list', async () => {
    const cut = path.join(tempDir(), 'cut.mp4')
    await run('ffmpeg', ['-ss', '1.5', '-i', await film({ container: 'mp4', args: B_FRAMES }), '-c', 'copy', cut])
    await expectAsFfprobe(cut)
  })
})

describe('tracks', () => {
  test.each(['mkv', 'mp4', 'mov'])('have their language, name and flags in %s', async container => {
    const dir = tempDir()
    fs.writeFileSync(path.join(dir, 'a.srt'), '1\n00:00:01,000 --> 00:00:02,000\nBonjour\n')
    const args = [
      [
        '-i',
        await film({ container: 'mkv', audio: ['ac3', 'aac'], args: B_FRAMES }),
        '-i',
        'a.srt',
        '-map',
        '0',
        '-map',
        '1'
      ],
      [
        '-c',
        'copy',
        '-c:s',
        container === 'mkv' ? 'ass' : 'mov_text',
        '-disposition:a:0',
        '0',
        '-disposition:a:1',
        'default'
      ],
      ['-metadata:s:a:0', 'language=ger', '-metadata:s:a:1', 'language=jpn', '-metadata:s:a:1', 'title=解説'],
      ['-metadata:s:s:0', 'language=eng', `out.${container}`]
    ]
    await run('ffmpeg', args.flat(), { cwd: dir })
    const { tracks } = await indexOf(fs.readFileSync(path.join(dir, `out.${container}`)))
    expect(tracks).toMatchObject([
      { number: 1, kind: 'video', language: undefined },
      { number: 2, kind: 'audio', language: 'de', isDefault: false },
      { number: 3, kind: 'audio', language: 'ja', isDefault: true, name: '解説' },
      { number: 4, kind: 'subtitle', language: 'en', codec: container === 'mkv' ? 'ass' : 'mov_text' }
    ])
  })

  test.each<[FilmOptions, string[]]>([
    [{ container: 'mkv', args: ['-level', '3.1'] }, ['avc1.42c01f', 'mp4a.40.2']],
    [{ container: 'mp4', args: ['-level', '3.1'] }, ['avc1.42c01f', 'mp4a.40.2']],
    [{ container: 'mkv', index: 'first', video: 'hevc', audio: 'dts' }, ['hvc1.1.6.L30.90', undefined]],
    [{ container: 'mp4', audio: 'mp3', args: ['-level', '3.1'] }, ['avc1.42c01f', 'mp4a.40.34']],
    [{ container: 'mp4', video: 'vp9', audio: 'ac3' }, ['vp09.00.10.08', 'ac-3']]
  ])('have RFC 6381 strings: %j', async (options, strings) => {
    const { tracks } = await indexOf(await bytesOf(options))
    expect(tracks.map(track => track.codecString)).toEqual(strings)
  })
})

test.each(['mkv', 'mp4'] as const)('the timeline of %s follows a scene of high bitrate', async container => {
  const file = await film({ container, args: ['-vf', "noise=alls=90:allf=t:enable='between(t,2,3)'", '-qp', '20'] })
  const timeline = new Timeline((await indexOf(fs.readFileSync(file))).timeline)
  const bytesIn = second => timeline.offsetAt(second + 1) - timeline.offsetAt(second)
  expect(bytesIn(2)).toBeGreaterThan(3 * bytesIn(4))
  for (const { time, offset } of (await probe(file)).packets)
    expect(Math.abs(timeline.timeAt(offset) - time)).toBeLessThan(1)
})

describe('finding the index', () => {
  test.each<[FilmOptions, (bytes: Buffer) => number]>([
    [{ container: 'mp4' }, bytes => bytes.lastIndexOf('moov') - 4],
    [{ container: 'mkv' }, bytes => bytes.lastIndexOf(CUES_ID)]
  ])('takes the head, and then one read for all of it: %j', async (options, startOf) => {
    const bytes = await bytesOf(options)
    const source = sourceOf(bytes)
    const span = { start: startOf(bytes), end: bytes.length - 1 }
    const found = await findIndex(source)
    expect(found.span).toEqual(span)
    expect(source.reads).toEqual([{ start: 0, end: 4095 }])
    expect(await found.read()).toBeDefined()
    expect(source.reads.slice(1)).toEqual([span])
  })

  test.each(['mp4', 'mkv'] as const)('reads nothing of the frames when it comes first in %s', async container => {
    const file = await film({ container, index: 'first', duration: 20 })
    const source = sourceOf(fs.readFileSync(file))
    expect(await readFilmIndex(source)).toBeDefined()
    const [firstFrame] = (await probe(file)).packets
    expect(Math.max(...source.reads.map(read => read.end))).toBeLessThan(Math.max(4096, firstFrame.offset))
  })

  test('follows a SeekHead to a second one, and leaves out the attachments after the Cues', async () => {
    const seekHead = (...entries) =>
      element(
        0x114d9b74,
        ...entries.map(([id, at]) => element(0x4dbb, element(0x53ab, uints([id])), element(0x53ac, at)))
      )
    const duration = Buffer.alloc(8)
    duration.writeDoubleBE(600)
    const info = element(0x1549a966, element(0x2ad7b1, 100_000_000), element(0x4489, duration))
    const track = [element(0xd7, 7), element(0x83, 1), element(0x86, 'V_VP8\0'), element(0x22b59d, 'pt-BR')]
    const head = Buffer.concat([info, element(0x1654ae6b, element(0xae, ...track))])
    const cluster = element(0x1f43b675, Buffer.alloc(20_000))
    const clusterAt = seekHead([0, 0]).length + head.length
    const cues = element(
      0x1c53bb6b,
      element(0xbb, element(0xb3, 25), element(0xb7, element(0xf7, 7), element(0xf1, clusterAt)))
    )
    const attachments = element(0x1941a469, Buffer.alloc(5000))
    const cuesAt = clusterAt + cluster.length
    const second = seekHead([0x1c53bb6b, cuesAt], [0x1941a469, cuesAt + cues.length])
    const first = seekHead([0x114d9b74, cuesAt + cues.length + attachments.length])
    const bytes = Buffer.concat([
      element(0x1a45dfa3),
      element(0x18538067, first, head, cluster, cues, attachments, second)
    ])

    const found = await findIndex(sourceOf(bytes))
    expect(bytes.subarray(found.span.start, found.span.end + 1)).toEqual(cues)
    expect(await found.read()).toMatchObject({
      duration: 60,
      tracks: [{ number: 7, codec: 'vp8', language: 'pt-BR', isDefault: true }],
      keyframes: [{ time: 2.5, offset: bytes.indexOf(cluster) }]
    })
  })
})

describe('a long film', () => {
  const FRAMES = 3 * 3600 * 60
  const FRAME_BYTES = 10_000

  /** Three hours at 60 frames a second in 6.5 GB, of which only the index exists. */
  function longMovie(frameCount = FRAMES) {
    const offsets = Array.from({ length: FRAMES / 60 }, (_, chunk) => 2 ** 20 + chunk * 60 * FRAME_BYTES)
    const tables = [
      box('stsd', uints([0, 1]), box('avc1', Buffer.alloc(78))),
      box('stts', uints([0, 1, FRAMES, 1])),
      box('stss', uints([0, FRAMES / 600]), uints(Array.from({ length: FRAMES / 600 }, (_, i) => 1 + 600 * i))),
      box('stsc', uints([0, 1, 1, 60, 1])),
      box('stsz', uints([0, FRAME_BYTES, frameCount])),
      box('co64', uints([0, offsets.length]), uints(offsets.flatMap(offset => [offset / 2 ** 32, offset % 2 ** 32])))
    ]
    const times = uints([0, 0, 0, 60, FRAMES])
    const handler = box('hdlr', uints([0, 0]), Buffer.from('vide'), Buffer.alloc(13))
    const media = box('mdia', box('mdhd', times, uints([0])), handler, box('minf', box('stbl', ...tables)))
    const moov = box('moov', box('mvhd', times, Buffer.alloc(80)), box('trak', box('tkhd', Buffer.alloc(84)), media))
    return sourceOf(moov, 2 ** 20 + FRAMES * FRAME_BYTES)
  }

  test('has offsets beyond 4 GiB', async () => {
    const { keyframes, duration } = await readFilmIndex(longMovie())
    expect(duration).toBe(10_800)
    expect(keyframes.at(-1)).toEqual({ time: 10_790, offset: 2 ** 20 + 10_790 * 60 * FRAME_BYTES })
  })

  test('lets other work run while it is parsed', async () => {
    const found = await findIndex(longMovie())
    await found.read()
    // On this clock every slice is over at once, however fast the machine is.
    let now = 0
    vi.spyOn(performance, 'now').mockImplementation(() => (now += 10))
    let turns = 0
    let timer = setImmediate(function turn() {
      turns++
      timer = setImmediate(turn)
    })
    await found.read()
    clearImmediate(timer)
    expect(turns).toBeGreaterThan(FRAMES / 2000)
  })

  test('stops when it is aborted', async () => {
    const controller = new AbortController()
    const reading = (await findIndex(longMovie(), { signal: controller.signal })).read()
    controller.abort()
    await expect(reading).rejects.toMatchObject({ code: 'ABORTED' })
  })

  test('is refused if it claims four billion frames, or an index of a gigabyte', async () => {
    expect(await readFilmIndex(longMovie(2 ** 32 - 1))).toBeUndefined()
    const source = sourceOf(Buffer.concat([uints([2 ** 30]), Buffer.from('moov')]), 2 ** 32)
    expect(await readFilmIndex(source)).toBeUndefined()
    expect(source.reads).toHaveLength(1)
  })
})

describe('gives no index for', () => {
  test.each<[string, () => Promise<Buffer> | Buffer]>([
    ['AVI', () => bytesOf({ container: 'avi', video: 'mpeg4', audio: 'mp3' })],
    ['fragmented MP4', () => bytesOf({ container: 'mp4', args: ['-movflags', 'frag_keyframe'] })],
    ['live Matroska', () => bytesOf({ container: 'mkv', args: ['-live', '1'] })],
    ['half an MP4', async () => (await bytesOf({ container: 'mp4' })).subarray(0, 30_000)],
    ['half a Matroska file', async () => (await bytesOf({ container: 'mkv' })).subarray(0, 30_000)],
    ['noise', () => seededBytes(10_000, 1)],
    ['three bytes', () => Buffer.from('mkv')],
    ['an empty file', () => Buffer.alloc(0)]
  ])('%s', async (_, make) => expect(await indexOf(await make())).toBeUndefined())
})

test('a failure of the source is not taken for damage', async () => {
  const source = sourceOf(await bytesOf({ container: 'mp4' }))
  const closed = new PlayheadError('CLOSED', 'The torrent was removed.')
  const read = (start, end) => (start === 0 ? source.read(start, end) : Promise.reject(closed))
  await expect(readFilmIndex({ length: source.length, read })).rejects.toBe(closed)
})

test.each<FilmOptions>([
  { container: 'mp4', args: B_FRAMES },
  { container: 'mov', video: 'mpeg4', audio: ['aac', 'ac3'] },
  { container: 'mkv', audio: ['ac3', 'aac'], args: B_FRAMES }
])('a mutated $container file gives a sound index or none, and prints nothing', async options => {
  const original = await bytesOf(options)
  const { span } = await findIndex(sourceOf(original))
  const printed = (['log', 'warn', 'error'] as const).map(method => vi.spyOn(console, method))
  const random = seededRandom(5)
  const below = limit => Math.floor(random() * limit)
  const outcomes = { read: 0, refused: 0 }
  for (let round = 0; round < 400; round++) {
    const bytes = Buffer.from(original)
    for (let count = 1 + below(4); count > 0; count--) {
      const at = below(3) === 0 ? below(700) : span.start + below(span.end - span.start)
      bytes.fill([0, 0xff, below(256)][below(3)], at, Math.min(bytes.length, at + 1 + below(4)))
    }
    const source = sourceOf(bytes)
    const index = await readFilmIndex(source)
    outcomes[index ? 'read' : 'refused']++
    if (index) expectRisingTimeline(index, bytes.length)
    expect(source.reads.filter(({ start, end }) => !(start >= 0 && start <= end && end < bytes.length))).toEqual([])
  }
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(20)
  for (const spy of printed) expect(spy).not.toHaveBeenCalled()
})
