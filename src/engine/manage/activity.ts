import { isAmount, optional, shaped } from '../../common/guards.js'
import type { TorrentState } from '../stats.js'

/** How a torrent has spent its time, over all runs. Dates are as `Date.now`. */
export interface Times {
  secondsDownloading: number
  /** Since `doneAt`, so that an episode which is fetched later is seeded in its turn. */
  secondsSeeding: number
  /** Of seeding, since the last upload. */
  secondsIdle: number
  /** When it last went from downloading to seeding. */
  doneAt?: number
  /** When it last sent or received data. */
  activeAt?: number
}

export const areTimes = shaped<Times>({
  secondsDownloading: isAmount,
  secondsSeeding: isAmount,
  secondsIdle: isAmount,
  doneAt: optional(isAmount),
  activeAt: optional(isAmount)
})

export interface Observed {
  readonly state: TorrentState
  /** As `performance.now`, like every `now` here. */
  readonly sentAt: number
  readonly receivedAt: number
}

/** Adds up a torrent's times. Call `update` at each change of state, and before reading them. */
export class Activity {
  readonly times: Times
  #state: TorrentState
  #updatedAt: number
  #seededAt = -Infinity

  constructor(saved: Times | undefined, { state }: Observed, now: number) {
    this.times = { secondsDownloading: 0, secondsSeeding: 0, secondsIdle: 0, ...saved }
    this.#state = state
    this.#updatedAt = now
  }

  update({ state, sentAt, receivedAt }: Observed, now: number): void {
    const { times } = this
    const secondsSince = (time: number): number => (now - time) / 1000
    const elapsed = secondsSince(this.#updatedAt)
    if (this.#state === 'downloading') times.secondsDownloading += elapsed
    if (this.#state === 'seeding') {
      times.secondsSeeding += elapsed
      times.secondsIdle = Math.min(times.secondsIdle + elapsed, secondsSince(sentAt))
    }
    const activeAt = Math.max(sentAt, receivedAt)
    if (activeAt >= this.#updatedAt) times.activeAt = Math.round(Date.now() - (now - activeAt))
    if (state === 'seeding') {
      if (receivedAt > this.#seededAt) Object.assign(times, { doneAt: Date.now(), secondsSeeding: 0, secondsIdle: 0 })
      this.#seededAt = now
    }
    this.#state = state
    this.#updatedAt = now
  }
}
