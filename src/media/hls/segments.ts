import { PlayheadError } from '../../common/errors.js'
import type { Mode } from '../../common/fragments.js'
import { SAME_MOMENT, type Track } from '../film.js'
import { writeFragment, type Sample } from '../mp4/fragment.js'
import { MAX_PAUSE_SECONDS } from '../remux/convert-picture.js'
import { ParkedRuns, type Run } from '../remux/parked-runs.js'
import { unsupported, type Interval, type Plan } from '../remux/plan.js'
import type { RemuxedFilm } from '../remux/remuxed-film.js'
import { SOUND_LAG } from '../remux/rendition.js'

interface TrackRun extends Run {
  readonly samples: AsyncIterator<Sample[], void>
  /** What has come of the next segment. */
  held: Sample[]
}

/** Cuts a film's renditions into segments. Those that are asked for in order come from one process. */
export class Segments {
  readonly #film: RemuxedFilm
  readonly #runs: ParkedRuns<TrackRun>

  constructor(film: RemuxedFilm) {
    this.#film = film
    this.#runs = new ParkedRuns(film.ffmpeg)
  }

  /** Its fragments, as they come. */
  read(id: number, mode: Mode, index: number, signal: AbortSignal): AsyncGenerator<Buffer[], void> {
    const { plan } = this.#film
    const track = this.#film.playedTrack(id)
    const rendition = this.#film.rendition(id, mode)
    const range = segmentAt(segmentsOf(plan, track), index)

    function begin(): TrackRun {
      const controller = new AbortController()
      const start = { from: range.start - plan.start, mustJoin: true, isFollowed: track === plan.tracks[0] }
      return { controller, samples: rendition.samples({ ...start, signal: controller.signal }), held: [] }
    }
    const run = this.#runs.take(`${id} ${mode} ${index}`) ?? begin()

    async function* fragments(): AsyncGenerator<Buffer[], string | undefined> {
      const [{ timescale }] = await Promise.all([rendition.init(run.controller.signal), fill(run)])
      const { isBeyond, clipped } = endOf(plan, range, timescale, track, mode)
      for (let isEmpty = true; ; isEmpty = false) {
        const place = run.held.findIndex(isBeyond)
        const own = run.held.splice(0, place < 0 ? Infinity : place)
        const last = own.pop()
        // A player would wait for ever at an empty segment.
        if (!last && isEmpty) throw unsupported(`track ${id + 1} has nothing here that can be read`)
        const shortened = last && clipped(last)
        if (last) yield writeFragment([...own, shortened ?? last], timescale)
        if (shortened || (!last && place < 0)) return undefined
        // A copy has no process to keep, and reads little twice.
        if (place >= 0) return mode !== 'copy' && run.held[0]?.isKey ? `${id} ${mode} ${index + 1}` : undefined
        await fill(run)
      }
    }
    return this.#runs.serve(run, fragments(), signal)
  }
}

export function segmentsOf(plan: Plan, track: Track): Interval[] {
  return track.kind === 'audio' ? laggedSegments(plan) : plan.segments
}

/** Sound is cut a little after the picture, so that a segment of it needs no bytes from before its keyframe. */
export function laggedSegments(plan: Plan): Interval[] {
  const lagged = (time: number): number => (time > plan.start && time < plan.end ? time + SOUND_LAG : time)
  return plan.segments.map(({ start, end }) => ({ start: lagged(start), end: lagged(end) }))
}

export function segmentAt(segments: readonly Interval[], index: number): Interval {
  const range = segments[index]
  if (range) return range
  throw new PlayheadError('NOT_FOUND', `The film has no such segment; they run from 0 to ${segments.length - 1}.`)
}

/** Nothing is held afterwards only if the track has ended. */
async function fill(run: TrackRun): Promise<void> {
  if (run.held.length === 0) run.held = (await run.samples.next()).value ?? []
}

/**
 * Where a segment ends: on the very sample with which a run from the next one's start would begin. `clipped` shortens
 * a converted picture that stays on show far into the next segment, which then begins by showing it again.
 */
function endOf(
  plan: Plan,
  range: Interval,
  timescale: number,
  { kind }: Track,
  mode: Mode
): { isBeyond: (sample: Sample) => boolean; clipped: (sample: Sample) => Sample | undefined } {
  const end = range.end < plan.end ? Math.round((range.end - plan.start) * timescale) : Infinity
  const slack = kind === 'video' ? SAME_MOMENT * timescale : 0
  const longest = kind === 'video' && mode !== 'copy' ? end + MAX_PAUSE_SECONDS * timescale - slack : Infinity
  return {
    isBeyond: ({ time, isKey }) => time >= end - slack && (isKey || mode !== 'copy'),
    clipped: sample =>
      sample.time + sample.duration >= longest ? { ...sample, duration: end - sample.time } : undefined
  }
}
