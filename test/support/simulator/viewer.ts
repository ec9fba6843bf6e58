import type { ReadWindow } from '../../../src/scheduler/read-window.js'
import type { ReaderOptions, Simulation } from './simulation.js'

export interface Viewing extends ReaderOptions {
  /** Bytes a second. */
  byteRate: number
  /** Seconds of film to play. */
  dwell: number
  /** The most that the player holds, in seconds. */
  playerBuffer?: number
}

const START_BUFFER_S = 2

/** Reads a stretch and closes, as a player does to find a film's index. */
export function peek(simulation: Simulation, offset: number, bytes: number): ReadWindow {
  const window = simulation.open(offset)
  simulation.until(() => {
    simulation.read(window, offset + bytes)
    return window.position >= offset + bytes
  })
  simulation.change(scheduler => scheduler.letLinger(window))
  return window
}

/** Plays from an offset. Gives the seconds until the picture moved, and those that it froze for afterwards. */
export function play(simulation: Simulation, offset: number, viewing: Viewing): { waited: number; stalled: number } {
  const { byteRate, dwell, playerBuffer = 30 } = viewing
  for (const old of [...simulation.scheduler.demand.windows].slice(0, -1)) simulation.scheduler.removeWindow(old)
  const window = simulation.open(offset, viewing)
  const inHand = (played: number): number => {
    simulation.read(window, Math.floor(offset + (played + playerBuffer) * byteRate))
    return window.position >= window.end ? Infinity : (window.position - offset) / byteRate - played
  }
  const waited = simulation.until(() => inHand(0) >= START_BUFFER_S)

  let played = 0
  let stalled = 0
  let last = simulation.now
  simulation.until(
    () => {
      const elapsed = (simulation.now - last) / 1000
      last = simulation.now
      if (inHand(played) > 0) played += elapsed
      else stalled += elapsed
      return played >= dwell
    },
    10 * dwell + 600
  )
  simulation.change(scheduler => scheduler.letLinger(window))
  return { waited, stalled }
}
