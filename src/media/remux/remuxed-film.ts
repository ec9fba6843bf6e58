import { PlayheadError } from '../../common/errors.js'
import type { Mode } from '../../common/fragments.js'
import type { Demuxer, FilmSource, Packet } from '../demuxer.js'
import type { Ffmpeg } from '../ffmpeg/ffmpeg.js'
import type { FilmIndex, Track } from '../film.js'
import { findIndex } from '../film-index.js'
import { unlessDamaged } from '../index-search.js'
import { convertedPicture } from './convert-picture.js'
import { convertedSound } from './convert-sound.js'
import { copiedPicture, hasIndependentSegments } from './copy-picture.js'
import { copiedSound } from './copy-sound.js'
import type { DubSource } from './dub.js'
import { hasReadableCues, hasReadablePackets, readCues, subtitlePackets } from './embedded-subtitles.js'
import { FilmInput } from './film-input.js'
import { ParkedRuns } from './parked-runs.js'
import { endsInDoubt, MAX_MEASURED_BYTES, planFromIndex, type Ending, type Interval, type Plan } from './plan.js'
import { Playout, type Part } from './playout.js'
import { memoized, type Rendition } from './rendition.js'
import { copiedType } from './tracks.js'

/** A viewer's sound starts this much early, so that its first frame covers the moment that they asked for. */
const SOUND_MARGIN = 0.15
/** No frame, or lace of frames, is taken to last longer. */
const MAX_PACKET_SECONDS = 0.25

export interface FilmFile {
  source: FilmSource
  /** In lower case, without the dot. */
  extension: string
  index: FilmIndex | undefined
  dubs?: readonly DubSource[]
}

/** Seconds from the film's first picture, of some tracks. */
export interface PlayRequest extends Interval {
  /** The picture first, if there is one. */
  tracks: readonly { id: number; mode: Mode }[]
  /** Any name that the viewer keeps to. */
  viewer: string
  /** Whether they have had all of their last request, and this one follows it. */
  continues: boolean
}

/** One film as fragmented MP4. It keeps only its plan and its headers: every fragment is made when it is asked for. */
export class RemuxedFilm {
  readonly plan: Plan
  readonly ffmpeg: Ffmpeg
  readonly #input: FilmInput
  readonly #dubs = new Map<Track, DubSource>()
  readonly #renditions = new Map<string, Rendition>()
  readonly #playouts: ParkedRuns<Playout>
  #hasIndependentSegments: boolean | undefined

  /** Only a film without an index takes ffmpeg to open. */
  static async open(ffmpeg: Ffmpeg, file: FilmFile, signal: AbortSignal): Promise<RemuxedFilm> {
    return new RemuxedFilm(await inputOf(ffmpeg, file, signal), file.dubs ?? [])
  }

  private constructor(input: FilmInput, dubs: readonly DubSource[]) {
    this.plan = input.plan
    this.ffmpeg = input.ffmpeg
    this.#input = input
    this.#playouts = new ParkedRuns(input.ffmpeg)
    // They become the last tracks. Nothing of one is read until a player asks for it.
    for (const dub of dubs) {
      const order = Math.max(...this.plan.tracks.map(track => track.order)) + 1
      const { extension: codec, label: name, language } = dub
      const flags = { isDefault: false, isForced: false }
      const track: Track = { number: order + 1, order, kind: 'audio', codec, name, language, ...flags }
      this.plan.tracks.push(track)
      this.#dubs.set(track, dub)
    }
  }

  /** How HLS offers a video or audio track, given the IDs of those that the player says it takes. */
  async modeFor(track: Track, taken: readonly number[], signal: AbortSignal): Promise<Mode> {
    if (!taken.includes(track.order) || !copiedType(this.plan, track)) return 'convert'
    if (track.kind !== 'video') return 'copy'
    this.#hasIndependentSegments ??= await hasIndependentSegments(this.#input, track, signal)
    return this.#hasIndependentSegments ? 'copy' : 'convert'
  }

  /** `id` is the track's place in the file. */
  playedTrack(id: number): Track {
    const track = this.plan.tracks.find(({ order, kind }) => order === id && kind !== 'subtitle')
    if (track) return track
    throw new PlayheadError('NOT_FOUND', 'The film has no such video or audio track; see its film.json.')
  }

  rendition(id: number, mode: Mode): Rendition {
    const key = `${id} ${mode}`
    const rendition = this.#renditions.get(key) ?? this.#render(this.playedTrack(id), mode)
    this.#renditions.set(key, rendition)
    return rendition
  }

  /** Ends with `undefined` if the film has ended. A request that `continues` starts afresh if its run has gone. */
  play(request: PlayRequest, signal: AbortSignal): AsyncGenerator<Part | undefined, void> {
    const { viewer, continues, end } = request
    if (!continues) this.#playouts.end(viewer)
    const playout = this.#playouts.take(viewer) ?? this.#startPlayout(request)
    const isToTheEnd = end >= this.plan.end - this.plan.start
    async function* parts(): AsyncGenerator<Part | undefined, string | undefined> {
      yield* playout.until(isToTheEnd ? Infinity : end)
      if (!playout.hasEnded) return viewer
      yield undefined
      return undefined
    }
    return this.#playouts.serve(playout, parts(), signal)
  }

