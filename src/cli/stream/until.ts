import { setTimeout as sleep } from 'node:timers/promises'
import { formatDuration } from '../../common/units.js'
import { PlayheadError, type Torrent } from '../../engine/index.js'
import { TimedOut } from '../errors.js'

const IDLE_MS = 10
const IDLE_TIMEOUT_MS = 250
const POLL_MS = 250

/**
 * Resolves once the event loop has been idle for a moment. Loading code blocks it, so that should wait for this:
 * an announce needs several turns of the loop (lookup, connection, request) before it has been sent.
 */
export async function untilIdle(): Promise<void> {
  const start = performance.eventLoopUtilization()
  for (;;) {
    const { idle, active } = performance.eventLoopUtilization(start)
    if (idle >= IDLE_MS || active >= IDLE_TIMEOUT_MS) return
    await sleep(IDLE_MS - idle)
  }
}

/** Never resolves. Rejects when the torrent cannot go on. */
export function untilFailed(torrent: Torrent): Promise<never> {
  return new Promise((_, reject) => {
    function check(): void {
      if (torrent.state !== 'failed') return
      reject(new PlayheadError('DISK_FAILED', torrent.stats().problem ?? 'The torrent has failed.'))
    }
    torrent.on('state', check)
    check()
  })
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
    const { troubleOf, troubleText } = await import('../status/phrases.js')
    const waiting = `Gave up after ${formatDuration(seconds)} with no data`
    throw new TimedOut(troubleText({ waiting, details: troubleOf(stats)?.details ?? [] }))
  }
}
