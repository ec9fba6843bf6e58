import { messageOf, PlayheadError, throwIfAborted } from '../common/errors.js'
import { onAbort, unlessAborted } from '../common/on-abort.js'
import { printable } from '../common/printable.js'
import { DEFAULT_PRIORITY, LAST_DEADLINE } from '../common/settings.js'
import { MiB } from '../common/units.js'
import type { Abortable, Priority, Torrent } from '../engine/index.js'
import type { Span } from '../media/byte-source.js'
import { isAudio, isDiscImage, isVideo, isWatchable } from '../media/file-names.js'
import type { FilmIndex } from '../media/film-index.js'
import type { Contents } from '../playback/contents.js'
import { DubFollower, type Dubs } from '../playback/dubs.js'
import { type OutsidePlayer, OutsidePlayers, type PlayerRequest } from '../playback/outside-players.js'
import type { Playable } from '../playback/playable.js'
import type { Position, PositionChange, Positions } from '../playback/positions.js'
import { fetchIndex, fetchOpening, firstPictureSpan, loadIndex, seekSpan } from '../playback/prefetch.js'
import type { Subtitles } from '../playback/subtitles.js'

/** After the film's first pieces, and before the first subtitle is shown. */
const SUBTITLE_DEADLINE_MS = 2000
/** For one video. Any beyond it are fetched when they are asked for. */
const EARLY_SUBTITLE_BYTES = 4 * MiB
/** A request for a film that has had none for this long opens it. */
const OPENS_AFTER_MS = 60_000

/** What the films of one torrent share. It is the torrent's handle. */
export interface FilmOwner {
  readonly torrent: Torrent
  readonly contents: Contents
  readonly subtitles: Subtitles
  readonly dubs: Dubs
  readonly positions: Positions
  /** Aborts when the torrent or the app closes. */
  readonly signal: AbortSignal
  readonly app: { readonly selectsOnPlay: boolean; readonly warn: (warning: PlayheadError) => void }
  /** Withdraws the fetch for a seek. There is one at a time. */
  seekPrefetch?: AbortController
}

/** A file as a viewer meets it: playing it, its position, and fetching what will be needed next. It has no timer. */
export class Film {
  readonly handle: FilmOwner
  readonly torrent: Torrent
  readonly file: Playable
  readonly #outsidePlayers: OutsidePlayers
  #index: Promise<FilmIndex | undefined> | undefined
  /** Undefined until the index has come, and again once the next episode has been asked for. */
  #ending: Span | undefined
  /** Set once it is watched. */
  #dubFollower: DubFollower | undefined
  #playedAt = -Infinity
  #maySelect = true

  constructor(handle: FilmOwner, file: Playable) {
    this.handle = handle
    this.torrent = handle.torrent
    this.file = file
    this.#outsidePlayers = new OutsidePlayers(file, handle.positions)
  }

