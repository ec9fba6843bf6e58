// Viewers in homes of their own come one after another, and stay until the last has finished.
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { PYTHON } from '../../test/support/libtorrent.js'
import { seededRandom } from '../../test/support/random.js'
import { tempDir } from '../../test/support/temp.js'
import type { TestTorrent } from '../../test/support/torrents.js'
import { NothingSent, launch, streamUrl, usageOf, type ClientName } from '../clients.js'
import { mean, sum } from '../statistics.js'
import { TIMEOUT_S, clock, watch, type Waits } from '../streaming/player.js'
import type { Measured, MeasuredViewer } from '../streaming/results.js'
import { seekOffsets, type Line, type Scenario, type Viewer } from '../streaming/scenarios.js'
import type { Field } from './field.js'
import { Namespace } from './world.js'

const DOOR = path.join(import.meta.dirname, 'door.py')
const GAVE_UP: Waits = { start: TIMEOUT_S, seeks: [], stalled: TIMEOUT_S, buffered: [] }

export interface Showing {
  field: Field
  film: TestTorrent
  scenario: Scenario
  line: Line
  /** For the viewers that have none of their own. */
  client: ClientName
  seed: string
}

/** Watches to the end, and gives a way to read the figures once the others have too. */
type Seat = () => Promise<() => MeasuredViewer>

async function prepareSeat(showing: Showing, viewer: Viewer, index: number): Promise<Seat> {
  const { field, film, scenario, line, seed } = showing
  const { arrives, open, client = showing.client } = viewer
  const home = await Namespace.create()
  const counts = await field.world.addHome(home, line, open)
  const socketPath = path.join(tempDir(), 'door')
  const door = home.launch(PYTHON, DOOR, socketPath)
  await door.waitFor(/^ready$/m)
  const offsets = seekOffsets(seededRandom(`viewer/${index}/${seed}`), scenario)

  return async () => {
    await sleep(1000 * arrives)
    const launchedAt = clock()
    const program = launch(client, field.magnet, { ...field.settings, enter: home.enter })
    const { start, seeks, stalled } = await streamUrl(program)
      .then(url => {
        door.child.stdin.write(`${new URL(url).port}\n`)
        return watch({ url, film, socketPath }, scenario, offsets, launchedAt)
      })
      .catch((error: unknown) => {
        if (error instanceof NothingSent) return GAVE_UP
        throw error
      })
    return () => ({ client, arrives, open, start, seeks, stalled, ...counts(), ...usageOf(program) })
  }
}

export function waitedBy({ start, seeks, stalled }: MeasuredViewer): number {
  return start + sum(seeks) + stalled
}

/** The figures of the mean viewer among those who run the client under test. */
export function meanViewer(audience: readonly Viewer[], viewers: MeasuredViewer[]): Measured {
  const tested = viewers.filter((_, index) => !audience[index]?.client)
  const others = viewers.filter(viewer => !tested.includes(viewer))
  const seekCount = Math.max(...tested.map(viewer => viewer.seeks.length))
  return {
    start: mean(tested.map(viewer => viewer.start)),
    seeks: Array.from({ length: seekCount }, (_, seek) => mean(tested.map(viewer => viewer.seeks[seek] ?? TIMEOUT_S))),
    stalled: mean(tested.map(viewer => viewer.stalled)),
    othersWaited: mean(others.map(waitedBy)),
    passedOnShare: sum(viewers.map(viewer => viewer.uploaded)) / sum(viewers.map(viewer => viewer.downloaded)),
    cpu: mean(tested.map(viewer => viewer.cpu)),
    peakMiB: mean(tested.map(viewer => viewer.peakMiB)),
    viewers
  }
}

/** Builds the homes, and gives the function that lets the viewers in. */
export async function seatAudience(showing: Showing, audience: readonly Viewer[]): Promise<() => Promise<Measured>> {
  const seats: Seat[] = []
  for (const [index, viewer] of audience.entries()) seats.push(await prepareSeat(showing, viewer, index))
  return async () => {
    // A viewer that fails ends the trial only when the others have, or they would outlive it.
    const watching = seats.map(seat => seat())
    await Promise.allSettled(watching)
    const viewers = (await Promise.all(watching)).map(read => read())
    return meanViewer(audience, viewers)
  }
}
