import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { nowInSeconds } from '../../common/timers.js'
import { isAudio, isWatchable } from '../../media/file-names.js'
import type { Playable } from '../../playback/playable.js'
import type { Film } from '../film.js'
import type { TorrentHandle } from '../torrent-handle.js'
import { Offer, type OfferContext } from './offer.js'
import { type PlayEnding, PlayState } from './play-state.js'
import type { CastConnection, CastTarget } from './target.js'

const POLL_MS = 1000
/** A target that has only just begun to play may take a seek, and do nothing. */
const RESUME_TRIES = 3
/** Targets refuse a seek to the very end. */
const LAST_SEEK_SECONDS = 1

export interface CastOptions {
  handle: TorrentHandle
  first: Playable
  /** What follows each film. The default is the next episode. */
  next?: (file: Playable) => Playable | undefined
  /** Plays each film from its start, wherever it was left. */
  fromStart?: boolean
  /** Hears of each film that the target has taken. */
  playing?: (file: Playable) => void
}

/** How a cast has ended, unless it failed. `closed` is by us. */
export type CastEnding = Exclude<PlayEnding, 'failed'> | 'closed'

/** Plays a film on a target from where it was left, and the episodes after it, and keeps their positions. */
export class Cast {
  readonly id: number
  readonly target: CastTarget
  /** Resolves once the target has taken the first film. */
  readonly started: Promise<void>
  readonly ended: Promise<CastEnding>
  readonly #options: CastOptions
  readonly #context: OfferContext
  readonly #closing = new AbortController()
  /** One call at a time, so that no report is older than the last command. */
  readonly #inTurn = pLimit(1)
  #film: Film
  /** Undefined while a film is being loaded. */
  #current: { connection: CastConnection; play: PlayState } | undefined
  #seekingTo: number | undefined
  #skips = false
  /** Whether the target may be playing something of ours. */
  #isInControl = false

  constructor(id: number, target: CastTarget, options: CastOptions, context: OfferContext) {
    this.id = id
    this.target = target
    this.#options = options
    this.#context = context
    this.#film = options.handle.film(options.first)

    let markStarted = (): void => undefined
    const taken = new Promise<void>(resolve => (markStarted = resolve))
    this.ended = this.#run(markStarted)
    this.started = Promise.race([taken, this.ended.then(() => undefined)])
    // Whoever waits for `ended` hears of the same failure.
    this.started.catch(() => undefined)
  }

