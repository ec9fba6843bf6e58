import { setTimeout as sleep } from 'node:timers/promises'
import { PlayheadError } from '../common/errors.js'
import { formatDuration } from '../common/units.js'
import type { Torrent } from '../engine/index.js'

const POLL_MS = 250

/** `--timeout` has passed: exit status 3. */
export class TimedOut extends PlayheadError {
  constructor(message: string) {
    super('TIMED_OUT', message)
  }
}

/** Rejects once nothing has arrived for this long. Checking the disk does not count as waiting. */
export async function rejectWhenStalled(torrent: Torrent, seconds: number, signal: AbortSignal): Promise<never> {
  let last = { progress: '', at: 0 }
  for (;;) {
    await sleep(POLL_MS, undefined, { signal })
    const stats = torrent.stats()
    const progress = `${stats.timings.metadata} ${stats.downloaded - stats.wasted}`
    if (progress !== last.progress || stats.state === 'checking') last = { progress, at: performance.now() }
    if (performance.now() - last.at < seconds * 1000) continue
    const { troubleOf, troubleText } = await import('./status/phrases.js')
    const waiting = `Gave up after ${formatDuration(seconds)} with no data`
    throw new TimedOut(troubleText({ waiting, details: troubleOf(stats)?.details ?? [] }))
  }
}