  textTrack(id: number): Track {
    const track = this.plan.tracks.find(({ order }) => order === id)
    if (track && hasReadableCues(this.plan, track)) return track
    throw new PlayheadError('NOT_FOUND', 'The film has no such track of text subtitles; see its film.json.')
  }

  /** WebVTT. Its times, and those of `range`, count from the film's first picture. */
  cues(id: number, range: Interval, signal: AbortSignal): Promise<string> {
    return readCues(this.#input, this.textTrack(id), range, signal)
  }

  /** A subtitle track as it is stored, timed like `cues`. */
  subtitles(id: number, range: Interval, signal: AbortSignal): { header?: Buffer; packets: AsyncIterable<Packet[]> } {
    const track = this.plan.tracks.find(each => each.order === id && hasReadablePackets(this.plan, each))
    if (!track) throw new PlayheadError('NOT_FOUND', 'The film has no such track of subtitles; see its film.json.')
    const header = this.#input.formatOf(track).codecPrivate
    return { header, packets: subtitlePackets(this.#input, track, range, signal) }
  }

  #render(track: Track, mode: Mode): Rendition {
    const input = this.#input
    if (mode === 'copy' ? !copiedType(this.plan, track) : mode === 'flac' && track.kind === 'video') {
      throw new PlayheadError('UNSUPPORTED', 'This track cannot be had in that form; ask for it to be converted.')
    }
    if (track.kind === 'video') return (mode === 'copy' ? copiedPicture : convertedPicture)(input, track)
    if (mode === 'copy') return copiedSound(input, track)
    const dub = this.#dubs.get(track)
    if (!dub) return convertedSound(input, track, mode)
    const opened = memoized(async signal => {
      const { openDub } = await import('./dub.js')
      return openDub(this.ffmpeg, dub, track, this.plan, mode, signal)
    })
    return {
      init: async signal => (await opened(signal)).init(signal),
      async *samples(start) {
        yield* (await opened(start.signal)).samples(start)
      }
    }
  }

  #startPlayout({ tracks: wanted, start }: PlayRequest): Playout {
    const { plan } = this
    const controller = new AbortController()
    const { signal } = controller
    const from = Math.min(start, Math.max(0, plan.end - plan.start - SOUND_MARGIN))
    const lanes = wanted.map(({ id, mode }) => ({
      mode,
      track: this.playedTrack(id),
      rendition: this.rendition(id, mode)
    }))
    // A copied picture and the film's own sound come from one pass through the file.
    const hasCopiedPicture = lanes[0]?.mode === 'copy' && lanes[0].track.kind === 'video'
    const sharers = hasCopiedPicture ? lanes.map(lane => lane.track).filter(track => !this.#dubs.has(track)) : []
    const reading = hasCopiedPicture
      ? this.#input.read(sharers, { time: plan.start + from, isFollowed: true, signal })
      : undefined
    return new Playout(
      lanes.map(({ track, rendition }, place) => ({
        rendition,
        start: {
          from: track.kind === 'audio' ? Math.max(0, from - SOUND_MARGIN) : from,
          mustJoin: false,
          isFollowed: place === 0,
          reading: sharers.includes(track) ? reading : undefined,
          signal
        }
      })),
      controller
    )
  }
}

async function inputOf(
  ffmpeg: Ffmpeg,
  { source, extension, index }: FilmFile,
  signal: AbortSignal
): Promise<FilmInput> {
  const stated = index && planFromIndex(index)
  const found = stated && (await findIndex(source, { signal }))
  const demuxer = found && (await unlessDamaged(found.openDemuxer(source, stated.keyframes, signal), signal))
  if (index && stated && demuxer) {
    const measured = endsInDoubt(stated) ? await measureEnding(demuxer, stated, source.length, signal) : undefined
    return new FilmInput(ffmpeg, source, planFromIndex(index, measured) ?? stated, { demuxer })
  }
  await ffmpeg.assertInstalled(signal)
  const { plan, bareSound } = await (await import('./probe.js')).planByProbing(ffmpeg, source, extension, signal)
  return new FilmInput(ffmpeg, source, plan, { bareSound })
}

/** When the picture and the sound end, by the packets from the last keyframe on. */
async function measureEnding(
  demuxer: Demuxer,
  plan: Plan,
  length: number,
  signal: AbortSignal
): Promise<Ending | undefined> {
  const last = plan.keyframes.at(-1)
  if (!last || length - last.offset > MAX_MEASURED_BYTES) return undefined
  const tracks = plan.tracks.filter(track => track.kind !== 'subtitle')
  const reading = demuxer.read(tracks, { time: last.time, signal })
  const ends: number[] = []
  for (const track of tracks) {
    // Matroska seldom says how long a packet lasts. The last is taken to last as long as the one before it.
    let [latest, before, end] = [last.time, last.time, last.time]
    for await (const { packets } of reading.packets(track)) {
      for (const { time, duration } of packets) {
        if (time > latest) [before, latest] = [latest, time]
        else if (time < latest) before = Math.max(before, time)
        end = Math.max(end, time + duration)
      }
    }
    ends.push(Math.max(end, latest + Math.min(latest - before, MAX_PACKET_SECONDS)))
  }
  return { end: Math.max(...ends), pictureEnd: ends[0] ?? last.time }
}
