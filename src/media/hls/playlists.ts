import type { Track } from '../film.js'
import type { Interval } from './plan.js'
import { labelTracks } from './tracks.js'

// RFC 8216. Version 7 is what Apple's players want for fragmented MP4.
const HEADER = ['#EXTM3U', '#EXT-X-VERSION:7']

export interface Offer {
  track: Track
  /** Of its media playlist. */
  url: string
}

/** `offers` has one video track. `bandwidth` is in bits a second; with one variant, no player acts on it. */
export function masterPlaylist(offers: readonly Offer[], bandwidth: number): string {
  const labels = labelTracks(offers.map(offer => offer.track))
  const ofKind = (kind: Track['kind']): Offer[] => offers.filter(offer => offer.track.kind === kind)
  const [audio, subtitles] = [ofKind('audio'), ofKind('subtitle')]
  const mainAudio = audio.find(offer => offer.track.isDefault) ?? audio[0]

  function media(type: string, offer: Offer): string {
    const { track, url } = offer
    return tag('EXT-X-MEDIA', [
      `TYPE=${type}`,
      `GROUP-ID="${track.kind}"`,
      `NAME="${labels.get(track) ?? ''}"`,
      track.language && `LANGUAGE="${track.language}"`,
      offer === mainAudio && 'DEFAULT=YES,AUTOSELECT=YES',
      track.kind === 'subtitle' && track.isForced && 'FORCED=YES',
      `URI="${url}"`
    ])
  }

  return text([
    ...HEADER,
    ...audio.map(offer => media('AUDIO', offer)),
    ...subtitles.map(offer => media('SUBTITLES', offer)),
    tag('EXT-X-STREAM-INF', [
      `BANDWIDTH=${Math.ceil(bandwidth)}`,
      audio.length > 0 && 'AUDIO="audio"',
      subtitles.length > 0 && 'SUBTITLES="subtitle"'
    ]),
    ...ofKind('video').map(offer => offer.url)
  ])
}

export function mediaPlaylist(segments: readonly Interval[], urlOf: (index: number) => string, init?: string): string {
  const durations = segments.map(({ start, end }) => end - start)
  return text([
    ...HEADER,
    '#EXT-X-PLAYLIST-TYPE:VOD',
    `#EXT-X-TARGETDURATION:${Math.ceil(durations.reduce((a, b) => Math.max(a, b)))}`,
    ...(init === undefined ? [] : [`#EXT-X-MAP:URI="${init}"`]),
    ...durations.flatMap((duration, index) => [`#EXTINF:${duration.toFixed(6)},`, urlOf(index)]),
    '#EXT-X-ENDLIST'
  ])
}

function tag(name: string, attributes: readonly (string | false | undefined)[]): string {
  return `#${name}:${attributes.filter(Boolean).join(',')}`
}

function text(lines: readonly string[]): string {
  return `${lines.join('\n')}\n`
}
