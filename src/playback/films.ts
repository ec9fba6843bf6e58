import { messageOf, PlayheadError, throwIfAborted } from '../common/errors.js'
import { unlessAborted } from '../common/on-abort.js'
import { printable } from '../common/printable.js'
import { MiB } from '../common/units.js'
import type { Abortable, Torrent, TorrentFile } from '../engine/index.js'
import type { Span } from '../media/byte-source.js'
import { isAudio, isVideo, nextEpisode } from '../media/catalogue.js'
import type { FilmIndex } from '../media/film-index.js'
import { fetchIndex, fetchOpening, Film } from './film.js'
import { Subtitles } from './subtitles.js'

/** After the film's first pieces, and before the first subtitle is shown. */
const SUBTITLE_DEADLINE_MS = 2000
/** For one video. Any beyond it are fetched when they are asked for. */
const EARLY_SUBTITLE_BYTES = 4 * MiB

interface TorrentFilms {
  films: Map<TorrentFile, Film>
  watched: Set<TorrentFile>
  watchedToEnd: Set<TorrentFile>
  subtitles: Subtitles
}

/**
 * Fetches what a viewer is about to need: a film's index, its subtitles, the next episode. It has no timer and
 * listens to nothing. What it waits for ends when the torrent or the server closes.
 */
export class Films {
  readonly #warn: (warning: PlayheadError) => void
  readonly #closing = new AbortController()
  readonly #torrents = new WeakMap<Torrent, TorrentFilms>()

  constructor(warn: (warning: PlayheadError) => void) {
    this.#warn = warn
  }

  /** Says that a viewer has opened this file, or is about to. Saying it again does nothing. */
  watch(torrent: Torrent, file: TorrentFile): void {
    const { watched, subtitles } = this.#of(torrent)
    const { signal } = this.#closing
    if (watched.has(file) || signal.aborted || file.length === 0 || !(isVideo(file) || isAudio(file))) return
    watched.add(file)
    this.#inBackground(file, this.#film(torrent, file).index)
    for (const subtitle of subtitles.filesOf(file)) subtitle.keep()
    if (torrent.onlyAhead) return

    this.#inBackground(file, fetchOpening(file, signal))
    let budget = EARLY_SUBTITLE_BYTES
    for (const subtitle of subtitles.filesOf(file)) {
      if (subtitle.length > budget) continue
      budget -= subtitle.length
      this.#inBackground(subtitle, subtitle.prefetch({ deadline: SUBTITLE_DEADLINE_MS, signal }))
    }
  }

  /** Says that these bytes of a watched file have gone to a player. It is cheap enough for every chunk. */
  served(torrent: Torrent, file: TorrentFile, span: Span): void {
    const { films, watchedToEnd } = this.#of(torrent)
    if (!films.get(file)?.isEnding(span) || watchedToEnd.has(file) || torrent.onlyAhead) return
    watchedToEnd.add(file)
    const next = nextEpisode(file, torrent.files)
    const { signal } = this.#closing
    if (next) this.#inBackground(next, Promise.all([fetchOpening(next, signal), fetchIndex(next, signal)]))
  }

  /** It is read once for all callers, so `signal` ends only this wait. */
  async index(torrent: Torrent, file: TorrentFile, { signal }: Abortable = {}): Promise<FilmIndex | undefined> {
    throwIfAborted(signal)
    throwIfAborted(this.#closing.signal)
    if (file.length === 0) return undefined
    return unlessAborted(this.#film(torrent, file).index, signal)
  }

  subtitles(torrent: Torrent): Subtitles {
    return this.#of(torrent).subtitles
  }

  close(): void {
    this.#closing.abort()
  }

  #of(torrent: Torrent): TorrentFilms {
    let state = this.#torrents.get(torrent)
    if (!state) {
      state = { films: new Map(), watched: new Set(), watchedToEnd: new Set(), subtitles: new Subtitles(torrent) }
      this.#torrents.set(torrent, state)
    }
    return state
  }

  #film(torrent: Torrent, file: TorrentFile): Film {
    const { films, watched } = this.#of(torrent)
    let film = films.get(file)
    if (!film) {
      film = new Film(file, this.#closing.signal)
      films.set(file, film)
      // After a failure of the disk, say, the next viewer tries again.
      film.index.catch(() => {
        films.delete(file)
        watched.delete(file)
      })
    }
    return film
  }

  /** The engine reports its own failures, and a reader of the same bytes meets them too. */
  #inBackground(file: TorrentFile, work: Promise<unknown>): void {
    work.catch((cause: unknown) => {
      if (cause instanceof PlayheadError) return
      const message = `Could not look ahead in ${printable(file.name)} (${messageOf(cause)}); it plays all the same.`
      this.#warn(new PlayheadError('UNSUPPORTED', message, { cause }))
    })
  }
}
