import type { Torrent } from '../engine/index.js'
import type { Lifetime } from './lifetime.js'
import { output } from './terminal/output.js'

const ONLY_A_HASH = /^magnet:\?xt=urn:bt[im]h:\w+$/i
const PATIENCE_MS = 10_000

/**
 * A shell ends an unquoted link at its first `&`. What is left works by the DHT, so this speaks up only if nobody has
 * been found after a while, or by the time the command ends.
 */
export function suggestQuotes(source: string | Uint8Array, torrent: Torrent, { defer }: Lifetime): void {
  if (typeof source !== 'string' || !ONLY_A_HASH.test(source)) return
  let hasSpoken = false
  function speak(): void {
    clearTimeout(timer)
    const { discovery, timings } = torrent.stats()
    if (hasSpoken || timings.metadata !== undefined || discovery.connected > 0) return
    hasSpoken = true
    output.warn(
      "Nobody has been found, and the link has only a hash; if the shell cut it at &, put it in quotes: 'magnet:?...'."
    )
  }
  const timer = setTimeout(speak, PATIENCE_MS).unref()
  defer(speak)
}