  get status(): Pick<PlayState, 'state' | 'position' | 'duration'> & { film: Film } {
    const { state = 'loading', position = 0, duration } = this.#current?.play ?? {}
    return { film: this.#film, state, position: this.#seekingTo ?? position, duration }
  }

  async setPaused(paused: boolean): Promise<void> {
    const { connection, play } = this.#loaded()
    await this.#inTurn(async () => {
      if (paused === (play.state === 'paused')) return
      await connection.setPaused(paused)
      play.state = paused ? 'paused' : 'playing'
    })
  }

  /** Of several that come while the target is busy, as from a key that is held, only the last is sent. */
  async seek(seconds: number): Promise<void> {
    const { connection, play } = this.#loaded()
    this.#seekingTo = Math.max(0, Math.min(seconds, (play.duration ?? Infinity) - LAST_SEEK_SECONDS))
    await this.#inTurn(async () => {
      const time = this.#seekingTo
      if (time === undefined) return
      try {
        if (play === this.#current?.play) await connection.seek(time)
        play.position = time
      } finally {
        if (this.#seekingTo === time) this.#seekingTo = undefined
      }
    })
  }

  async skip(): Promise<void> {
    this.#loaded()
    if (!(await this.#next())) throw new PlayheadError('NOT_FOUND', 'There is no next episode.')
    this.#skips = true
  }

  /** Resolves once the target has been told, and the position is on disk. */
  async stop(): Promise<void> {
    await this.close()
    await this.#options.handle.positions.saved()
  }

  async close(): Promise<void> {
    this.#closing.abort()
    await this.ended.catch(() => undefined)
  }

  async #run(markStarted: () => void): Promise<CastEnding> {
    const { handle } = this.#options
    const close = (): void => this.#closing.abort()
    handle.torrent.once('close', close)
    let connection: CastConnection | undefined
    try {
      connection = await this.target.connect(this.#closing.signal, handle.app.warn)
      for (;;) {
        const { offer, play } = await this.#load(connection)
        markStarted()
        const ending = await this.#follow(connection, play, offer.startAt)
        if (ending === 'failed') throw this.#failure(connection, offer)
        const next = ending === 'finished' && (await this.#next())
        this.#isInControl = Boolean(next)
        if (!next) return ending
        this.#film = handle.film(next)
      }
    } catch (error) {
      if (this.#closing.signal.aborted) return 'closed'
      throw error
    } finally {
      handle.torrent.off('close', close)
      close()
      // Otherwise it would show an error once its buffer had run out.
      if (this.#isInControl) await connection?.stop()
      await connection?.close()
    }
  }

  async #load(connection: CastConnection): Promise<{ offer: Offer; play: PlayState }> {
    const film = this.#film
    const { file } = film
    const { signal } = this.#closing
    // A film in RAR volumes may have a name that hides what it is.
    if (file.length === 0 || !(isWatchable(file) || file.packing)) {
      throw new PlayheadError('UNSUPPORTED', `${printable(file.name)} is neither video nor sound; choose another file.`)
    }
    if (!isAudio(file) && !connection.playsVideo) {
      throw new PlayheadError('UNSUPPORTED', `${this.target.name} plays no video; choose another device.`)
    }
    this.#current = this.#seekingTo = undefined
    this.#skips = false

    // A set gives up within seconds, so it is told only once the film's first bytes and its index are here.
    film.play()
    const [index] = await Promise.all([film.index({ signal }), film.handle.subtitles.untilListed(file, signal)])
    const offer = new Offer(this.#context, film, index?.duration, await this.#startOf(file))
    this.#isInControl = true
    await this.#inTurn(() => connection.load(offer))
    this.#options.playing?.(file)
    const play = new PlayState(offer, nowInSeconds())
    this.#current = { connection, play }
    return { offer, play }
  }

  async #startOf(file: Playable): Promise<number> {
    const { handle, first, fromStart } = this.#options
    // A song that an album reaches starts at its start.
    const resumes = !fromStart && (file === first || !isAudio(file))
    return resumes ? ((await handle.positions.get(file.index))?.time ?? 0) : 0
  }

  async #follow(connection: CastConnection, play: PlayState, resumeAt: number): Promise<PlayEnding> {
    const { positions } = this.#options.handle
    const { index } = this.#film.file
    let triesLeft = resumeAt > 0 ? RESUME_TRIES : 0
    let saved = 0
    for (;;) {
      const ending = await this.#inTurn(async () =>
        play.report(await connection.status().catch(() => undefined), nowInSeconds())
      )
      const { state, position, duration } = play
      const mustResume = triesLeft > 0 && position < resumeAt / 2
      if (ending === 'finished') await positions.set(index, { seen: true, duration })
      else if (!mustResume && position !== saved) await positions.set(index, { time: position, duration })
      saved = position
      if (ending) return ending
      if (this.#skips) return 'finished'

      if (triesLeft > 0 && state === 'playing') {
        triesLeft--
        // One that cannot seek plays from the start.
        if (mustResume) await this.seek(resumeAt).catch(() => undefined)
      }
      // Closing cuts the wait short, and there is one more round, which saves the position.
      this.#closing.signal.throwIfAborted()
      await sleep(POLL_MS, undefined, { signal: this.#closing.signal }).catch(() => undefined)
    }
  }

  async #next(): Promise<Playable | undefined> {
    const { handle, next } = this.#options
    const { file } = this.#film
    return next ? next(file) : handle.contents.next(file, { signal: this.#closing.signal })
  }

  #loaded(): { connection: CastConnection; play: PlayState } {
    if (this.#current) return this.#current
    throw new PlayheadError('BUSY', `${this.target.name} has not started the film yet.`)
  }

  #failure({ host }: CastConnection, { wasAsked, film }: Offer): PlayheadError {
    const { name } = this.target
    const title = printable(film.file.name)
    if (wasAsked)
      return new PlayheadError('UNSUPPORTED', `${name} could not play ${title}; it may lack the format or a codec.`)
    return new PlayheadError(
      'NETWORK',
      `${name} never asked for ${title}; let it reach ${host} through this machine's firewall.`
    )
  }
}
