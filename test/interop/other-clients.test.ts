// playhead meets each client that people run, in each role and over each kind of link. Transmission and rtorrent act on
// timers of ten seconds and more, so every meeting starts at once, and a test only waits for its own outcome.
import { beforeAll, describe, expect, test } from 'vitest'
import { inOwnInternet } from '../support/internet.js'
import { TIMEOUT_MS } from './meetings.js'

const PROGRAMS = {
  libtorrent: { transport: ['tcp', 'utp'], encrypted: [false, true] },
  transmission: { transport: ['tcp', 'utp'], encrypted: [false, true] },
  rtorrent: { transport: ['tcp'], encrypted: [false, true] },
  aria2: { transport: ['tcp'], encrypted: [false, true] },
  // Its encrypted handshake throws.
  webtorrent: { transport: ['tcp', 'utp'], encrypted: [false] }
}
const DISTANCES = ['near', '200 ms away']

/** Every way to take one value of each. */
function combinations(choices: Record<string, unknown[]>) {
  return Object.entries(choices).reduce(
    (all, [key, values]) => all.flatMap(others => values.map(value => ({ ...others, [key]: value }))),
    [{}]
  )
}

const meetings = new Map(Object.keys(PROGRAMS).map(program => [program, []]))
const outcomes = new Map()

beforeAll(() => {
  for (const [program, all] of meetings) {
    const outcome = inOwnInternet('../interop/meetings.ts', 'meetAll', program, all)
    outcomes.set(program, outcome)
    // Its tests report it.
    outcome.catch(() => {})
  }
})

describe.each(Object.entries(PROGRAMS))('%s', (program, { transport, encrypted }) => {
  function meeting(title: string, kind: string, details: object, expected: object) {
    const index = meetings.get(program).push({ kind, ...details }) - 1
    test(title, { timeout: TIMEOUT_MS + 60_000 }, async () => {
      const { error, ...outcome } = (await outcomes.get(program))[index]
      expect(error).toBeUndefined()
      expect(outcome).toMatchObject(expected)
    })
  }

  const common = { source: ['magnet', 'file'], transport }
  const everyLink = { encrypted, distance: DISTANCES }
  const oneLink = { encrypted: [false], distance: ['near'] }
  for (const details of [
    ...combinations({ role: ['seed'], side: ['answers'], ...common, ...everyLink }),
    ...combinations({ role: ['leecher'], side: ['dials'], ...common, ...everyLink }),
    ...combinations({ role: ['seed'], side: ['dials'], ...common, ...oneLink }),
    ...combinations({ role: ['leecher'], side: ['answers'], ...common, ...oneLink })
  ]) {
    const { role, side, source, transport, encrypted, distance } = details
    const link = `${transport}${encrypted ? ' with encryption required' : ''}, ${distance}`
    meeting(`as a ${role} that ${side}: a ${source} over ${link}`, 'transfer', details, {
      isWhole: true,
      transports: [transport],
      ...(encrypted && { encrypted }),
      // Several hang up by themselves once they have the metadata.
      ...(role === 'seed' && side === 'answers' && { connections: 1 })
    })
  }

  for (const distance of DISTANCES) {
    meeting(`alone lets a magnet play and seek, ${distance}`, 'stream', { distance }, { start: true, seek: true })
  }
  meeting('has a slot ready before a file is chosen', 'choose', {}, { isWhole: true })
  meeting('serves a peer that keeps saying `interested`', 'insist', {}, { isWhole: true, connections: 1 })
  if (program === 'libtorrent') {
    meeting('sees a small window hold all that it has sent', 'keepWindow', {}, { isLevel: true })
  }
})

test.each(['from', 'to'])('metadata and a film go %s webtorrent in Chromium, over WebRTC', async direction => {
  expect(await inOwnInternet('../interop/browser-peer.ts', 'inChromium', direction)).toEqual({
    isWhole: true,
    transports: ['webrtc']
  })
})