  /** Hears of each request from a player. With `select`, the rest of a video fills in. */
  play({ select = this.handle.app.selectsOnPlay } = {}): void {
    const { file } = this
    this.expect()
    // Only once: a file that the viewer has skipped since must not come back with the player's next range.
    if (!select || !this.#maySelect) return
    this.#maySelect = false
    if ((isVideo(file) || isDiscImage(file)) && file.priority === 0) file.setPriority(DEFAULT_PRIORITY)
  }

  /** Hears that a player is about to read it, and fetches the place where it was left too. */
  expect(): void {
    this.watch()
    const isOpening = performance.now() - this.#playedAt > OPENS_AFTER_MS
    this.#playedAt = performance.now()
    // The player's own reads meet the same failures.
    if (isOpening) this.#prefetchPosition().catch(() => undefined)
  }

  /** Fetches the index, the opening, the subtitles and the dubs for a viewer who has opened it, or is about to. */
  watch(): void {
    const { torrent, file } = this
    const { subtitles, dubs, signal } = this.handle
    if (this.#dubFollower || signal.aborted || file.length === 0 || !isWatchable(file)) return
    const index = this.#loadIndex()
    this.#inBackground(index)
    for (const subtitle of subtitles.filesOf(file)) subtitle.keep()
    this.#dubFollower = new DubFollower(torrent, file, dubs.of(file), signal)
    this.#inBackground(this.#dubFollower.start(index))
    if (torrent.onlyAhead) return

    // With every volume's header at hand, a seek waits for no more pieces than in a plain file.
    const started = Promise.all([fetchOpening(file, signal), index.catch(() => undefined)])
    this.#inBackground(started.then(() => file.packing?.confirm({ deadline: Infinity, signal })))
    const urgency = { deadline: SUBTITLE_DEADLINE_MS, signal }
    this.#inBackground(subtitles.list(file, urgency))
    this.#inBackground(subtitles.prefetchPictures(file, urgency))
    let budget = EARLY_SUBTITLE_BYTES
    for (const subtitle of subtitles.filesOf(file)) {
      if (subtitle.length > budget) continue
      budget -= subtitle.length
      this.#inBackground(subtitle.prefetch(urgency))
    }
  }

  /** Says that these bytes have gone to a player. It is cheap enough for every chunk. */
  served(span: Span): void {
    this.#dubFollower?.served(span)
    const ending = this.#ending
    if (!ending || span.start > ending.end || span.end < ending.start || this.torrent.onlyAhead) return
    this.#ending = undefined
    this.#inBackground(this.#prefetchNext())
  }

  /** It is read once for all callers, so `signal` ends only this wait. */
  async index({ signal }: Abortable = {}): Promise<FilmIndex | undefined> {
    throwIfAborted(signal)
    return this.file.length === 0 ? undefined : unlessAborted(this.#loadIndex(), signal)
  }

  /**
   * Fetches the place that a viewer is likely to jump to, behind every real deadline. Resolves once it is held, or has
   * been withdrawn by another or by the signal. Without an index, it does nothing.
   */
  async prefetchSeek(time: number, options: Abortable = {}): Promise<void> {
    if (this.torrent.onlyAhead) return
    const controller = new AbortController()
    const { signal } = controller
    this.handle.seekPrefetch?.abort()
    this.handle.seekPrefetch = controller
    if (options.signal?.aborted) return
    const stopListening = onAbort(options.signal, () => controller.abort())
    try {
      const { file } = this
      const index = await this.index({ signal })
      if (index) await file.prefetch({ ...seekSpan(index, file.length, time), deadline: LAST_DEADLINE, signal })
    } catch (error) {
      if (!signal.aborted) throw error
    } finally {
      stopListening()
    }
  }

  /**
   * Hears that a viewer waits for the picture at `time`. A reader that starts at the keyframe before it would have
   * those pieces fetched at the pace of play, but they are all due now.
   */
  hurry(time: number, signal: AbortSignal): void {
    const fetching = this.index({ signal }).then(index => {
      const span = index && firstPictureSpan(index, this.file.length, time)
      return span && this.file.prefetch({ ...span, signal })
    })
    this.#inBackground(fetching)
  }

  async setPriority(priority: Priority): Promise<void> {
    this.file.setPriority(priority)
    await this.torrent.saved()
  }

  /** `reporter` is the address of a player that knows its position, which then is no longer estimated. */
  async setPosition(change: PositionChange, reporter?: string): Promise<Position> {
    const { positions } = this.handle
    if (reporter !== undefined) this.#outsidePlayers.reported(reporter)
    const position = await positions.set(this.file.index, change)
    await positions.saved()
    return position
  }

  /** Says that the player which is reading it can be asked for its position, so that none is estimated. */
  stopEstimating(): void {
    this.#outsidePlayers.reported()
  }

  /** Estimates the position from one request of a player that reports none. */
  follow(player: OutsidePlayer): PlayerRequest | undefined {
    const { file } = this
    if ((!isVideo(file) && !isAudio(file)) || this.handle.dubs.has(file.index)) return undefined
    // `watch` reports a failure to read the index.
    const index = this.index().catch(() => undefined)
    return this.#outsidePlayers.follow(player, index)
  }

  #loadIndex(): Promise<FilmIndex | undefined> {
    return (this.#index ??= loadIndex(this.file, this.handle.signal).then(
      ({ index, ending }) => {
        this.#ending = ending
        return index
      },
      (error: unknown) => {
        // After a failure of the disk, say, the next viewer tries again.
        this.#index = this.#dubFollower = undefined
        throw error
      }
    ))
  }

  async #prefetchPosition(): Promise<void> {
    const position = await this.handle.positions.get(this.file.index)
    if (position?.time) await this.prefetchSeek(position.time)
  }

  async #prefetchNext(): Promise<void> {
    const { contents, signal } = this.handle
    const next = await contents.next(this.file, { deadline: Infinity, signal })
    if (next) await Promise.all([fetchOpening(next, signal), fetchIndex(next, signal)])
  }

  /** The engine reports its own failures, and a reader of the same bytes meets them too. */
  #inBackground(work: Promise<unknown>): void {
    work.catch((cause: unknown) => {
      if (cause instanceof PlayheadError) return
      const name = printable(this.file.name)
      const message = `Could not look ahead in ${name} (${messageOf(cause)}); it plays all the same.`
      this.handle.app.warn(new PlayheadError('UNSUPPORTED', message, { cause }))
    })
  }
}
