import { onAbort } from '../../common/on-abort.js'
import type { Viewing } from '../../playback/playable.js'
import type { Film } from '../film.js'

/** The one film that a target has been given, and what the target has read of it. */
export class Offer {
  readonly film: Film
  readonly duration: number | undefined
  wasAsked = false
  /** Whether the last bytes that went out were the film's last. */
  isAtEnd = false
  /** The next byte of each response under way, by the signal of its end. */
  readonly #readers = new Map<AbortSignal, number | undefined>()

  constructor(film: Film, duration: number | undefined) {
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

  /** For each of the target's requests, whose end aborts `closed`. It reports its position, so none is estimated. */
  viewing(closed: AbortSignal): Viewing {
    this.wasAsked = true
    return {
      opened: () => {
        this.#readers.set(closed, undefined)
        onAbort(closed, () => this.#readers.delete(closed))
      },
      served: span => {
        this.film.served(span)
        if (!this.#readers.has(closed)) return
        this.#readers.set(closed, span.end + 1)
        this.isAtEnd = span.end === this.film.file.length - 1
      }
    }
  }
}
