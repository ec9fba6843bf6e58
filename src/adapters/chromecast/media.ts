// What a Chromecast is told to load. The formats are from Google's "Supported Media for Google Cast".
import { extname } from 'node:path'
import type { Offer } from '../../app/cast/offer.js'
import type { Film } from '../../app/film.js'
import type { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { isAudio, splitPath } from '../../media/file-names.js'
import type { FilmIndex, Track } from '../../media/film.js'
import { mostWanted } from '../../media/languages.js'
import { hasReadableCues } from '../../media/remux/embedded-subtitles.js'
import { labelTracks } from '../../media/remux/tracks.js'

const HLS = {
  contentType: 'application/x-mpegurl',
  // Without these it takes the segments for transport streams, and never starts.
  hlsSegmentFormat: 'fmp4',
  hlsVideoSegmentFormat: 'fmp4'
}
const MUSIC_TYPES: Partial<Record<string, string>> = {
  '.aac': 'audio/aac',
  '.flac': 'audio/flac',
  '.m4a': 'audio/mp4',
  '.m4b': 'audio/mp4',
  '.mp3': 'audio/mpeg',
  '.oga': 'audio/ogg',
  '.ogg': 'audio/ogg',
  '.opus': 'audio/ogg',
  '.wav': 'audio/wav'
}
/** H.264's Baseline, Main and High profiles, and the level. No model plays ten bits. */
const H264 = /^avc[13]\.(?:42|4d|64)..(..)$/
/** 4.1, which every model plays. */
const COMMON_LEVEL = 0x29
const SOME_MODELS_PLAY = ['hevc', 'vp9', 'av1']
/** A message holds 64 KiB at most. */
const MAX_SUBTITLES = 64
const MAX_TEXT_LENGTH = 200
/** Clear of the ids that the device gives to the tracks of a playlist. */
const FIRST_SUBTITLE_ID = 1000

/** One way to give the device a film. */
export interface Delivery {
  /** The fields of LOAD. */
  request: { media: object; activeTrackIds: number[] }
  /** Subtitles in the playlist that are to be shown, once the device has given them an id. */
  embedded?: { name?: string; language?: string }
  /** Why there is no further way, if this is the last for want of ffmpeg. */
  lack?: PlayheadError
}

/**
 * The ways to try, the cheapest first. A device does not say what it plays, and given a file may leave out the picture
 * or the sound that it cannot. So a file goes as it is only if every model plays it. HLS is refused outright.
 */
export async function* deliveriesOf(offer: Offer, root: string, signal: AbortSignal): AsyncGenerator<Delivery, void> {
  const { film, duration } = offer
  const { conversions, languages } = offer.context
  const { file, handle } = film
  const base = baseOf(root, film)
  const files = handle.subtitles.tracksOf(file).map((track, place) => ({ ...track, place }))

  function deliver(path: string, format: object, shown: Subtitles | undefined): Delivery['request'] {
    const listed = files.filter(track => track.place < MAX_SUBTITLES || track === shown)
    const title = printable(splitPath(file.name).stem.slice(0, MAX_TEXT_LENGTH))
    const tracks = listed.map(({ place, label, language }) => ({
      trackId: FIRST_SUBTITLE_ID + place,
      type: 'TEXT',
      subtype: 'SUBTITLES',
      trackContentId: `${base}subtitles/${place}.vtt`,
      trackContentType: 'text/vtt',
      name: printable(label.slice(0, MAX_TEXT_LENGTH)),
      language: language ?? 'und'
    }))
    const metadata = { metadataType: 0, title }
    return {
      media: { contentId: base + path, ...format, streamType: 'BUFFERED', duration, metadata, tracks },
      activeTrackIds: shown && 'place' in shown ? [FIRST_SUBTITLE_ID + shown.place] : []
    }
  }

  const index = await film.index({ signal })
  const type = isAudio(file) ? MUSIC_TYPES[extname(file.name).toLowerCase()] : index && commonType(index)
  if (type) {
    const tracks = index?.tracks ?? []
    const sounds = ofKind(tracks, 'audio')
    const heard = mostWanted([...sounds, ...handle.dubs.of(file)], languages.audio) ?? usual(sounds)
    const shown = chooseSubtitles(files, ofKind(tracks, 'subtitle'), languages.subtitles)
    // Of a file's own tracks it plays the first sound, and shows no subtitles.
    if (heard === sounds[0] && (!shown || 'place' in shown)) {
      yield { request: deliver('file', { contentType: type }, shown) }
    }
  }

  const [{ remuxed }, lack] = await Promise.all([conversions.open(film, signal), conversions.problem(signal)])
  const { plan } = remuxed
  const [picture] = ofKind(plan.tracks, 'video')
  const sounds = ofKind(plan.tracks, 'audio')
  const sound = mostWanted(sounds, languages.audio) ?? usual(sounds)
  const texts = plan.tracks.filter(track => hasReadableCues(plan, track))
  const shown = chooseSubtitles(files, texts, languages.subtitles)
  const embedded =
    shown && 'order' in shown ? { name: labelTracks(texts).get(shown), language: shown.language } : undefined

  const played = [picture, sound].flatMap(track => track ?? [])
  const copied = lack ? played : played.filter(mayPlayCopy)
  if (lack) {
    const modes = await Promise.all(played.map(track => remuxed.modeFor(track, [track.order], signal)))
    if (modes.includes('convert')) throw lack
  }
  // The picture is what a model may refuse.
  const fallsBack = !lack && picture !== undefined && copied.includes(picture)
  for (const tracks of fallsBack ? [copied, copied.slice(1)] : [copied]) {
    const query = `copy=${tracks.map(track => track.order).join()}${sound ? `&audio=${sound.order}` : ''}`
    yield { request: deliver(`master.m3u8?${query}`, HLS, shown), embedded, lack }
  }
}

export function baseOf(root: string, { torrent, file }: Film): string {
  return `${root}${torrent.infoHash}/${file.index}/`
}

interface SubtitleFile {
  id: string
  place: number
  language?: string
}
type Subtitles = SubtitleFile | Track

/** Those from --subtitles, or in a wanted language, or else what a desktop player would show. */
function chooseSubtitles(
  files: readonly SubtitleFile[],
  tracks: readonly Track[],
  wanted: readonly string[]
): Subtitles | undefined {
  const [first] = files
  if (first?.id.startsWith('added-')) return first
  if (wanted.length === 0) return first ?? tracks.find(track => track.isDefault || track.isForced)
  const all = [...files, ...tracks.toSorted((a, b) => Number(a.isForced) - Number(b.isForced))]
  return mostWanted(all, wanted) ?? files.find(track => !track.language)
}

/** The type of a film that every model plays. */
function commonType({ container, tracks }: FilmIndex): string | undefined {
  const [[picture], [sound]] = [ofKind(tracks, 'video'), ofKind(tracks, 'audio')]
  const soundIs = (...codecs: string[]): boolean => !sound || (codecs.includes(sound.codec) && isStereo(sound))
  if (container === 'matroska') return picture?.codec === 'vp8' && soundIs('vorbis', 'opus') ? 'video/webm' : undefined
  const level = parseInt(H264.exec(picture?.codecString ?? '')?.[1] ?? '', 16)
  return level <= COMMON_LEVEL && soundIs('aac', 'mp3') ? 'video/mp4' : undefined
}

/** Dolby's sound is only passed on to the television, and may be silent there. */
function mayPlayCopy(track: Track): boolean {
  if (track.kind === 'audio') return track.codec === 'aac' && isStereo(track)
  return H264.test(track.codecString ?? '') || SOME_MODELS_PLAY.includes(track.codec)
}

function isStereo({ channels = 2 }: Track): boolean {
  return channels <= 2
}

function usual(sounds: readonly Track[]): Track | undefined {
  return sounds.find(track => track.isDefault) ?? sounds[0]
}

function ofKind(tracks: readonly Track[], kind: Track['kind']): Track[] {
  return tracks.filter(track => track.kind === kind)
}
