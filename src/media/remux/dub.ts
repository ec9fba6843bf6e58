import type { FilmSource } from '../demuxer.js'
import { demuxerOf } from '../ffmpeg/demuxers.js'
import type { Ffmpeg } from '../ffmpeg/ffmpeg.js'
import { ffprobe, SHOW_STREAMS } from '../ffmpeg/ffprobe.js'
import type { Track } from '../film.js'
import { BARE, BareSound } from './bare-sound.js'
import { convertedSound } from './convert-sound.js'
import { FilmInput, PROBING } from './film-input.js'
import { unsupported, type Plan } from './plan.js'
import type { Rendition } from './rendition.js'

/** A sound track in a file of its own. */
export interface DubSource {
  source: FilmSource
  /** In lower case, without the dot. */
  extension: string
  label: string
  language?: string
}

/** The first sound track in a dub's file, converted, and as long as the film. */
export async function openDub(
  ffmpeg: Ffmpeg,
  { source, extension }: DubSource,
  track: Track,
  film: Plan,
  mode: 'convert' | 'flac',
  signal: AbortSignal
): Promise<Rendition> {
  const demuxer = await demuxerOf(source, extension, signal)
  if (!demuxer) throw unsupported(`its dub is not the .${extension} file that its name says`)
  const input = { source, demuxer }
  const { streams } = await ffprobe(ffmpeg, input, [...PROBING, ...SHOW_STREAMS], signal)
  const stream = streams.find(({ codec_type }) => codec_type === 'audio')
  if (!stream) throw unsupported('ffmpeg finds no sound in its dub')

  const { origin = 0 } = film
  const onOwnClock = { start: film.start - origin, end: film.end - origin }
  const plan = { ...film, ...onOwnClock, container: demuxer, keyframes: [], probing: PROBING }
  const bareSound = BARE.includes(demuxer) ? new BareSound(ffmpeg, input, stream) : undefined
  const own = { ...track, order: stream.index, codec: stream.codec_name }
  return convertedSound(new FilmInput(ffmpeg, source, plan, { bareSound }), own, mode)
}
