import { Timeline } from '../common/timeline.js'
import { nowInSeconds } from '../common/timers.js'
import type { Span } from '../media/byte-source.js'
import type { FilmIndex } from '../media/film-index.js'
import { PlayEstimate } from './play-estimate.js'
import type { Playable } from './playable.js'
import type { Positions } from './positions.js'

/** These read as fast as a download until a buffer of minutes is full, which on a slow swarm is never. */
export const KNOWN_PLAYERS = /\b(libmpv|mpv|VLC|Kodi|ExoPlayerLib|AndroidXMedia3|AppleCoreMedia)\b/
/** A read that starts in the last part of a film is a look at its index or its length. */
const PROBED_SHARE = 0.95
const MAX_RUNS = 8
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

/** Keeps one film's position for players that report none, from what they read and the film's index. */
export class OutsidePlayers {
  readonly #file: Playable
  readonly #positions: Positions
  /** The one that was read last comes last. */
  #runs: Run[] = []
  #timeline: Timeline | undefined

  constructor(file: Playable, positions: Positions) {
    this.#file = file
    this.#positions = positions
  }

  follow({ address, userAgent }: OutsidePlayer, index: Promise<FilmIndex | undefined>): PlayerRequest {
    const file = this.#file
    const player = `${address} ${userAgent}`
    const isKnown = KNOWN_PLAYERS.test(userAgent)
    let timeline: Timeline | undefined
    let run: Run | undefined
    let next: number | undefined
    /** Matroska starts to play before its index has come. */
    let early: Span | undefined

    const save = (run: Run, { duration }: Timeline): void => {
      const { time, hasPlayed, keepsPace } = run.estimate
      if (run.isReported || !hasPlayed) return
      if (!(isKnown || keepsPace) || time - run.savedTime < SAVE_EVERY_SECONDS) return
      run.savedTime = time
      void this.#positions.set(file.index, { time, duration })
    }

    const served = ({ start, end }: Span): void => {
      if (!timeline) {
        early = { start: early?.end === start - 1 ? early.start : start, end }
        return
      }
      if (start !== next) run = runAt(timeline, this.#runs, player, start)
      next = end + 1
      if (!run) return
      if (this.#runs.at(-1) !== run) this.#runs = [...this.#runs.filter(other => other !== run), run].slice(-MAX_RUNS)
      run.estimate.read(next, next >= file.length || file.has({ start: next, end: next }), nowInSeconds())
      save(run, timeline)
    }

    const hangUp = (): void => {
      // A connection that a player has left idle for another says nothing of how long it played.
      if (!run || !timeline || this.#runs.findLast(other => other.player === player) !== run) return
      run.estimate.hangUp(nowInSeconds())
      save(run, timeline)
    }

    void index.then(found => {
      timeline = found && (this.#timeline ??= new Timeline(found.timeline))
      if (early) served(early)
    })
    return { served, hangUp }
  }

  /** Says that the player at this address, or without one any player, has reported its position. It may hang up only afterwards. */
  reported(address?: string): void {
    for (const run of this.#runs)
      if (address === undefined || run.player.startsWith(`${address} `)) run.isReported = true
  }
}

function runAt(timeline: Timeline, runs: readonly Run[], player: string, offset: number): Run | undefined {
  const continued = runs.findLast(run => run.player === player && run.estimate.isContinuedBy(offset))
  if (continued || timeline.timeAt(offset) > timeline.duration * PROBED_SHARE) return continued
  return { player, estimate: new PlayEstimate(timeline, offset, nowInSeconds()), savedTime: 0 }
}
