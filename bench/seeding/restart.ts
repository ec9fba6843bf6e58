// What a daemon with many small, complete torrents costs to restart and to keep.
import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { KiB } from '../../src/common/units.js'
import { runCli } from '../../test/support/cli.js'
import { seededBytes } from '../../test/support/random.js'
import { tempDir } from '../../test/support/temp.js'
import { makeTorrent } from '../../test/support/torrents.js'
import { startTracker } from '../../test/support/tracker.js'
import { usageOf } from '../clients.js'

export interface RestartFigures {
  /** From starting the process until every torrent is seeding. */
  readySeconds: number
  /** Until the tracker has heard of them all. */
  announcedSeconds: number
  /** Of one core. */
  idlePercent: number
  peakMiB: number
  openFiles: number
  stopSeconds: number
}

const TORRENT_LENGTH = 100 * KiB
/** Lets the collection of start-up garbage pass. */
const SETTLE_MS = 10_000
const POLL_MS = 100
const TIMEOUT_MS = 120_000

const TorrentList = z.object({ torrents: z.array(z.object({ state: z.string(), progress: z.number() })) })

async function allSeeding(url: string, count: number): Promise<void> {
  const giveUpAt = performance.now() + TIMEOUT_MS
  while (performance.now() < giveUpAt) {
    const { torrents } = TorrentList.parse(await (await fetch(`${url}api/torrents`)).json())
    if (torrents.filter(({ state, progress }) => state === 'seeding' && progress === 1).length === count) return
    await sleep(POLL_MS)
  }
  throw new Error(`Not all of ${count} torrents came to be seeding.`)
}

export async function measureRestart(count: number, idleSeconds: number): Promise<RestartFigures> {
  const [home, dir, watched] = [tempDir(), tempDir(), tempDir()]
  const tracker = await startTracker()
  const trackers = [tracker.http]
  for (let index = 0; index < count; index++) {
    const [name, bytes] = [`file-${index}`, seededBytes(TORRENT_LENGTH, index)]
    fs.writeFileSync(path.join(dir, name), bytes)
    fs.writeFileSync(path.join(watched, `${name}.torrent`), makeTorrent(bytes, { name }).torrentFile({ trackers }))
  }
  const args = ['serve', '--port', '0', '--dir', dir, '--watch', watched]
  const first = runCli(args, { home })
  await allSeeding(await first.url(), count)
  await first.stop('SIGTERM')

  const earlierAnnounces = tracker.announces.length
  const startedAt = performance.now()
  const daemon = runCli(args, { home })
  await allSeeding(await daemon.url(), count)
  const readySeconds = (performance.now() - startedAt) / 1000

  // Announces are spread out, so it is idle only once the last has been made.
  const started = (): number =>
    tracker.announces.slice(earlierAnnounces).filter(({ event }) => event === 'started').length
  while (started() < count && performance.now() < startedAt + TIMEOUT_MS) await sleep(POLL_MS)
  const announcedSeconds = (performance.now() - startedAt) / 1000

  await sleep(SETTLE_MS)
  const cpuBefore = usageOf(daemon).cpu
  await sleep(idleSeconds * 1000)
  const { cpu, peakMiB } = usageOf(daemon)
  const openFiles = fs.readdirSync(`/proc/${String(daemon.child.pid)}/fd`).length

  const stoppedAt = performance.now()
  await daemon.stop('SIGTERM')
  const stopSeconds = (performance.now() - stoppedAt) / 1000
  return {
    readySeconds,
    announcedSeconds,
    idlePercent: (100 * (cpu - cpuBefore)) / idleSeconds,
    peakMiB,
    openFiles,
    stopSeconds
  }
}
