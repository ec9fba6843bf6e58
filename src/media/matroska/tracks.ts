import { codecString } from '../codec-strings.js'
import type { Track, TrackKind } from '../film.js'
import { damaged } from '../index-search.js'
import { languageTag } from '../languages.js'
import type { Element } from './elements.js'

const KINDS = new Map<number | undefined, TrackKind>([
  [1, 'video'],
  [2, 'audio'],
  [17, 'subtitle']
])

/** ffmpeg's names, by how the CodecID starts. */
const CODECS = Object.entries({
  'V_MPEG4/ISO/AVC': 'h264',
  'V_MPEG4/ISO/': 'mpeg4',
  'V_MPEGH/ISO/HEVC': 'hevc',
  V_AV1: 'av1',
  V_VP8: 'vp8',
  V_VP9: 'vp9',
  V_MPEG1: 'mpeg1video',
  V_MPEG2: 'mpeg2video',
  V_MJPEG: 'mjpeg',
  V_THEORA: 'theora',
  A_AAC: 'aac',
  A_AC3: 'ac3',
  A_EAC3: 'eac3',
  A_DTS: 'dts',
  A_TRUEHD: 'truehd',
  'A_MPEG/L2': 'mp2',
  'A_MPEG/L3': 'mp3',
  A_OPUS: 'opus',
  A_VORBIS: 'vorbis',
  A_FLAC: 'flac',
  A_ALAC: 'alac',
  'S_TEXT/UTF8': 'subrip',
  'S_TEXT/ASS': 'ass',
  'S_TEXT/SSA': 'ass',
  S_ASS: 'ass',
  S_SSA: 'ass',
  'S_TEXT/WEBVTT': 'webvtt',
  'D_WEBVTT/': 'webvtt',
  'S_HDMV/PGS': 'hdmv_pgs_subtitle',
  S_VOBSUB: 'dvd_subtitle',
  S_DVBSUB: 'dvb_subtitle'
})

/** Where an element is absent, the value is the default that the specification gives it. */
export function describeTrack(entry: Element, order: number): Track {
  const number = entry.child('TrackNumber')?.number
  const id = entry.child('CodecID')?.text
  if (number === undefined || id === undefined) throw damaged('an incomplete track')
  const kind = KINDS.get(entry.child('TrackType')?.number) ?? 'other'
  const codec = CODECS.find(([start]) => id.startsWith(start))?.[1] ?? id
  const video = entry.child('Video')
  return {
    number,
    order,
    kind,
    codec,
    codecString: codecString(codec, entry.child('CodecPrivate')?.bytes),
    width: video?.child('PixelWidth')?.number,
    height: video?.child('PixelHeight')?.number,
    channels: kind === 'audio' ? (entry.child('Audio')?.child('Channels')?.number ?? 1) : undefined,
    language: languageTag((entry.child('LanguageBCP47') ?? entry.child('Language'))?.text ?? 'eng'),
    name: entry.child('Name')?.text,
    isDefault: entry.child('FlagDefault')?.number !== 0,
    isForced: entry.child('FlagForced')?.number === 1
  }
}
