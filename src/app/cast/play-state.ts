import type { Offer } from './offer.js'
import type { TargetStatus } from './target.js'

/** How long a target that lacks no bytes may take to start. */
const START_TIMEOUT_SECONDS = 15
/** A stop this near the end is the end. Targets give whole seconds, and their lengths differ a little from ours. */
const END = { share: 0.005, minSeconds: 2, maxSeconds: 10 }
/** One report of a stop may be a seek under way, and a set that is busy may miss a few questions. */
const REPORTS = { toStop: 2, toVanish: 5 }

/** `taken` is by another controller or the remote control, for something else. */
export type PlayEnding = 'finished' | 'stopped' | 'taken' | 'vanished' | 'failed'

/** Follows one film through a target's reports, and tells how it has ended. Times are seconds. */
export class PlayState {
  state: 'loading' | 'playing' | 'paused' = 'loading'
  position = 0
  duration: number | undefined
  readonly #offer: Pick<Offer, 'isStarved' | 'isAtEnd'>
  #hasStarted = false
  /** Until its position has moved, it may be that of the film before, or a constant. The clock then stands in. */
  #keepsTime = false
  #firstPosition: number | undefined
  #hasNamedOurFilm = false
  #reportedAt: number
  #waited = 0
  #stops = 0
  #silences = 0

  constructor(offer: Pick<Offer, 'duration' | 'isStarved' | 'isAtEnd'>, now: number) {
    this.#offer = offer
    this.duration = offer.duration
    this.#reportedAt = now
  }

  /** `status` is undefined if the target did not answer. */
  report(status: TargetStatus | undefined, now: number): PlayEnding | undefined {
    if (!status) return ++this.#silences >= REPORTS.toVanish ? 'vanished' : undefined
    const elapsed = now - this.#reportedAt
    this.#reportedAt = now
    this.#silences = 0

    // Some name the film in a form of their own, so only a change counts.
    if (status.hasOurFilm) this.#hasNamedOurFilm = true
    else if (status.hasOurFilm === false && this.#hasNamedOurFilm) return 'taken'

    if (status.hasFinished) return 'finished'

    const { isStarved } = this.#offer
    const isStopped = status.state === 'stopped'
    if (isStopped && this.#hasStarted) return this.#stopped(status, elapsed)
    this.#stops = 0
    if (this.state === 'playing' && !this.#keepsTime && !isStarved) this.position += elapsed
    if (status.state === 'playing' || status.state === 'paused') this.#follow(status)
    if (this.#hasStarted) return undefined

    if (!isStarved && this.state !== 'paused') this.#waited += elapsed
    return (isStopped && status.hasFailed) || this.#waited >= START_TIMEOUT_SECONDS ? 'failed' : undefined
  }

  #follow({ state, position, keepsTime = false, duration }: TargetStatus): void {
    this.#firstPosition ??= position
    this.#keepsTime ||= keepsTime || position !== this.#firstPosition
    // Some say that they play from the moment that they are told to, even of a film that they cannot decode.
    this.#hasStarted ||= this.#keepsTime || position === undefined || duration !== undefined
    this.state = state === 'paused' ? 'paused' : this.#hasStarted ? 'playing' : 'loading'
    if (this.#keepsTime) this.position = position ?? this.position
    this.duration ??= duration
  }

  #stopped({ hasFailed }: TargetStatus, elapsed: number): PlayEnding | undefined {
    if (++this.#stops === 1 && this.state === 'playing' && this.#isAtEnd(elapsed)) return 'finished'
    if (this.#stops < REPORTS.toStop) return undefined
    return hasFailed ? 'failed' : 'stopped'
  }

  #isAtEnd(elapsed: number): boolean {
    const { duration } = this
    if (duration === undefined) return this.#offer.isAtEnd
    const margin = Math.min(END.maxSeconds, Math.max(END.minSeconds, duration * END.share))
    return this.position + elapsed >= duration - margin
  }
}
