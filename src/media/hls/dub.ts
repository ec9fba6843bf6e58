import type { ByteSource } from '../byte-source.js'
import type { Track } from '../film.js'
import { audioRendition } from './audio.js'
import { BARE, BareSound } from './bare-sound.js'
import { containerOf } from './demuxers.js'
import type { Ffmpeg } from './ffmpeg.js'
import { ffprobe, SHOW_STREAMS } from './ffprobe.js'
import { unsupported, type Interval, type Plan } from './plan.js'
import type { Rendition } from './rendition.js'
import { PROBING, Segmenter } from './segmenter.js'

/** For files whose first bytes may be a tag, or the middle of a frame. None of these follows a reference either. */
const DEMUXERS = new Map(
  Object.entries({
    aac: 'aac',
    ac3: 'ac3',
    eac3: 'eac3',
    ec3: 'eac3',
    dts: 'dts',
    dtshd: 'dts',
    dtsma: 'dts',
    flac: 'flac',
    mp3: 'mp3',
    thd: 'truehd',
    wav: 'wav'
  })
)

/** A sound track in a file of its own. */
export interface DubSource {
  source: ByteSource
  /** In lower case, without the dot. */
  extension: string
  label: string
  language?: string
}

/** The first sound track in a dub's file, converted, and cut where the film's own sound is. */
export async function openDub(
  ffmpeg: Ffmpeg,
  { source, extension }: DubSource,
  track: Track,
  film: Plan,
  signal: AbortSignal
): Promise<Rendition> {
  const demuxer = (await containerOf(source, signal)) ?? DEMUXERS.get(extension)
  if (!demuxer) throw unsupported(`its dub is not the .${extension} file that its name says`)
  const input = { source, demuxer }
  const { streams } = await ffprobe(ffmpeg, input, [...PROBING, ...SHOW_STREAMS], signal)
  const stream = streams.find(({ codec_type }) => codec_type === 'audio')
  if (!stream) throw unsupported('ffmpeg finds no sound in its dub')

  const { origin = 0 } = film
  const onOwnClock = ({ start, end }: Interval): Interval => ({ start: start - origin, end: end - origin })
  const segments = film.segments.map(onOwnClock)
  const plan = { ...film, ...onOwnClock(film), segments, container: demuxer, keyframes: [], probing: PROBING }
  const bare = BARE.includes(demuxer) ? new BareSound(ffmpeg, input, stream) : undefined
  // The viewer's place is followed in the picture alone.
  const segmenter = new Segmenter(ffmpeg, { ...source, follow: () => undefined }, plan, bare)
  return audioRendition(segmenter, { ...track, order: stream.index, codec: stream.codec_name }, 'convert')
}
