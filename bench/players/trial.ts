import { setTimeout as sleep } from 'node:timers/promises'
import { Mpv } from '../../test/support/players.js'
import { seededRandom, shuffle } from '../../test/support/random.js'
import type { TestTorrent } from '../../test/support/torrents.js'
import { launch, type ClientName } from '../clients.js'
import { clock } from '../streaming/player.js'
import { crowd, mbit } from '../streaming/scenarios.js'
import { benchSwarm } from '../streaming/trial.js'
import { DURATION } from './films.js'

/** Shares of the film. None is near enough to another to be in mpv's cache. */
const SEEKS = [0.25, 0.45, 0.65, 0.91]
const DWELL_MS = 2000

/** Seconds. */
export interface Waits {
  firstFrame: number
  seeks: number[]
}

/** mpv plays from the start and after each seek. The swarm and the seeks depend on the seed alone. */
export async function runTrial(client: ClientName, film: TestTorrent, seed: string): Promise<Waits> {
  const next = seededRandom(seed)
  const targets = shuffle(next, SEEKS).map(share => DURATION * (share + 0.02 * next()))
  // mpv would otherwise give up on a slow client, and the wait would go unmeasured.
  const mpv = await Mpv.start(['--sid=no', '--network-timeout=0'])
  const swarm = await benchSwarm(film, shuffle(next, crowd(next, 12, mbit(40), 40)))

  const launchedAt = clock()
  await mpv.open(await launch(client, swarm.magnet).url())
  const waits: Waits = { firstFrame: clock() - launchedAt, seeks: [] }
  for (const target of targets) {
    await sleep(DWELL_MS)
    const askedAt = clock()
    await mpv.seek(target)
    waits.seeks.push(clock() - askedAt)
    const position = await mpv.position()
    if (!(Math.abs(position - target) < 1)) throw new Error(`mpv went to ${position} s instead of ${target} s.`)
  }
  return waits
}
