import type { ByteSource } from '../byte-source.js'
import { demuxerOf } from '../ffmpeg/demuxers.js'
import type { Ffmpeg } from '../ffmpeg/ffmpeg.js'
import { ffprobe, SHOW_PACKETS, SHOW_STREAMS, type Input, type Report, type Stream } from '../ffmpeg/ffprobe.js'
import type { Track } from '../film.js'
import { languageTag } from '../languages.js'
import { BARE, BareSound } from './bare-sound.js'
import { DEEP_PROBING, FROM_FIRST_KEYFRAME, PROBING } from './film-input.js'
import { isMpeg, isPlausible, makePlan, MAX_MEASURED_BYTES, unsupported, type Ending, type Plan } from './plan.js'

/** Enough packets to hold the first of the picture, unless it starts late. */
const FIRST_PACKETS = ['-read_intervals', '%+#32']
/** These declare no streams, so one is known only once a packet of it has been read. */
const HEADERLESS = ['mpeg', 'flv']

/** Plans a film that has no index we can read, or music, from what ffprobe finds at its two ends. */
export async function planByProbing(
  ffmpeg: Ffmpeg,
  source: ByteSource,
  extension: string,
  signal: AbortSignal
): Promise<{ plan: Plan; bareSound?: BareSound }> {
  const demuxer = await demuxerOf(source, extension, signal)
  if (!demuxer) throw unsupported('it is not Matroska, MP4, AVI, MPEG, WMV, FLV, Ogg or a known kind of sound')
  const input = { source, demuxer }
  const { report, probing } = await findStreams(ffmpeg, input, signal)
  // A transport stream may declare sound that it never carries.
  const streams = report.streams.filter(stream => !stream.disposition.attached_pic && !isUnheard(stream, demuxer))
  const tracks = streams.map(toTrack)
  const video = streams.find(stream => stream.codec_type === 'video')
  const lead = video ?? streams.find(stream => stream.codec_type === 'audio')
  if (!lead) throw unsupported('it has neither picture nor sound')

  const startsWithKeyframe = report.packets.find(packet => packet.stream === lead.index)?.isKey
  const stated = video ? (startsWithKeyframe ? video.start_time : undefined) : (lead.start_time ?? 0)
  const [start, ending] = await Promise.all([
    stated ?? firstPicture(ffmpeg, input, probing, lead, signal),
    findEnding(ffmpeg, input, report, tracks, signal)
  ])
  const origin = isMpeg(demuxer) ? report.format.start_time : undefined
  return {
    plan: { ...makePlan(demuxer, tracks, { start, ...ending }, []), probing, origin },
    bareSound: BARE.includes(demuxer) ? new BareSound(ffmpeg, input, lead) : undefined
  }
}

/** Reads further into the film if there is a sign of sound that starts late, or of a first keyframe that does. */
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
  const isUnseen = isLacking('video') ? mayHideMore : streams.some(stream => stream.width === 0)
  if (!mayHideMore && !isUnseen && streams.every(stream => stream.channels !== 0)) return shallow
  const deep = await probe(DEEP_PROBING)
  return isUnseen || heardIn(deep.report) > heardIn(shallow.report) ? deep : shallow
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
  const job = { ...input, inputArgs: ['-nostdin', '-copyts', ...probing], outputArgs, mayDecodeNothing: true }
  for await (const [first] of ffmpeg.packets(job, signal)) if (first) return first.time
  throw unsupported('ffmpeg cannot decode its picture')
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
