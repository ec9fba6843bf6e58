import type { RendererStatus } from './renderer.js'

/** How long a renderer that lacks no bytes may take to start. */
const START_SECONDS = 15
/** A stop this near the end is the end. Renderers give whole seconds, and their lengths differ a little from ours. */
const END = { share: 0.005, leastSeconds: 2, mostSeconds: 10 }
/** One report of a stop may be a seek under way, and a set that is busy may miss a few questions. */
const REPORTS = { toStop: 2, toVanish: 5 }

/** `taken` is by another controller or the remote control, for something else. */
export type Outcome = 'finished' | 'stopped' | 'taken' | 'vanished' | 'failed'

/** What the server has seen of the renderer's reading. */
export interface Reading {
  readonly isStarved: boolean
  readonly isAtEnd: boolean
}

/** Follows one film through a renderer's reports, and tells how it has ended. Times are seconds. */
export class Progress {
  state: 'loading' | 'playing' | 'paused' = 'loading'
  position = 0
  duration: number | undefined
  readonly #url: string
  #hasStarted = false
  /** Until its position has moved, it may be that of the film before, or a constant. The clock then stands in. */
  #keepsTime = false
  #firstPosition: number | undefined
  #hasNamedUrl = false
  #reportedAt: number
  #waited = 0
  #stops = 0
  #silences = 0

  constructor(url: string, duration: number | undefined, now: number) {
    this.#url = url
    this.duration = duration
    this.#reportedAt = now
  }

  /** `status` is undefined if the renderer did not answer. */
  report(status: RendererStatus | undefined, reading: Reading, now: number): Outcome | undefined {
    if (!status) return ++this.#silences >= REPORTS.toVanish ? 'vanished' : undefined
    const elapsed = now - this.#reportedAt
    this.#reportedAt = now
    this.#silences = 0

    // Some renderers give the URL in a form of their own, so only a change counts.
    if (status.url === this.#url) this.#hasNamedUrl = true
    else if (status.url !== '' && this.#hasNamedUrl) return 'taken'

    const isStopped = status.state === 'STOPPED' || status.state === 'NO_MEDIA_PRESENT'
    if (isStopped && this.#hasStarted) return this.#stopped(status, reading, elapsed)
    this.#stops = 0
    if (this.state === 'playing' && !this.#keepsTime && !reading.isStarved) this.position += elapsed
    if (status.state === 'PLAYING' || status.state === 'PAUSED_PLAYBACK') this.#follow(status)
    if (this.#hasStarted) return undefined

    if (!reading.isStarved && this.state !== 'paused') this.#waited += elapsed
    return (isStopped && status.hasFailed) || this.#waited >= START_SECONDS ? 'failed' : undefined
  }

  #follow({ state, position, duration }: RendererStatus): void {
    this.#firstPosition ??= position
    this.#keepsTime ||= position !== this.#firstPosition
    // Some say PLAYING from the moment that they are told to, and go on saying so of a film that they cannot decode.
    this.#hasStarted ||= this.#keepsTime || position === undefined || duration !== undefined
    this.state = state === 'PAUSED_PLAYBACK' ? 'paused' : this.#hasStarted ? 'playing' : 'loading'
    if (this.#keepsTime) this.position = position ?? this.position
    this.duration ??= duration
  }

  #stopped({ hasFailed }: RendererStatus, reading: Reading, elapsed: number): Outcome | undefined {
    if (++this.#stops === 1 && this.state === 'playing' && this.#isAtEnd(reading, elapsed)) return 'finished'
    if (this.#stops < REPORTS.toStop) return undefined
    return hasFailed ? 'failed' : 'stopped'
  }

  #isAtEnd(reading: Reading, elapsed: number): boolean {
    const { duration } = this
    if (duration === undefined) return reading.isAtEnd
    const margin = Math.min(END.mostSeconds, Math.max(END.leastSeconds, duration * END.share))
    return this.position + elapsed >= duration - margin
  }
}
