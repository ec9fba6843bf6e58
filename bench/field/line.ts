// Joins this process's network namespace, the viewer's, to a new one for the rest of the world. line.c carries the packets.
import fs from 'node:fs'
import path from 'node:path'
import { Program, run } from '../../test/support/program.js'
import { sha1 } from '../../test/support/random.js'
import { cached } from '../../test/support/temp.js'
import type { Line, ScenarioPeer } from '../streaming/scenarios.js'

const SOURCE = path.join(import.meta.dirname, 'line.c')
const VIEWER = '203.0.113.2'
const LINKS_UP = ['link set lo up', 'link set line txqueuelen 5000 up']
const VIEWER_ROUTES = [`address add ${VIEWER}/24 dev line`, 'route add default via 203.0.113.1 congctl cubic']
const WORLD_ROUTES = ['route add local 198.18.0.0/15 dev lo', `route add ${VIEWER} dev line congctl cubic`]

/** 60 ms away. */
export const TRACKER_HOST = '198.18.100.30'

/** Starts a program on the far side of the line. */
export type World = (...command: string[]) => Program

/** The address for which line.c gives a peer its round trip, and drops all of its packets or only its TCP. */
export function addressOf({ silent, utpOnly, rtt = 0 }: ScenarioPeer, index: number): string {
  if (silent) return `198.18.${200 + (index % 56)}.${1 + (index % 250)}`
  return `198.18.${utpOnly ? 150 + (index % 50) : index % 100}.${Math.round(rtt * 500)}`
}

export function compileLine(): Promise<string> {
  return cached(`line-${sha1(fs.readFileSync(SOURCE)).toString('hex', 0, 6)}`, async target => {
    await run('cc', ['-O2', '-o', target, SOURCE])
  })
}

export async function startLine({ down, up, buffer, loss }: Line, seed: string): Promise<World> {
  const line = new Program(await compileLine(), [down, up, buffer, loss, seed].map(String))
  await line.waitFor(/^ready$/m)
  const world = `--net=/proc/${String(line.child.pid)}/ns/net`
  const batch = (routes: string[]): { input: string } => ({ input: `${[...LINKS_UP, ...routes].join('\n')}\n` })
  await run('ip', ['-batch', '-'], batch(VIEWER_ROUTES))
  await run('nsenter', [world, 'ip', '-batch', '-'], batch(WORLD_ROUTES))
  return (...command) => new Program('nsenter', [world, ...command])
}
