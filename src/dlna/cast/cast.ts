import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { nowInSeconds } from '../../common/timers.js'
import type { CastControls, CastStatus } from '../../app/casting.js'
import type { App } from '../../app/app.js'
import type { FoundFile } from '../../playback/playable.js'
import { isAudio, isWatchable } from '../../media/catalogue.js'
import type { Playable } from '../../playback/playable.js'
import { didl, item } from '../didl.js'
import { filmUrl } from '../links.js'
import { openLocalListener } from '../listener.js'
import { mediaRouter } from '../media-routes.js'
import { quirksFor } from '../quirks.js'
import { CastSource } from './cast-source.js'
import { type Outcome, Progress } from './progress.js'
import { Renderer, type RendererDetails } from './renderer.js'

const DEFAULT_PORT = 8890
const POLL_MS = 1000
/** A renderer that has only just begun to play may take a seek, and do nothing. */
const RESUME_TRIES = 3
/** Renderers refuse a seek to the very end. */
const LAST_SEEK_SECONDS = 1

export interface CastOptions {
  first: FoundFile
  /** What follows each film. The default is the next episode. */
  next?: (file: Playable) => Playable | undefined
  /** Hears of each film that the renderer has taken. */
  playing?: (file: Playable) => void
}

/** How a cast has ended, unless it failed. `closed` is by us. */
export type Ending = Exclude<Outcome, 'failed'> | 'closed'

/** Plays a film on a renderer, and the episodes after it, from a listener that lasts as long as that does. */
export class Cast implements CastControls {
  readonly id: number
  /** Resolves once the renderer has taken the first film. */
  readonly started: Promise<void>
  readonly ended: Promise<Ending>
  readonly #context: App
  readonly #options: CastOptions
  readonly #renderer: Renderer
  readonly #source: CastSource
  readonly #closing = new AbortController()
  /** One call at a time, so that no report is older than the last command. */
  readonly #inTurn = pLimit(1)
  #playing: FoundFile
  #progress: Progress | undefined
  #seekTarget: number | undefined
  #skips = false
  /** Whether the renderer may be playing something of ours. */
  #isInControl = false

  constructor(id: number, context: App, renderer: RendererDetails, options: CastOptions) {
    this.id = id
    this.#context = context
    this.#options = options
    this.#playing = options.first
    this.#renderer = new Renderer(renderer, this.#closing.signal)
    this.#source = new CastSource(context)

    let markStarted = (): void => undefined
    const taken = new Promise<void>(resolve => (markStarted = resolve))
    this.ended = this.#run(markStarted)
    this.started = Promise.race([taken, this.ended.then(() => undefined)])
    // Whoever waits for `ended` hears of the same failure.
    this.started.catch(() => undefined)
  }

  get status(): CastStatus {
    const { state = 'loading', position = 0, duration } = this.#progress ?? {}
    return {
      renderer: this.#renderer.details,
      playing: this.#playing,
      state,
      position: this.#seekTarget ?? position,
      duration
    }
  }

