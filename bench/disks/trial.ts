import { MiB } from '../../src/common/units.js'
import { CLI_PATH, LOOPBACK_FLAGS } from '../../test/support/cli.js'
import { Program } from '../../test/support/program.js'
import { startSwarm } from '../../test/support/swarm.js'
import { homeEnv } from '../../test/support/temp.js'
import type { TestTorrent } from '../../test/support/torrents.js'

const PEERS = 4
const INDEX_BYTES = MiB
/** More than playhead holds in memory for a disk that is busy, so that a wait for the disk shows. */
const BUFFER_BYTES = 32 * MiB
const SEEK_TO = 0.6

/** In seconds. */
export interface Waits {
  start: number
  seek: number
}

/** Reads as a player does: the head, the index at the end, a buffer from the start, and one from the middle. */
export async function measureWaits(film: TestTorrent, dir: string, rate: number): Promise<Waits> {
  const swarm = await startSwarm(
    film,
    Array.from({ length: PEERS }, () => ({ rate: rate / PEERS, rtt: 0.03 }))
  )
  const args = [process.env.PLAYHEAD ?? CLI_PATH, swarm.magnet, '--dir', dir, '--port', '0', ...LOOPBACK_FLAGS]
  const launchedAt = performance.now()
  const url = await new Program(process.execPath, args, { env: homeEnv() }).url()

  async function read(start: number, length: number): Promise<void> {
    const response = await fetch(url, { headers: { range: `bytes=${start}-${start + length - 1}` } })
    const bytes = Buffer.from(await response.arrayBuffer())
    if (!bytes.equals(film.read(start, length))) throw new Error(`Wrong bytes came from offset ${start}.`)
  }

  await read(0, INDEX_BYTES)
  await read(film.length - INDEX_BYTES, INDEX_BYTES)
  await read(0, BUFFER_BYTES)
  const startedAt = performance.now()
  await read(Math.floor(SEEK_TO * film.length), BUFFER_BYTES)
  return { start: (startedAt - launchedAt) / 1000, seek: (performance.now() - startedAt) / 1000 }
}
