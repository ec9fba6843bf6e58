// How fast one libtorrent leecher can take a torrent from each seeder.
import { MiB } from '../../src/common/units.js'
import { libtorrentLeecher, libtorrentSeeder } from '../../test/support/libtorrent.js'
import { freePort, LOOPBACK } from '../../test/support/ports.js'
import type { Program } from '../../test/support/program.js'
import type { TestTorrent } from '../../test/support/torrents.js'
import { until } from '../../test/support/until.js'
import { runCli } from '../../test/support/cli.js'
import { usageOf } from '../clients.js'

export const SEEDERS = ['playhead', 'libtorrent'] as const
export type Seeder = (typeof SEEDERS)[number]

export interface UploadFigures {
  mibPerSecond: number
  /** The seeder's processor seconds. */
  cpu: number
  peakMiB: number
}

const TIMEOUT_MS = 300_000

async function startSeeder(seeder: Seeder, torrent: TestTorrent): Promise<{ program: Program; address: string }> {
  if (seeder === 'libtorrent') return libtorrentSeeder(torrent)
  const port = await freePort()
  const program = runCli(['seed', torrent.torrentPath(), '--dir', await torrent.onDisk(), '--peer-port', String(port)])
  await program.waitFor(/^magnet:/)
  return { program, address: `${LOOPBACK}:${port}` }
}

/** Over TCP, timed from the first bytes: libtorrent dials and unchokes on timers, which is not what is measured. */
export async function measureUpload(seeder: Seeder, torrent: TestTorrent): Promise<UploadFigures> {
  const { program, address } = await startSeeder(seeder, torrent)
  const cpuBefore = usageOf(program).cpu
  const leecher = await libtorrentLeecher(torrent.torrentPath(), { transport: 'tcp', peers: [address] })
  const headStart = await until(async () => (await leecher.status()).progress)
  const startedAt = performance.now()
  await until(async () => (await leecher.status()).progress === 1, { timeout: TIMEOUT_MS })
  const seconds = (performance.now() - startedAt) / 1000
  const { cpu, peakMiB } = usageOf(program)
  return { mibPerSecond: ((1 - headStart) * torrent.length) / MiB / seconds, cpu: cpu - cpuBefore, peakMiB }
}
