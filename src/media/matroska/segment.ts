import { EbmlTagId } from 'ebml-iterator'

import { TimeSlicer } from '../../common/time-slicer.js'
import type { ByteSource } from '../byte-source.js'
import { type FilmIndex, type Keyframe, timelineThrough, type Track } from '../film.js'
import { damaged } from '../index-search.js'
import { dataAt, eachChild, type Element } from './elements.js'
import { describeTrack } from './tracks.js'

const DEFAULT_TICK_NANOSECONDS = 1_000_000
const MAX_TRACKS = 1000
const MAX_CUES = 500_000

export interface Segment {
  /** Positions in the file count from here. */
  dataStart: number
  /** The offsets of its top-level elements, by ID. */
  places: Map<number, number>
}

export async function readSegment(source: ByteSource, segment: Segment, signal?: AbortSignal): Promise<FilmIndex> {
  const slicer = new TimeSlicer(signal)
  const { duration, ticksPerSecond } = await readInfo(await dataOf(source, segment, 'Info', signal), slicer)
  const tracks = await readTracks(await dataOf(source, segment, 'Tracks', signal), slicer)
  const lead = tracks.find(track => track.kind === 'video') ?? tracks.find(track => track.kind === 'audio')
  if (!lead) throw damaged('neither picture nor sound')

  const points: Keyframe[] = []
  await eachChild(await dataOf(source, segment, 'Cues', signal), ['CuePoint'], slicer, cue => {
    const { ticks, position } = readCue(cue, lead.number)
    if (position === undefined) return
    const offset = segment.dataStart + position
    if (offset >= source.length) throw damaged('a cue past its end')
    if (points.push({ time: ticks / ticksPerSecond, offset }) > MAX_CUES) throw damaged('too many cues')
  })
  points.sort((a, b) => a.time - b.time)

  return {
    container: 'matroska',
    duration,
    tracks,
    keyframes: lead.kind === 'video' ? points : [],
    timeline: timelineThrough(points, duration, source.length)
  }
}

/** Empty if the file has no such element. */
export async function dataOf(
  source: ByteSource,
  { places }: Segment,
  name: 'Info' | 'Tracks' | 'Cues',
  signal?: AbortSignal
): Promise<Buffer> {
  const offset = places.get(EbmlTagId[name])
  return offset === undefined ? Buffer.alloc(0) : dataAt(source, offset, name, signal)
}

export async function readInfo(
  info: Buffer,
  slicer: TimeSlicer
): Promise<{ duration: number; ticksPerSecond: number }> {
  let nanoseconds = DEFAULT_TICK_NANOSECONDS
  let ticks = 0
  await eachChild(info, ['TimecodeScale', 'Duration'], slicer, field => {
    if (field.is('Duration')) ticks = field.number ?? 0
    else nanoseconds = field.number ?? 0
  })
  const duration = (ticks * nanoseconds) / 1e9
  if (!(duration > 0 && Number.isFinite(duration))) throw damaged('no duration')
  return { duration, ticksPerSecond: 1e9 / nanoseconds }
}

export async function readTracks(data: Buffer, slicer: TimeSlicer): Promise<Track[]> {
  const tracks: Track[] = []
  await eachChild(data, ['TrackEntry'], slicer, entry => {
    if (tracks.push(describeTrack(entry, tracks.length)) > MAX_TRACKS) throw damaged('too many tracks')
  })
  return tracks
}

/** There is no position if the cue is for other tracks. */
function readCue(cue: Element, track: number): { ticks: number; position: number | undefined } {
  const ticks = cue.child('CueTime')?.number
  if (ticks === undefined) throw damaged('a cue without a time')
  const positions = cue.children('CueTrackPositions').find(each => each.child('CueTrack')?.number === track)
  return { ticks, position: positions?.child('CueClusterPosition')?.number }
}
