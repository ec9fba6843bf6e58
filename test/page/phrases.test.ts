import { expect, test } from 'vitest'
import { describeProgress } from '../../public/swarm/phrases.js'

test.each([
  [{ state: 'idle', wantedBytes: 0, progress: 0 }, /^No file chosen$/],
  [{ state: 'idle', wantedBytes: 2048, progress: 0.5 }, /^Idle.*50% of 2(\.0)?\sKiB$/],
  [{ state: 'seeding', wantedBytes: 2048, progress: 1 }, /^Seeding$/]
])('an inactive torrent is described: %o', (torrent, words) => {
  expect(describeProgress(torrent)).toMatch(words)
})
