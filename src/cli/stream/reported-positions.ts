import type { Film } from '../../app/film.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { SEEN_SHARE } from '../../common/seen-share.js'
import type { Report } from '../players/remote.js'

const SAVE_EVERY_MS = 5000
/** A player says 0 while it is on its way to the place that it was given. */
const MIN_SECONDS = 1
/** VLC is asked twice a second, and answers in whole seconds. */
const END_SECONDS = 2

interface Playing {
  readonly film: Promise<Film>
  report: Report
  savedTime?: number
}

/** Saves the positions that a player of this command reports. */
export class ReportedPositions {
  readonly #handle: TorrentHandle
  readonly #timer = setInterval(() => this.#save(false), SAVE_EVERY_MS)
  #playing: Playing | undefined
  #saving: Promise<unknown> = Promise.resolve()

  constructor(handle: TorrentHandle) {
    this.#handle = handle
  }

  /** It is cheap enough for every frame. */
  readonly hear = (report: Report): void => {
    const playing = this.#playing
    if (playing?.report.url === report.url) {
      if (report.time >= MIN_SECONDS) playing.report = report
      return
    }
    this.#save(true)
    // The viewer may open anything else in the player.
    const index = new RegExp(`/stream/${this.#handle.torrent.infoHash}/(\\d+)/`).exec(report.url)?.[1]
    this.#playing = index === undefined ? undefined : { film: this.#handle.filmAt(Number(index)), report }
    this.#playing?.film.catch(() => undefined)
  }

  /** Resolves once the last position is on disk. */
  async close(): Promise<void> {
    clearInterval(this.#timer)
    this.#save(true)
    this.#playing = undefined
    await this.#saving
  }

  #save(isLeaving: boolean): void {
    const playing = this.#playing
    if (!playing) return
    const { time, duration } = playing.report
    const hasEnded = isLeaving && duration > 0 && time > 0 && duration - time <= END_SECONDS
    // A player that stands paused must not undo what has been watched on the page since.
    // A look at the closing part would count as having seen it all, so that is saved only if the film is left there.
    const isGlance = !isLeaving && duration > 0 && time >= duration * SEEN_SHARE
    const hasMoved = time >= MIN_SECONDS && time !== playing.savedTime && !isGlance
    if (hasMoved) playing.savedTime = time
    const save = async (): Promise<void> => {
      const film = await playing.film
      film.stopEstimating()
      if (hasEnded) await film.setPosition({ seen: true, duration })
      else if (hasMoved) await film.setPosition({ time, duration: duration || undefined })
    }
    // The torrent may have been removed on the page. A state folder that cannot be written has a warning of its own.
    this.#saving = this.#saving.then(save).catch(() => undefined)
  }
}
