import { onAbort } from '../common/on-abort.js'
import { LAST_DEADLINE } from '../common/settings.js'
import { Timeline } from '../common/timeline.js'
import { MiB } from '../common/units.js'
import type { Abortable, Torrent } from '../engine/index.js'
import type { Span } from '../media/byte-source.js'
import type { FilmIndex } from '../media/film-index.js'
import type { Films } from './films.js'
import type { Playable } from './playable.js'
import type { Positions } from './positions.js'

/** The sound for a keyframe may lie before it, and players aim a little early. */
const BEFORE_SECONDS = 0.5
/** What a player buffers before it goes on. */
const AFTER_SECONDS = 3
/** A film may have hardly any keyframes. */
const MOST_BYTES = 64 * MiB
/** A request for a film that has had none for this long opens it. */
const OPENS_AFTER_MS = 60_000

/** Fetches the place that a viewer is likely to jump to: one place for each torrent, behind every real deadline. */
export class SeekPrefetch {
  readonly #films: Films
  readonly #positions: Positions
  readonly #latest = new WeakMap<Torrent, AbortController>()
  readonly #playedAt = new WeakMap<Playable, number>()

  constructor(films: Films, positions: Positions) {
    this.#films = films
    this.#positions = positions
  }

  /** Hears of each request from a player. One that opens a film fetches the place where it was left. */
  played(torrent: Torrent, file: Playable): void {
    const isOpening = performance.now() - (this.#playedAt.get(file) ?? -Infinity) > OPENS_AFTER_MS
    this.#playedAt.set(file, performance.now())
    // The player's own reads meet the same failures.
    if (isOpening) this.#fetchPosition(torrent, file).catch(() => undefined)
  }

  /** Resolves once the place is held, or has been withdrawn by another or by the signal. Without an index, it does nothing. */
  async fetch(torrent: Torrent, file: Playable, time: number, options: Abortable = {}): Promise<void> {
    if (torrent.onlyAhead) return
    const controller = new AbortController()
    const { signal } = controller
    this.#latest.get(torrent)?.abort()
    this.#latest.set(torrent, controller)
    if (options.signal?.aborted) return
    const stopListening = onAbort(options.signal, () => controller.abort())
    try {
      const index = await this.#films.index(torrent, file, { signal })
      if (index) await file.prefetch({ ...seekSpan(index, file.length, time), deadline: LAST_DEADLINE, signal })
    } catch (error) {
      if (!signal.aborted) throw error
    } finally {
      stopListening()
    }
  }

  async #fetchPosition(torrent: Torrent, file: Playable): Promise<void> {
    const position = await this.#positions.get(torrent, file.index)
    if (position?.time) await this.fetch(torrent, file, position.time)
  }
}

/** The bytes that a player reads before it plays on from `time`. It has to decode from the keyframe before. */
export function seekSpan({ timeline: points, keyframes }: FilmIndex, length: number, time: number): Span {
  const timeline = new Timeline(points)
  const keyframe = keyframes.findLast(keyframe => keyframe.time <= time) ?? { time: keyframes.length > 0 ? 0 : time }
  const end = Math.min(timeline.offsetAt(time + AFTER_SECONDS), length - 1)
  const start = Math.min(timeline.offsetAt(keyframe.time - BEFORE_SECONDS), end)
  return { start, end: Math.min(end, start + MOST_BYTES) }
}
