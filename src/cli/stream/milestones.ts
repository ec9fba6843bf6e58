import { setTimeout as sleep } from 'node:timers/promises'
import { PlayheadError, type Torrent } from '../../engine/index.js'

const LONGEST_WAIT_MS = 30

/**
 * Resolves when a peer has been dialled, or when there is no sign that one will be soon. A lookup, a connection and
 * a request each need a turn of the event loop, so an announce that has been started has not yet left.
 */
export async function firstPacketsSent(torrent: Torrent): Promise<void> {
  const giveUpAt = performance.now() + LONGEST_WAIT_MS
  for (let settled = false; !settled && performance.now() < giveUpAt;) {
    const { trackers, discovery } = torrent.stats()
    settled = discovery.known > 0 || !trackers.some(tracker => tracker.state === 'announcing')
    await sleep(2)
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
