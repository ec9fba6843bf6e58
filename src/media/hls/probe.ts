import { MiB } from '../../common/units.js'
import type { ByteSource } from '../byte-source.js'
import type { FilmIndex, Track } from '../film.js'
import { languageTag } from '../languages.js'
import { containerOf } from './demuxers.js'
import type { Ffmpeg } from './ffmpeg.js'
import { ffprobe, SHOW_PACKETS, SHOW_STREAMS, type Input, type Report, type Stream } from './ffprobe.js'
import { isMpeg, isPlausible, makePlan, unsupported, type Ending, type Plan } from './plan.js'
import { DEEP_PROBING, FROM_FIRST_KEYFRAME, PROBING } from './segmenter.js'

/** Enough packets to hold the first of the picture, unless it starts late. */
const FIRST_PACKETS = ['-read_intervals', '%+#32']
/** These declare no streams, so one is known only once a packet of it has been read. */
const HEADERLESS = ['mpeg', 'flv']
/** The most that is downloaded only to learn when a film ends. */
const MAX_MEASURED_BYTES = 32 * MiB

/** Plans a film that has no index we can read, from what ffprobe finds at its two ends. */
export async function planByProbing(ffmpeg: Ffmpeg, source: ByteSource, signal: AbortSignal): Promise<Plan> {
  const demuxer = await containerOf(source, signal)
  if (!demuxer) throw unsupported('it is not Matroska, MP4, AVI, MPEG, WMV, FLV or Ogg')
  const input = { source, demuxer }
  const { report, probing } = await findStreams(ffmpeg, input, signal)
  // A transport stream may declare sound that it never carries.
  const streams = report.streams.filter(stream => !stream.disposition.attached_pic && !isUnheard(stream, demuxer))
  const tracks = streams.map(toTrack)
  const video = streams.find(stream => stream.codec_type === 'video')
  if (!video) throw unsupported('it has no picture')

  const startsWithKeyframe = report.packets.find(packet => packet.stream === video.index)?.isKey
  const [start, ending] = await Promise.all([
    (startsWithKeyframe ? video.start_time : undefined) ?? firstPicture(ffmpeg, input, probing, video, signal),
    findEnding(ffmpeg, input, report, tracks, signal)
  ])
  const origin = isMpeg(demuxer) ? report.format.start_time : undefined
  return { ...makePlan(demuxer, tracks, { start, ...ending }, []), probing, origin }
}

/** When the picture and the sound of an indexed film end, by the packets from its last keyframe on. */
export async function measureEnding(
  ffmpeg: Ffmpeg,
  source: ByteSource,
  { container, tracks, keyframes }: FilmIndex,
  signal: AbortSignal
): Promise<Ending | undefined> {
  const last = keyframes.at(-1)
  if (!last || source.length - last.offset > MAX_MEASURED_BYTES) return undefined
  const args = ['-nofind_stream_info', ...SHOW_PACKETS, '-read_intervals', `${Math.max(0, last.time).toFixed(6)}%`]
  return endingOf(await ffprobe(ffmpeg, { source, demuxer: container }, args, signal), tracks)
}

/** Reads further into the film if there is a sign of sound that starts late. */
async function findStreams(
  ffmpeg: Ffmpeg,
  input: Input,
  signal: AbortSignal
): Promise<{ report: Report; probing: readonly string[] }> {
  const probe = async (probing: readonly string[]): ReturnType<typeof findStreams> => ({
    probing,
    report: await ffprobe(ffmpeg, input, [...probing, ...SHOW_STREAMS, ...SHOW_PACKETS, ...FIRST_PACKETS], signal)
  })
  const heardIn = ({ streams }: Report): number => streams.filter(stream => stream.channels).length

  const shallow = await probe(PROBING)
  const { streams } = shallow.report
  const isLacking = (kind: Stream['codec_type']): boolean => streams.every(stream => stream.codec_type !== kind)
  const mayHideMore = HEADERLESS.includes(input.demuxer) && (isLacking('audio') || isLacking('video'))
  if (!mayHideMore && streams.every(stream => stream.channels !== 0)) return shallow
  const deep = await probe(DEEP_PROBING)
  return isLacking('video') || heardIn(deep.report) > heardIn(shallow.report) ? deep : shallow
}

function isUnheard(stream: Stream, demuxer: string): boolean {
  return stream.channels === 0 && demuxer === 'mpegts'
}

/** A recording begins wherever it was started, and nothing can be shown before its first keyframe. */
async function firstPicture(
  ffmpeg: Ffmpeg,
  input: Input,
  probing: readonly string[],
  video: Stream,
  signal: AbortSignal
): Promise<number> {
  const picture = ['-vf', `${FROM_FIRST_KEYFRAME},scale=2:2`, '-frames:v', '1', '-c:v', 'rawvideo']
  const outputArgs = ['-map', `0:${video.index}`, ...picture, '-fps_mode', 'passthrough', '-enc_time_base', '1/90000']
  const job = { ...input, inputArgs: ['-nostdin', '-copyts', ...probing], outputArgs, asPackets: true }
  const [first] = (await ffmpeg.run({ ...job, mayDecodeNothing: true }, signal)).packets
  if (!first) throw unsupported('ffmpeg cannot decode its picture')
  return first.time
}

async function findEnding(
  ffmpeg: Ffmpeg,
  { source, demuxer }: Input,
  { format, streams }: Report,
  tracks: readonly Track[],
  signal: AbortSignal
): Promise<Ending> {
  const video = streams.find(stream => stream.codec_type === 'video')
  // Matroska's duration is the time at which it ends; the others count from their start.
  const end = (format.duration ?? NaN) + (demuxer === 'matroska' ? 0 : (format.start_time ?? 0))
  const stated = { end, pictureEnd: video?.duration ? (video.start_time ?? 0) + video.duration : end }

  // Matroska without Cues was written live or cut short, so its duration is absent or not to be trusted. Any
  // other film without a duration can be measured only by reading all of it.
  let measured: ByteSource | undefined
  if (demuxer === 'matroska') {
    const { withoutMiddle } = await import('../matroska/without-middle.js')
    measured = await withoutMiddle(source, MAX_MEASURED_BYTES, signal)
  } else if (!isPlausible(end - (format.start_time ?? 0)) && source.length <= MAX_MEASURED_BYTES) {
    measured = source
  }
  if (!measured) return stated
  return endingOf(await ffprobe(ffmpeg, { source: measured, demuxer }, SHOW_PACKETS, signal), tracks) ?? stated
}

function endingOf({ packets }: Report, tracks: readonly Track[]): Ending | undefined {
  function endOf(kind: Track['kind']): number {
    const streams = new Set(tracks.filter(track => track.kind === kind).map(track => track.order))
    const own = packets.filter(packet => streams.has(packet.stream))
    return own.reduce((end, { time = -Infinity, duration }) => Math.max(end, time + duration), -Infinity)
  }
  const [pictureEnd, soundEnd] = [endOf('video'), endOf('audio')]
  const end = Math.max(pictureEnd, soundEnd)
  return Number.isFinite(end) ? { end, pictureEnd: Number.isFinite(pictureEnd) ? pictureEnd : end } : undefined
}

function toTrack(stream: Stream): Track {
  const { language = 'und', title } = stream.tags
  return {
    number: stream.index + 1,
    order: stream.index,
    kind: stream.codec_type,
    codec: stream.codec_name,
    channels: stream.channels,
    language: languageTag(language),
    name: title,
    isDefault: stream.disposition.default === 1,
    isForced: stream.disposition.forced === 1
  }
}
