import { setTimeout as sleep } from 'node:timers/promises'
import { onAbort } from '../../common/on-abort.js'
import { formatDuration } from '../../common/units.js'
import type { Torrent } from '../../engine/index.js'

/** Seeding ends with whichever comes first. */
export interface Goal {
  /** Bytes uploaded for each byte of the torrent. */
  ratio: number | undefined
  seconds: number | undefined
}

const POLL_MS = 250
/** A block counts as uploaded when it is sent, which is a moment before its peer has it. */
const LINGER_MS = 3000
/** The longest delay that setTimeout takes. */
const LONGEST_SLEEP_MS = 2 ** 31 - 1

/** Resolves, with the reason, when the torrent has been seeded enough. With no goal it waits for `signal`. */
export async function goalReached(torrent: Torrent, goal: Goal, signal: AbortSignal): Promise<string> {
  const { ratio = Infinity, seconds = Infinity } = goal
  const endsAt = performance.now() + seconds * 1000
  const bytes = ratio * (torrent.info?.length ?? 1)

  while (performance.now() < endsAt) {
    const { uploaded, discovery } = torrent.stats()
    if (uploaded >= bytes) {
      await peersGone(torrent, signal)
      return `the ratio has reached ${ratio}`
    }
    const left = Math.min(endsAt - performance.now(), LONGEST_SLEEP_MS)
    if (discovery.connected > 0 && bytes < Infinity) await sleep(Math.min(left, POLL_MS), undefined, { signal })
    else await sleepUntilPeer(torrent, left, signal)
  }
  return `it has been seeded for ${formatDuration(seconds)}`
}

async function peersGone(torrent: Torrent, signal: AbortSignal): Promise<void> {
  for (let waited = 0; waited < LINGER_MS && torrent.stats().peers.length > 0; waited += POLL_MS) {
    await sleep(POLL_MS, undefined, { signal })
  }
}

/** Nothing is uploaded without a peer, so an idle torrent need not be polled. */
async function sleepUntilPeer(torrent: Torrent, milliseconds: number, signal: AbortSignal): Promise<void> {
  const woken = new AbortController()
  const wake = (): void => woken.abort()
  torrent.once('peerConnect', wake)
  const stopListening = onAbort(signal, wake)
  await sleep(milliseconds, undefined, { signal: woken.signal }).catch(() => undefined)
  torrent.off('peerConnect', wake)
  stopListening()
  signal.throwIfAborted()
}
