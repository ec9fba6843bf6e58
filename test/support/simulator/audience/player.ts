import { Timeline } from '../../../../src/common/timeline.js'
import { KiB } from '../../../../src/common/units.js'
import { ReadWindow } from '../../../../src/scheduler/read-window.js'
import type { Viewer } from './viewer.js'

const HEAD_BYTES = 64 * KiB
const INDEX_BYTES = 256 * KiB
const BUFFER_S = { start: 2, resume: 1, most: 30 }
const GIVES_UP_S = 60
const LOOKS_EVERY_MS = 200

/** A stretch of film: where it starts, as a share of the file, and the seconds that are watched. */
export interface Scene {
  from: number
  seconds: number
}

export interface Watching {
  /** Bytes a second. */
  byteRate: number
  /** Whether the scheduler knows that rate and what the player holds, as it does for a real film. */
  hasIndex: boolean
  scenes: readonly Scene[]
}

/** In seconds. */
export interface Waits {
  start: number
  seeks: number[]
  stalled: number
  played: number
}

/** The benchmark's player: reads the head and the index, and then plays each scene. */
export class Player {
  readonly waits: Waits = { start: 0, seeks: [], stalled: 0, played: 0 }
  readonly #viewer: Viewer
  readonly #watching: Watching
  #held: (() => number) | undefined

  constructor(viewer: Viewer, watching: Watching) {
    this.#viewer = viewer
    this.#watching = watching
  }

  /** Calls `done` when the last scene has been played. */
  start(done: () => void): void {
    const steps = this.#watch()
    const look = (): boolean => this.#viewer.isPresent && !steps.next().done
    this.#viewer.onPiece = look
    look()
    this.#viewer.clock.every(LOOKS_EVERY_MS, () => look() || (done(), false))
  }

  get #seconds(): number {
    return this.#viewer.clock.now / 1000
  }

  *#watch(): Generator<void> {
    const { length } = this.#viewer.layout
    let askedAt = this.#seconds
    for (const { offset, bytes } of [
      { offset: 0, bytes: HEAD_BYTES },
      { offset: length - INDEX_BYTES, bytes: INDEX_BYTES }
    ]) {
      const window = this.#open(offset)
      while (!this.#read(window, offset + bytes)) yield
    }
    for (const [index, scene] of this.#watching.scenes.entries()) {
      yield* this.#play(scene, () => {
        if (index === 0) this.waits.start = this.#seconds - askedAt
        else this.waits.seeks.push(this.#seconds - askedAt)
      })
      askedAt = this.#seconds
    }
  }

  *#play({ from, seconds }: Scene, moved: () => void): Generator<void> {
    const { byteRate } = this.#watching
    const offset = Math.floor(from * this.#viewer.layout.length)
    const window = this.#open(offset)
    let played = 0
    const held = (): number =>
      window.position >= window.end ? Infinity : (window.position - offset) / byteRate - played
    this.#held = () => Math.min(BUFFER_S.most, held())
    const hasBuffered = (least: number): boolean => {
      this.#read(window, Math.floor(offset + (played + BUFFER_S.most) * byteRate))
      return held() >= least
    }
    for (const askedAt = this.#seconds; !hasBuffered(BUFFER_S.start) && this.#seconds < askedAt + GIVES_UP_S;) yield
    moved()
    let isFrozen = false
    let last = this.#seconds
    while (played < seconds && this.waits.stalled < GIVES_UP_S) {
      yield
      const elapsed = this.#seconds - last
      const shown: number = isFrozen ? 0 : Math.min(elapsed, held())
      last = this.#seconds
      played += shown
      this.waits.played += shown
      this.waits.stalled += elapsed - shown
      isFrozen = !hasBuffered(shown < elapsed || isFrozen ? BUFFER_S.resume : 0)
    }
  }

  #open(position: number): ReadWindow {
    const { scheduler, layout, clock } = this.#viewer
    const { hasIndex, byteRate } = this.#watching
    const [lingering, open] =
      scheduler.demand.windows.size > 1 ? scheduler.demand.windows : [undefined, ...scheduler.demand.windows]
    if (lingering) scheduler.removeWindow(lingering)
    if (open) scheduler.letLinger(open)
    this.#held = undefined
    const timeline = hasIndex ? Timeline.steady(layout.length, byteRate) : undefined
    const window = new ReadWindow(
      layout,
      {
        file: { offset: 0, length: layout.length },
        position,
        end: layout.length,
        timeline: () => timeline,
        readAhead: () => ({ seconds: 60 }),
        playerSeconds: () => (hasIndex ? this.#held?.() : undefined)
      },
      clock.now
    )
    scheduler.addWindow(window)
    this.#viewer.planBy(clock.now)
    return window
  }

  /** Gives whether it has got as far as `limit`. */
  #read(window: ReadWindow, limit: number): boolean {
    const { layout, have, clock } = this.#viewer
    const goal = Math.min(limit, window.end)
    const { first, isWaiting } = window
    while (window.position < goal && have.has(layout.pieceAt(window.position))) {
      window.advance(Math.min(goal, layout.pieceEnd(layout.pieceAt(window.position))), clock.now)
    }
    if (window.position < goal) window.wait(clock.now)
    if (window.first !== first || window.isWaiting !== isWaiting) this.#viewer.planBy(clock.now)
    return window.position >= goal
  }
}
