import { setTimeout as sleep } from 'node:timers/promises'
import { PlayheadError, type Torrent } from '../../engine/index.js'

const LULL_MS = 10
const LONGEST_WAIT_MS = 250

/**
 * Resolves once this thread has had nothing to do for a moment, which is the time to load more code.
 * A lookup, a connection and a request each need a turn of the event loop, so an announce that has been started has
 * not yet left. By the lull it has, and so has whatever a quick answer set off.
 */
export async function lull(): Promise<void> {
  const start = performance.eventLoopUtilization()
  for (;;) {
    const { idle, active } = performance.eventLoopUtilization(start)
    if (idle >= LULL_MS || active >= LONGEST_WAIT_MS) return
    await sleep(LULL_MS - idle)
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
