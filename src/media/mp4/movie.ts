import { BoxParser } from 'mp4box'

import { TimeSlicer } from '../../common/time-slicer.js'
import { type FilmIndex, timelineThrough, type Track, type TrackKind } from '../film.js'
import { damaged } from '../index-search.js'
import { languageTag } from '../languages.js'
import { boxesIn, findBox, requireBox } from './boxes.js'
import { describeSamples, parseBox } from './sample-description.js'
import { walkSamples, type TrackClock } from './sample-table.js'

const { elng, elst, hdlr, mdhd, mvhd, tkhd } = BoxParser.box

const KINDS = new Map<string, TrackKind>([
  ['vide', 'video'],
  ['soun', 'audio'],
  ['sbtl', 'subtitle'],
  ['subt', 'subtitle'],
  ['subp', 'subtitle'],
  ['text', 'subtitle'],
  ['clcp', 'subtitle']
])
/** QuickTime numbers its languages, from 0. */
const MACINTOSH_LANGUAGES =
  'en fr de it nl sv es da pt no he ja ar fi el is mt tr hr zh ur hi th ko lt pl hu et lv se fo fa ru zh'.split(' ')
const FIRST_PACKED_LANGUAGE = 0x400
const UNSPECIFIED_LANGUAGE = 0x7fff
const TRACK_ENABLED = 1
const EMPTY_EDIT = -1

/** Undefined for a fragmented file, whose frames are listed all through it. */
export async function readMovie(moov: Buffer, length: number, signal?: AbortSignal): Promise<FilmIndex | undefined> {
  if (findBox(moov, 'mvex')) return undefined
  const slicer = new TimeSlicer(signal)
  await slicer.next()

  const header = parseBox(new mvhd(), requireBox(moov, 'mvhd'))
  const duration = header.duration / header.timescale
  if (!(duration > 0 && Number.isFinite(duration))) throw damaged('no duration')

  const traks = traksOf(moov)
  const chapters = new Set(traks.flatMap(chapterTracksOf))
  const tracks: Track[] = []
  for (const trak of traks) {
    tracks.push(describeTrack(trak, tracks.length, chapters))
    if (slicer.isOver) await slicer.next()
  }

  const lead = tracks.find(track => track.kind === 'video') ?? tracks.find(track => track.kind === 'audio')
  const trak = lead && traks[lead.order]
  if (!trak) throw damaged('neither picture nor sound')
  const table = requireBox(trak, 'mdia/minf/stbl')
  const { keyframes, points } = await walkSamples(table, clockOf(trak, header.timescale), length, slicer)
  return {
    container: 'mp4',
    duration,
    tracks,
    keyframes: lead.kind === 'video' ? keyframes : [],
    timeline: timelineThrough(points, duration, length)
  }
}

export function traksOf(moov: Buffer): Buffer[] {
  return Array.from(boxesIn(moov)).flatMap(box => (box.type === 'trak' ? [box.body] : []))
}

export function movieTimescale(moov: Buffer): number {
  return parseBox(new mvhd(), requireBox(moov, 'mvhd')).timescale
}

function describeTrack(trak: Buffer, order: number, chapters: ReadonlySet<number>): Track {
  const header = parseBox(new tkhd(), requireBox(trak, 'tkhd'))
  const { handler } = parseBox(new hdlr(), requireBox(trak, 'mdia/hdlr'))
  // Chapter titles and pictures are stored as if they were subtitles and video.
  const kind = chapters.has(header.track_id) ? 'other' : (KINDS.get(handler) ?? 'other')
  return {
    number: header.track_id,
    order,
    kind,
    ...describeSamples(requireBox(trak, 'mdia/minf/stbl/stsd'), kind),
    language: languageOf(trak),
    name: findBox(trak, 'udta/name')?.toString('utf8', 0, 256).replace(/\0.*/s, ''),
    isDefault: (header.flags & TRACK_ENABLED) !== 0,
    isForced: false
  }
}

export function chapterTracksOf(trak: Buffer): number[] {
  const references = findBox(trak, 'tref/chap')?.subarray(0, 64) ?? Buffer.alloc(0)
  return Array.from({ length: references.length >> 2 }, (_, place) => references.readUInt32BE(place * 4))
}

function languageOf(trak: Buffer): string | undefined {
  const extended = findBox(trak, 'mdia/elng')
  if (extended) return languageTag(parseBox(new elng(), extended).extended_language.replace(/\0.*/s, ''))
  const { language, languageString } = parseBox(new mdhd(), requireBox(trak, 'mdia/mdhd'))
  if (language < FIRST_PACKED_LANGUAGE) return MACINTOSH_LANGUAGES[language]
  return language === UNSPECIFIED_LANGUAGE ? undefined : languageTag(languageString ?? '')
}

/** The edit list delays a track with empty edits, and then starts it part of the way in. */
export function clockOf(trak: Buffer, movieTicksPerSecond: number): TrackClock {
  const { timescale } = parseBox(new mdhd(), requireBox(trak, 'mdia/mdhd'))
  if (timescale === 0) throw damaged('a track without a timescale')
  const list = findBox(trak, 'edts/elst')
  let delay = 0
  for (const edit of list ? parseBox(new elst(), list).entries : []) {
    if (edit.media_time !== EMPTY_EDIT) return { timescale, shift: delay - edit.media_time }
    delay += Math.round((edit.segment_duration * timescale) / movieTicksPerSecond)
  }
  return { timescale, shift: delay }
}
