import { Timeline } from '../common/timeline.js'
import { nowInSeconds } from '../common/timers.js'
import type { Torrent } from '../engine/index.js'
import type { Span } from '../media/byte-source.js'
import { isAudio, isVideo } from '../media/catalogue.js'
import { isDub } from './dubs.js'
import type { Films } from './films.js'
import { PlayEstimate } from './play-estimate.js'
import type { Playable } from './playable.js'
import type { Positions } from './positions.js'

/** These read as fast as a download until a buffer of minutes is full, which on a slow swarm is never. */
const KNOWN_PLAYERS = /\b(libmpv|mpv|VLC|Kodi|ExoPlayerLib|AndroidXMedia3|AppleCoreMedia)\b/
/** A read that starts in the last part of a film is a look at its index or its length. */
const PROBED_SHARE = 0.95
const MOST_RUNS = 8
const SAVE_EVERY_SECONDS = 5

export interface OutsidePlayer {
  address: string
  userAgent: string
}

/** Hears of one request's reads. */
export interface PlayerRequest {
  served(span: Span): void
  /** The connection has closed, or has been put to another use. */
  hangUp(): void
}

interface Run {
  readonly player: string
  readonly estimate: PlayEstimate
  savedTime: number
  /** Its player has reported a position, which is better than an estimate. */
  isReported?: boolean
}

interface Reads {
  readonly timeline: Timeline
  /** The one that was read last comes last. */
  runs: Run[]
}

/** Keeps positions for players that report none, from what they read and the film's index. */
export class OutsidePlayers {
  readonly #films: Films
  readonly #positions: Positions
  readonly #reads = new WeakMap<Playable, Reads>()

  constructor(films: Films, positions: Positions) {
    this.#films = films
    this.#positions = positions
  }

  follow(torrent: Torrent, file: Playable, { address, userAgent }: OutsidePlayer): PlayerRequest {
    const player = `${address} ${userAgent}`
    const isKnown = KNOWN_PLAYERS.test(userAgent)
    let reads: Reads | undefined
    let run: Run | undefined
    let next: number | undefined
    /** Matroska starts to play before its index has come. */
    let early: Span | undefined

    const save = (run: Run, { duration }: Timeline): void => {
      const { time, hasPlayed, keepsPace } = run.estimate
      if (run.isReported || !hasPlayed) return
      if (!(isKnown || keepsPace) || time - run.savedTime < SAVE_EVERY_SECONDS) return
      run.savedTime = time
      void this.#positions.set(torrent, file.index, { time, duration })
    }

    const served = ({ start, end }: Span): void => {
      if (!reads) {
        early = { start: early?.end === start - 1 ? early.start : start, end }
        return
      }
      if (start !== next) run = runAt(reads, player, start)
      next = end + 1
      if (!run) return
      if (reads.runs.at(-1) !== run) reads.runs = [...reads.runs.filter(other => other !== run), run].slice(-MOST_RUNS)
      run.estimate.read(next, next >= file.length || file.has({ start: next, end: next }), nowInSeconds())
      save(run, reads.timeline)
    }

    const hangUp = (): void => {
      // A connection that a player has left idle for another says nothing of how long it played.
      if (!run || !reads || reads.runs.findLast(other => other.player === player) !== run) return
      run.estimate.hangUp(nowInSeconds())
      save(run, reads.timeline)
    }

    void this.#readsOf(torrent, file).then(found => {
      reads = found
      if (early) served(early)
    })
    return { served, hangUp }
  }

  /** Says that the player at this address has reported its position. It may hang up only afterwards. */
  reported(file: Playable, address: string): void {
    const runs = this.#reads.get(file)?.runs ?? []
    for (const run of runs) if (run.player.startsWith(`${address} `)) run.isReported = true
  }

  async #readsOf(torrent: Torrent, file: Playable): Promise<Reads | undefined> {
    if ((!isVideo(file) && !isAudio(file)) || isDub(torrent, file.index)) return undefined
    // Films reports a failure to read the index.
    const index = await this.#films.index(torrent, file).catch(() => undefined)
    if (index && !this.#reads.has(file)) this.#reads.set(file, { timeline: new Timeline(index.timeline), runs: [] })
    return this.#reads.get(file)
  }
}

function runAt({ timeline, runs }: Reads, player: string, offset: number): Run | undefined {
  const continued = runs.findLast(run => run.player === player && run.estimate.isContinuedBy(offset))
  if (continued || timeline.timeAt(offset) > timeline.duration * PROBED_SHARE) return continued
  return { player, estimate: new PlayEstimate(timeline, offset, nowInSeconds()), savedTime: 0 }
}
