import { Layout } from '../../../../src/metainfo/layout.js'
import { seededRandom } from '../../random.js'
import { Clock } from './clock.js'
import type { Host, Line } from './host.js'
import { Liar } from './liar.js'
import { Player, type Scene, type Waits } from './player.js'
import { Seeder } from './seeder.js'
import { PlayheadSeeder } from './super-seeder.js'
import { type Conduct, Viewer } from './viewer.js'

export interface ViewerScript {
  /** In seconds. */
  arrives: number
  line: Line
  scenes: readonly Scene[]
  isBehindNat?: boolean
  conduct?: Conduct
}

export interface AudienceScript {
  length: number
  pieceLength: number
  byteRate: number
  hasIndex?: boolean
  seeder: Line & { isPlayhead?: boolean }
  viewers: readonly ViewerScript[]
  /** A `Liar` that is there from the start. */
  liar?: Pick<Liar, 'announces'>
  /** Whether a viewer leaves once it has watched, rather than when all have. */
  leaves?: boolean
  /** Viewers plan no more often than this, in milliseconds. They react later than playhead does, and take less time to simulate. */
  restMs?: number
  seed?: number | string
}

export interface AudienceResult {
  viewers: Waits[]
  /** The share of all blocks that did not come from the seeder. */
  passedOn: number
}

/** From launching the client to its first dial, and the further time that a hole takes to punch. */
const LAUNCH_MS = 500
const PUNCH_MS = 1000
const DIAL_ROUND_TRIPS = 3
/** A tracker's answer, and a client's limit. */
const PEERS = { fromTracker: 50, most: 80 }

/** Many viewers, each on the real scheduler, and one seeder. */
export function simulateAudience(script: AudienceScript): AudienceResult {
  const { length, pieceLength, byteRate, hasIndex = false, leaves = false } = script
  const random = seededRandom(script.seed ?? 1)
  const clock = new Clock()
  const layout = new Layout({ length, pieceLength, files: [] })
  const seeder = script.seeder.isPlayhead
    ? new PlayheadSeeder(clock, layout, script.seeder, 'playhead', seededRandom('seeder'))
    : new Seeder(clock, layout, script.seeder)
  const present = new Map<Host, ViewerScript | undefined>([[seeder, undefined]])
  if (script.liar) present.set(Object.assign(new Liar(clock, layout, script.seeder), script.liar), undefined)
  const viewers: Waits[] = []
  let watching = script.viewers.length
  let downloaded = 0

  const dial = (viewer: Viewer, other: Host): void => {
    const { isBehindNat = false, conduct = 'playhead' } = present.get(other) ?? {}
    if (isBehindNat && (conduct === 'greedy' || viewer.conduct === 'greedy')) return
    const roundTrip = 1000 * (viewer.line.delay + other.line.delay)
    clock.after(LAUNCH_MS + DIAL_ROUND_TRIPS * roundTrip + (isBehindNat ? PUNCH_MS : 0), () => {
      if ([viewer, other].every(host => host.isPresent && host.ends.size < PEERS.most)) viewer.connect(other)
    })
  }

  for (const [index, viewerScript] of script.viewers.entries()) {
    const { arrives, line, scenes, conduct = 'playhead' } = viewerScript
    clock.at(1000 * arrives, () => {
      const viewer = new Viewer(clock, layout, line, conduct, random)
      viewer.restMs = script.restMs ?? 0
      const shuffled = [...present.keys()].map(host => ({ host, order: random() })).sort((a, b) => a.order - b.order)
      for (const { host } of shuffled.slice(0, PEERS.fromTracker)) dial(viewer, host)
      present.set(viewer, viewerScript)
      const player = new Player(viewer, { byteRate, hasIndex, scenes })
      viewers[index] = player.waits
      player.start(() => {
        watching--
        if (!leaves) return
        downloaded += viewer.downloaded
        present.delete(viewer)
        viewer.leave()
      })
    })
  }
  clock.runUntil(() => watching === 0)
  for (const host of present.keys()) if (host instanceof Viewer) downloaded += host.downloaded
  return { viewers, passedOn: 1 - seeder.uploaded / downloaded }
}
