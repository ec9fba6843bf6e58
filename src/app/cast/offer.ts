import { onAbort } from '../../common/on-abort.js'
import type { Viewing } from '../../playback/playable.js'
import type { Conversions } from '../conversions.js'
import type { Film } from '../film.js'

/** What the app has for a target that may need a film in another form. */
export interface OfferContext {
  readonly conversions: Conversions
  /** BCP 47 tags, the most wanted first. */
  readonly languages: Readonly<Record<'audio' | 'subtitles', readonly string[]>>
}

/** The one film that a target has been given, and what the target has read of it. */
export class Offer {
  readonly context: OfferContext
  readonly film: Film
  readonly duration: number | undefined
  /** Where it was left, in seconds. */
  readonly startAt: number
  wasAsked = false
  /** Whether the last bytes that went out were the film's last. */
  isAtEnd = false
  /** The next byte of each response under way, by the signal of its end. */
  readonly #readers = new Map<AbortSignal, number | undefined>()

  constructor(context: OfferContext, film: Film, duration: number | undefined, startAt: number) {
    this.context = context
    this.startAt = startAt
    this.film = film
    this.duration = duration
  }

  /** Whether the target is waiting for the swarm, and so is not to blame for a delay. */
  get isStarved(): boolean {
    const { file } = this.film
    return [...this.#readers.values()].some(
      next => next === undefined || (next < file.length && !file.has({ start: next, end: next }))
    )
  }

  /** For a request whose answer is made from bytes that may be anywhere in the film, as in HLS. */
  waitsUntil(closed: AbortSignal): void {
    this.wasAsked = true
    if (closed.aborted) return
    this.#readers.set(closed, undefined)
    onAbort(closed, () => this.#readers.delete(closed))
  }

  /** For each of the target's requests, whose end aborts `closed`. It reports its position, so none is estimated. */
  viewing(closed: AbortSignal): Viewing {
    this.wasAsked = true
    return {
      opened: () => this.waitsUntil(closed),
      served: span => {
        this.film.served(span)
        if (!this.#readers.has(closed)) return
        this.#readers.set(closed, span.end + 1)
        this.isAtEnd = span.end === this.film.file.length - 1
      }
    }
  }
}