  async setPaused(paused: boolean): Promise<void> {
    const progress = this.#started()
    await this.#inTurn(async () => {
      if (paused === (progress.state === 'paused')) return
      await (paused ? this.#renderer.pause() : this.#renderer.play())
      progress.state = paused ? 'paused' : 'playing'
    })
  }

  /** Of several that come while the renderer is busy, as from a key that is held, only the last is sent. */
  async seek(seconds: number): Promise<void> {
    const progress = this.#started()
    this.#seekTarget = Math.max(0, Math.min(seconds, (progress.duration ?? Infinity) - LAST_SEEK_SECONDS))
    await this.#inTurn(async () => {
      const target = this.#seekTarget
      if (target === undefined) return
      try {
        if (progress === this.#progress) await this.#renderer.seek(target)
        progress.position = target
      } finally {
        if (this.#seekTarget === target) this.#seekTarget = undefined
      }
    })
  }

  async skip(): Promise<void> {
    this.#started()
    if (!(await this.#next())) throw new PlayheadError('NOT_FOUND', 'There is no next episode.')
    this.#skips = true
  }

  async stop(): Promise<void> {
    this.#closing.abort()
    await this.ended.catch(() => undefined)
  }

  async #run(markStarted: () => void): Promise<Ending> {
    const { torrent } = this.#playing
    const { details } = this.#renderer
    const listener = await openLocalListener(this.#context, {
      network: details.network,
      port: { number: DEFAULT_PORT, orAny: true },
      secret: randomBytes(16).toString('hex'),
      router: mediaRouter(this.#context, this.#source)
    })
    const close = (): void => this.#closing.abort()
    torrent.once('close', close)
    try {
      const types = await this.#renderer.playedTypes()
      this.#source.quirks = quirksFor(types)
      for (;;) {
        this.#checkPlayable(types)
        const progress = await this.#load(listener.root)
        markStarted()
        const outcome = await this.#follow(progress)
        if (outcome === 'failed') throw this.#failure(new URL(listener.root).host)
        const next = outcome === 'finished' && (await this.#next())
        this.#isInControl = Boolean(next)
        if (!next) return outcome
        this.#playing = { torrent, file: next }
      }
    } catch (error) {
      if (this.#closing.signal.aborted) return 'closed'
      throw error
    } finally {
      torrent.off('close', close)
      close()
      // Otherwise it would show an error once its buffer had run out.
      if (this.#isInControl) await new Renderer(details, new AbortController().signal).stop()
      await listener.close()
    }
  }

  #checkPlayable(types: readonly string[]): void {
    const { file } = this.#playing
    // A film in RAR volumes may have a name that hides what it is.
    if (file.length === 0 || !(isWatchable(file) || file.packing)) {
      throw new PlayheadError('UNSUPPORTED', `${printable(file.name)} is neither video nor sound; choose another file.`)
    }
    // Sets play more formats than they list, so only a speaker is taken at its word.
    if (!isAudio(file) && types.length > 0 && !types.some(type => /^(video\/|\*)/.test(type))) {
      throw new PlayheadError('UNSUPPORTED', `${this.#renderer.details.name} plays no video; choose another device.`)
    }
  }

  async #load(root: string): Promise<Progress> {
    const { torrent, file } = this.#playing
    const { signal } = this.#closing
    this.#progress = this.#seekTarget = undefined
    this.#skips = false

    // A set gives up within seconds, so it is told only once the film's first bytes and its index are here.
    const film = this.#context.handleOf(torrent).film(file)
    film.play()
    const [index] = await Promise.all([film.index({ signal }), film.handle.contents.untilSubtitlesListed(file, signal)])
    const duration = index?.duration
    const url = filmUrl(root, this.#playing)
    await this.#inTurn(async () => {
      // Many refuse a new film while they play another.
      await this.#renderer.stop()
      this.#isInControl = true
      this.#source.offer(file)
      await this.#renderer.load(
        url,
        didl([item(this.#playing, duration, this.#context, { root, quirks: this.#source.quirks })])
      )
      await this.#renderer.play()
    })
    this.#options.playing?.(file)
    return (this.#progress = new Progress(url, duration, nowInSeconds()))
  }

  async #follow(progress: Progress): Promise<Outcome> {
    const { torrent, file } = this.#playing
    const { positions } = this.#context.handleOf(torrent)
    const resumeAt = (await positions.get(file.index))?.time ?? 0
    let triesLeft = resumeAt > 0 ? RESUME_TRIES : 0
    let saved = 0
    for (;;) {
      const outcome = await this.#inTurn(async () =>
        progress.report(await this.#renderer.status().catch(() => undefined), this.#source, nowInSeconds())
      )
      const { state, position, duration } = progress
      const mustResume = triesLeft > 0 && position < resumeAt / 2
      if (outcome === 'finished') await positions.set(file.index, { seen: true, duration })
      else if (!mustResume && position !== saved) await positions.set(file.index, { time: position, duration })
      saved = position
      if (outcome) return outcome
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
    const { torrent, file } = this.#playing
    const { next } = this.#options
    return next ? next(file) : this.#context.handleOf(torrent).contents.next(file, { signal: this.#closing.signal })
  }

  #started(): Progress {
    if (this.#progress) return this.#progress
    throw new PlayheadError('BUSY', `${this.#renderer.details.name} has not started the film yet.`)
  }

  #failure(host: string): PlayheadError {
    const { name } = this.#renderer.details
    const film = printable(this.#playing.file.name)
    return this.#source.wasAsked
      ? new PlayheadError('UNSUPPORTED', `${name} could not play ${film}; it may lack the format or a codec.`)
      : new PlayheadError(
          'NETWORK',
          `${name} never asked for ${film}; let it reach ${host} through this machine's firewall.`
        )
  }
}
