import { CONVERTED_CODECS, type Mode } from '../../common/fragments.js'
import { printable } from '../../common/printable.js'
import type { FilmHeader, Track } from '../film.js'
import { languageName } from '../languages.js'
import type { Plan } from './plan.js'

/** The codecs that fit in fragmented MP4 and that some browser takes. */
const COPYABLE = ['h264', 'hevc', 'vp9', 'av1', 'aac', 'mp3', 'opus', 'flac', 'ac3', 'eac3']
const WEBM_CODECS = ['vp8', 'vp9', 'av1', 'vorbis', 'opus']
/** WebM files seldom state their VP9 profile, and nearly all have the first. */
const USUAL_VP9 = 'vp09.00.10.08'
const MAX_LABEL_LENGTH = 100
const CHANNEL_NAMES = new Map([
  [6, '5.1'],
  [8, '7.1']
])

/** What to ask `MediaSource.isTypeSupported` about this track. Undefined if it can only be converted. */
export function copiedType(plan: Plan, track: Track): string | undefined {
  const canBeCut = track.kind === 'video' ? plan.isCutAtKeyframes : plan.keyframes.length > 0
  const codec = copiedCodec(track)
  return canBeCut && codec && COPYABLE.includes(track.codec) ? `${track.kind}/mp4; codecs="${codec}"` : undefined
}

/** What a video or audio track is once it has been copied or converted. `codec` is as in RFC 6381. */
export function servedFormat(track: Track, mode: Mode): { codec: string; channels?: number } {
  const codec = mode === 'copy' && copiedCodec(track)
  if (codec) return { codec, channels: track.channels }
  return track.kind === 'video' ? { codec: CONVERTED_CODECS.video } : { codec: CONVERTED_CODECS.audio, channels: 2 }
}

/** What to ask `canPlayType` about the file as it is, with the tracks that a browser would pick: the first ones. */
export function directType({ container, tracks }: FilmHeader): string | undefined {
  const played = ['video', 'audio'].flatMap(kind => tracks.find(track => track.kind === kind) ?? [])
  const codecs = played.map(codecStringOf)
  if (codecs.length === 0 || codecs.includes(undefined)) return undefined
  const isWebm = played.every(track => WEBM_CODECS.includes(track.codec))
  return `video/${container === 'mp4' ? 'mp4' : isWebm ? 'webm' : 'x-matroska'}; codecs="${codecs.join(',')}"`
}

/** Names for a menu. No two tracks of a kind get the same one, as HLS demands. */
export function labelTracks(tracks: readonly Track[]): Map<Track, string> {
  const labels = new Map<Track, string>()
  const taken = new Set<string>()
  for (const track of tracks) {
    let label = describe(track)
    while (taken.has(`${track.kind} ${label}`)) label += ` (track ${track.order + 1})`
    taken.add(`${track.kind} ${label}`)
    labels.set(track, label)
  }
  return labels
}

/** A copy gets the tag that every browser takes. */
export function copiedCodec(track: Track): string | undefined {
  return codecStringOf(track)?.replace('hev1', 'hvc1').replace('avc3', 'avc1')
}

function codecStringOf(track: Track): string | undefined {
  return track.codecString ?? (track.codec === 'vp9' ? USUAL_VP9 : undefined)
}

function describe(track: Track): string {
  const language = track.language && languageName(track.language)
  const name = track.name?.trim()
  const parts = [
    language && name?.includes(language) ? undefined : language,
    name || CHANNEL_NAMES.get(track.channels ?? 0),
    track.isForced && !/forced/i.test(name ?? '') ? 'forced' : undefined
  ]
  const label = parts.filter(Boolean).join(', ') || `Track ${track.order + 1}`
  // A playlist must be in composed form, and its quoted strings have no escapes.
  return printable(label.normalize().slice(0, MAX_LABEL_LENGTH)).replaceAll('"', "'")
}
