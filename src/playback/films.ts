import { messageOf, PlayheadError, throwIfAborted } from '../common/errors.js'
import { unlessAborted } from '../common/on-abort.js'
import { printable } from '../common/printable.js'
import { MiB } from '../common/units.js'
import type { Abortable, Torrent } from '../engine/index.js'
import type { Span } from '../media/byte-source.js'
import { isWatchable } from '../media/catalogue.js'
import type { FilmIndex } from '../media/film-index.js'
import { contentsOf } from './contents.js'
import { DubFollower } from './dub-follower.js'
import { fetchIndex, fetchOpening, Film } from './film.js'
import type { Playable } from './playable.js'
import { Subtitles } from './subtitles.js'

/** After the film's first pieces, and before the first subtitle is shown. */
const SUBTITLE_DEADLINE_MS = 2000
/** For one video. Any beyond it are fetched when they are asked for. */
const EARLY_SUBTITLE_BYTES = 4 * MiB

interface TorrentFilms {
  films: Map<Playable, Film>
  watched: Set<Playable>
  watchedToEnd: Set<Playable>
  dubs: Map<Playable, DubFollower>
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

  /**
   * What there is to watch, in viewing order. If nothing is, because an archive cannot be streamed, it says why.
   * Like `playableAt`, `main` and `next`, it waits for the metadata and for the headers of archives.
   */
  async playables(torrent: Torrent, options: Abortable = {}): Promise<Playable[]> {
    const { playables, problems } = await (await contentsOf(torrent, options)).list(options)
    if (playables.length === 0 && problems[0]) throw problems[0]
    return playables
  }

  /** Any file of the torrent, or one in its archives or on its discs. */
  async playableAt(torrent: Torrent, index: number, options: Abortable = {}): Promise<Playable> {
    return (await contentsOf(torrent, options)).at(index, options)
  }

  /** The film, or the first episode of a season. */
  async main(torrent: Torrent, options: Abortable = {}): Promise<Playable> {
    return (await contentsOf(torrent, options)).main(options)
  }

  /** What a viewer goes on to. */
  async next(torrent: Torrent, playable: Playable, options: Abortable = {}): Promise<Playable | undefined> {
    return (await contentsOf(torrent, options)).next(playable, options)
  }

  /** Says that a viewer has opened this file, or is about to. Saying it again does nothing. */
  watch(torrent: Torrent, file: Playable): void {
    const { watched, subtitles } = this.#of(torrent)
    const { signal } = this.#closing
    if (watched.has(file) || signal.aborted || file.length === 0 || !isWatchable(file)) return
    watched.add(file)
    const { index } = this.#film(torrent, file)
    this.#inBackground(file, index)
    for (const subtitle of subtitles.filesOf(file)) subtitle.keep()
    this.#followDubs(torrent, file)
    if (torrent.onlyAhead) return

    // With every volume's header at hand, a seek waits for no more pieces than in a plain file.
    const started = Promise.all([fetchOpening(file, signal), index.catch(() => undefined)])
    this.#inBackground(
      file,
      started.then(() => file.packing?.confirm({ deadline: Infinity, signal }))
    )
    const urgency = { deadline: SUBTITLE_DEADLINE_MS, signal }
    this.#inBackground(
      file,
      contentsOf(torrent).then(contents => contents.listSubtitles(file, urgency))
    )
    let budget = EARLY_SUBTITLE_BYTES
    for (const subtitle of subtitles.filesOf(file)) {
      if (subtitle.length > budget) continue
      budget -= subtitle.length
      this.#inBackground(subtitle, subtitle.prefetch(urgency))
    }
  }

  /** Says that these bytes of a watched file have gone to a player. It is cheap enough for every chunk. */
  served(torrent: Torrent, file: Playable, span: Span): void {
    const { films, watchedToEnd, dubs } = this.#of(torrent)
    dubs.get(file)?.served(span)
    if (!films.get(file)?.isEnding(span) || watchedToEnd.has(file) || torrent.onlyAhead) return
    watchedToEnd.add(file)
    this.#inBackground(file, this.#fetchNext(torrent, file))
  }

  /** It is read once for all callers, so `signal` ends only this wait. */
  async index(torrent: Torrent, file: Playable, { signal }: Abortable = {}): Promise<FilmIndex | undefined> {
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

  async #fetchNext(torrent: Torrent, file: Playable): Promise<void> {
    const { signal } = this.#closing
    const next = await (await contentsOf(torrent)).next(file, { deadline: Infinity, signal })
    if (next) await Promise.all([fetchOpening(next, signal), fetchIndex(next, signal)])
  }

  #of(torrent: Torrent): TorrentFilms {
    let state = this.#torrents.get(torrent)
    if (!state) {
      state = {
        films: new Map(),
        watched: new Set(),
        watchedToEnd: new Set(),
        dubs: new Map(),
        subtitles: new Subtitles(torrent)
      }
      this.#torrents.set(torrent, state)
    }
    return state
  }

  #followDubs(torrent: Torrent, video: Playable): void {
    const follower = new DubFollower(torrent, video, this.#closing.signal)
    this.#of(torrent).dubs.set(video, follower)
    this.#inBackground(video, follower.start(this.#film(torrent, video).index))
  }

  #film(torrent: Torrent, file: Playable): Film {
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
  #inBackground(file: Playable, work: Promise<unknown>): void {
    work.catch((cause: unknown) => {
      if (cause instanceof PlayheadError) return
      const message = `Could not look ahead in ${printable(file.name)} (${messageOf(cause)}); it plays all the same.`
      this.#warn(new PlayheadError('UNSUPPORTED', message, { cause }))
    })
  }
}
