import type { Mode } from '../../common/fragments.js'
import type { Track } from '../film.js'
import type { Interval, Plan } from '../remux/plan.js'
import { labelTracks, servedFormat } from '../remux/tracks.js'
import { laggedSegments } from './segments.js'

// RFC 8216. Version 7 is what Apple's players want for fragmented MP4.
const HEADER = ['#EXTM3U', '#EXT-X-VERSION:7']

export interface Offer {
  track: Track
  mode: Mode | 'text'
  /** Of its media playlist. */
  url: string
}

/** `offers` has one video track, or none for music. `bandwidth` is in bits a second; with one variant, no player acts on it. */
export function masterPlaylist(offers: readonly Offer[], bandwidth: number): string {
  const labels = labelTracks(offers.map(offer => offer.track))
  const ofKind = (kind: Track['kind']): Offer[] => offers.filter(offer => offer.track.kind === kind)
  const [audio, subtitles] = [ofKind('audio'), ofKind('subtitle')]
  const mainAudio = audio.find(offer => offer.track.isDefault) ?? audio[0]
  const codecs = new Set(offers.flatMap(({ track, mode }) => (mode === 'text' ? [] : servedFormat(track, mode).codec)))

  function media(type: string, offer: Offer): string {
    const { track, mode, url } = offer
    const channels = mode !== 'text' && servedFormat(track, mode).channels
    return tag('EXT-X-MEDIA', [
      `TYPE=${type}`,
      `GROUP-ID="${track.kind}"`,
      `NAME="${labels.get(track) ?? ''}"`,
      track.language && `LANGUAGE="${track.language}"`,
      offer === mainAudio && 'DEFAULT=YES,AUTOSELECT=YES',
      track.kind === 'subtitle' && track.isForced && 'FORCED=YES',
      channels ? `CHANNELS="${channels}"` : undefined,
      `URI="${url}"`
    ])
  }

  return text([
    ...HEADER,
    ...audio.map(offer => media('AUDIO', offer)),
    ...subtitles.map(offer => media('SUBTITLES', offer)),
    tag('EXT-X-STREAM-INF', [
      `BANDWIDTH=${Math.ceil(bandwidth)}`,
      `CODECS="${[...codecs].join(',')}"`,
      audio.length > 0 && 'AUDIO="audio"',
      subtitles.length > 0 && 'SUBTITLES="subtitle"'
    ]),
    (ofKind('video')[0] ?? mainAudio)?.url ?? ''
  ])
}

export function mediaPlaylist(
  plan: Plan,
  segments: readonly Interval[],
  urlOf: (index: number) => string,
  init?: string
): string {
  const durationOf = ({ start, end }: Interval): number => end - start
  // All of a film's playlists must state the same.
  const longest = [...plan.segments, ...laggedSegments(plan)].map(durationOf).reduce((a, b) => Math.max(a, b))
  return text([
    ...HEADER,
    '#EXT-X-PLAYLIST-TYPE:VOD',
    `#EXT-X-TARGETDURATION:${Math.ceil(longest)}`,
    ...(init === undefined ? [] : [`#EXT-X-MAP:URI="${init}"`]),
    ...segments.flatMap((segment, index) => [`#EXTINF:${durationOf(segment).toFixed(6)},`, urlOf(index)]),
    '#EXT-X-ENDLIST'
  ])
}

function tag(name: string, attributes: readonly (string | false | undefined)[]): string {
  return `#${name}:${attributes.filter(Boolean).join(',')}`
}

function text(lines: readonly string[]): string {
  return `${lines.join('\n')}\n`
}
