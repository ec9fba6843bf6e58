import { setTimeout as sleep } from 'node:timers/promises'
import { PlayheadError } from '../common/errors.js'
import { formatDuration } from '../common/units.js'
import type { Torrent } from '../engine/index.js'

const LOOK_MS = 250

/** A command has waited as long as it was told to. It ends with a status of its own, for scripts. */
export class TimedOut extends PlayheadError {
  constructor(message: string) {
    super('TIMED_OUT', message)
  }
}

/** Rejects once nothing has arrived for this long. Checking the disk does not count as waiting. */
export async function rejectWhenStalled(torrent: Torrent, seconds: number, signal: AbortSignal): Promise<never> {
  let last = { progress: '', at: 0 }
  for (;;) {
    await sleep(LOOK_MS, undefined, { signal })
    const stats = torrent.stats()
    const progress = `${stats.timings.metadata} ${stats.downloaded - stats.wasted}`
    if (progress !== last.progress || stats.state === 'checking') last = { progress, at: performance.now() }
    if (performance.now() - last.at < seconds * 1000) continue
    const { troubleOf, troubleText } = await import('./status/phrases.js')
    const trouble = troubleOf(stats)
    throw new TimedOut(
      `Gave up after ${formatDuration(seconds)} with no data. ${trouble ? troubleText(trouble) : ''}`.trim()
    )
  }
}
