import { onAbort } from '../common/on-abort.js'
import { Timeline } from '../common/timeline.js'
import type { PrefetchOptions, Torrent } from '../engine/index.js'
import type { Span } from '../media/byte-source.js'
import { type Dub, dubMatching } from '../media/dub-matching.js'
import type { FilmIndex } from '../media/film.js'
import { type Contents, isPlayable } from './contents.js'
import type { Playable } from './playable.js'

/** A desktop player opens every dub before it shows the picture. */
const HEAD_DEADLINE_MS = 500
/** The film is followed in this many steps: about ten seconds each in a long one. */
const STEPS = 500
/** A dub's bit rate may vary, so its place is only a guess. */
const STEPS_BEHIND = 1
const STEPS_AHEAD = 5

/** The sound tracks that a ready torrent's videos have in other files, those in the archives listed so far included. */
export class Dubs {
  readonly #matches: () => { byVideo: Map<number, Dub<Playable>[]>; indexes: Set<number> }

  constructor(contents: Contents) {
    this.#matches = contents.matching(function* (items) {
      const byVideo = yield* dubMatching(items.filter(isPlayable))
      return { byVideo, indexes: new Set([...byVideo.values()].flat().map(dub => dub.file.index)) }
    })
  }

  of(video: Playable): Dub<Playable>[] {
    return this.#matches().byVideo.get(video.index) ?? []
  }

  has(index: number): boolean {
    return this.#matches().indexes.has(index)
  }
}

/** Fetches a video's dubs in step with its picture, once every reader has what it wants. */
export class DubFollower {
  readonly #torrent: Torrent
  readonly #video: Playable
  readonly #dubs: readonly Playable[]
  readonly #closing: AbortSignal
  #timeline: Timeline | undefined
  #step = NaN
  /** Withdraws what was asked for since the last seek. */
  #sinceSeek = new AbortController()

  constructor(torrent: Torrent, video: Playable, dubs: readonly Dub<Playable>[], closing: AbortSignal) {
    this.#torrent = torrent
    this.#video = video
    this.#dubs = dubs.map(dub => dub.file)
    this.#closing = closing
  }

  /** A dub is taken to last as long as its video, so that a player's reads of it are due when play reaches them. */
  async start(index: Promise<FilmIndex | undefined>): Promise<void> {
    if (this.#dubs.length === 0) return
    onAbort(this.#closing, () => this.#sinceSeek.abort())
    for (const dub of this.#dubs) {
      this.#torrent.files[dub.index]?.keep()
      if (!this.#torrent.onlyAhead) ask(dub, { start: 0, end: 0, deadline: HEAD_DEADLINE_MS, signal: this.#closing })
    }
    const film = await index
    if (!film) return
    this.#timeline = new Timeline(film.timeline)
    for (const dub of this.#dubs) dub.setTimeline([{ time: film.duration, offset: dub.length }])
  }

  /** Says that these bytes of the video have gone to a player. */
  served({ end }: Span): void {
    if (this.#dubs.length === 0 || this.#torrent.onlyAhead || this.#closing.aborted) return
    const share = this.#timeline ? this.#timeline.timeAt(end) / this.#timeline.duration : end / this.#video.length
    const [step, previous] = [Math.floor(STEPS * share), this.#step]
    if (step === previous) return
    this.#step = step
    const isSeek = !(step > previous && step <= previous + STEPS_AHEAD)
    if (isSeek) {
      this.#sinceSeek.abort()
      this.#sinceSeek = new AbortController()
    }

    const [first, next] = [Math.max(0, isSeek ? step - STEPS_BEHIND : previous + STEPS_AHEAD), step + STEPS_AHEAD]
    for (const dub of this.#dubs) {
      const offsetOf = (step: number): number => Math.min(dub.length - 1, Math.floor((dub.length * step) / STEPS))
      ask(dub, { start: offsetOf(first), end: offsetOf(next), deadline: Infinity, signal: this.#sinceSeek.signal })
    }
  }
}

/** The engine reports its own failures, and a reader of the same bytes meets them too. */
function ask(dub: Playable, options: PrefetchOptions): void {
  dub.prefetch(options).catch(() => undefined)
}
