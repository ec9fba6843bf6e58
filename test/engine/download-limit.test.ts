import { expect, test } from 'vitest'
import { DownloadLimit } from '../../src/engine/bandwidth/download-limit.js'

/** Bytes that a torrent which always wants more is allowed in ten virtual seconds. */
function taken(limit, kind, from) {
  let blocks = 0
  for (let now = from; now < from + 10_000; now = limit.retryAt(now)) {
    const allowed = Math.max(0, limit.allowance(now)[kind])
    limit.spend(allowed)
    blocks += allowed
  }
  return blocks * 16384
}

test.each([50_000, 500_000, 50e6])('holds %d B/s within 10%% over ten seconds, also after a long rest', rate => {
  for (const kind of ['total', 'background']) {
    const limit = new DownloadLimit()
    limit.set(rate, 0)
    for (const from of [0, 3_600_000]) expect(Math.abs(taken(limit, kind, from) / (10 * rate) - 1)).toBeLessThan(0.1)
  }
})
