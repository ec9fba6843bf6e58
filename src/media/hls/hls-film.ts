import { PlayheadError } from '../../common/errors.js'
import type { FilmIndex, Track } from '../film.js'
import { audioRendition, laggedSegments } from './audio.js'
import type { DubSource } from './dub.js'
import { Segmenter, type FilmSource } from './segmenter.js'
import { hasReadableCues, readCues } from './embedded-subtitles.js'
import type { Ffmpeg } from './ffmpeg.js'
import { endsInDoubt, planFromIndex, type Plan, type Interval } from './plan.js'
import { memoized, type Mode, type Rendition } from './rendition.js'
import { copiedType } from './tracks.js'
import { seeksSafely, videoRendition } from './video.js'

/** One film as HLS. It keeps only its plan and its initialisation segments: every other segment is cut when asked for. */
export class HlsFilm {
  readonly plan: Plan
  readonly #segmenter: Segmenter
  readonly #renditions = new Map<string, Rendition>()
  #seeksSafely: boolean | undefined

  static async open(
    ffmpeg: Ffmpeg,
    source: FilmSource,
    index: FilmIndex | undefined,
    signal: AbortSignal,
    dubs: readonly DubSource[] = []
  ): Promise<HlsFilm> {
    await ffmpeg.assertInstalled(signal)
    const film = new HlsFilm(new Segmenter(ffmpeg, source, await planOf(ffmpeg, source, index, signal)))
    for (const dub of dubs) film.#addDub(ffmpeg, dub)
    return film
  }

  private constructor(segmenter: Segmenter) {
    this.plan = segmenter.plan
    this.#segmenter = segmenter
  }

  /** It becomes the last track. Nothing of it is read until a player asks for it. */
  #addDub(ffmpeg: Ffmpeg, dub: DubSource): void {
    const { plan } = this
    const order = Math.max(...plan.tracks.map(track => track.order)) + 1
    const { extension: codec, label: name, language } = dub
    const track: Track = {
      number: order + 1,
      order,
      kind: 'audio',
      codec,
      name,
      language,
      isDefault: false,
      isForced: false
    }
    plan.tracks.push(track)
    const opened = memoized(async signal => (await import('./dub.js')).openDub(ffmpeg, dub, track, plan, signal))
    this.#renditions.set(`${order} convert`, {
      segments: laggedSegments(plan),
      init: async signal => (await opened(signal)).init(signal),
      segment: async (index, signal) => (await opened(signal)).segment(index, signal)
    })
  }

  /** How to offer a video or audio track, given the IDs of those that the browser says it takes. */
  async modeFor(track: Track, taken: readonly number[], signal: AbortSignal): Promise<Mode> {
    if (!taken.includes(track.order) || !copiedType(this.plan, track)) return 'convert'
    if (track.kind !== 'video') return 'copy'
    this.#seeksSafely ??= await seeksSafely(this.#segmenter, track, signal)
    return this.#seeksSafely ? 'copy' : 'convert'
  }

  /** `id` is the track's place in the file. */
  rendition(id: number, mode: Mode): Rendition {
    const track = this.plan.tracks.find(({ order, kind }) => order === id && kind !== 'subtitle')
    if (!track) throw new PlayheadError('NOT_FOUND', 'The film has no such video or audio track; see its film.json.')
    if (mode === 'copy' && !copiedType(this.plan, track)) {
      throw new PlayheadError('UNSUPPORTED', 'This track cannot be copied; ask for it to be converted.')
    }
    const key = `${id} ${mode}`
    const make = track.kind === 'video' ? videoRendition : audioRendition
    const rendition = this.#renditions.get(key) ?? make(this.#segmenter, track, mode)
    this.#renditions.set(key, rendition)
    return rendition
  }

  subtitleTrack(id: number): Track {
    const track = this.plan.tracks.find(({ order }) => order === id)
    if (track && hasReadableCues(this.plan, track)) return track
    throw new PlayheadError('NOT_FOUND', 'The film has no such track of text subtitles; see its film.json.')
  }

  /** WebVTT. Its times, and those of `range`, count from the film's first picture. */
  cues(id: number, range: Interval, signal: AbortSignal): Promise<string> {
    const { start } = this.plan
    const onFilmClock = { start: start + range.start, end: start + range.end }
    return readCues(this.#segmenter, this.subtitleTrack(id), onFilmClock, signal)
  }
}

async function planOf(
  ffmpeg: Ffmpeg,
  source: FilmSource,
  index: FilmIndex | undefined,
  signal: AbortSignal
): Promise<Plan> {
  const stated = index && planFromIndex(index)
  if (stated && !endsInDoubt(stated)) return stated
  const { measureEnding, planByProbing } = await import('./probe.js')
  if (!index || !stated) return planByProbing(ffmpeg, source, signal)
  return planFromIndex(index, await measureEnding(ffmpeg, source, index, signal)) ?? stated
}
