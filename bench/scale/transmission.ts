import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { bencode } from '../../test/support/bencode.js'
import { freePort, LOOPBACK } from '../../test/support/ports.js'
import { Program } from '../../test/support/program.js'
import { tempDir } from '../../test/support/temp.js'
import { usageOf } from '../clients.js'
import { rpc } from './calls.js'
import { cpuMsOf, untilQuiet } from './probed.js'
import { type Job, writeFiles } from './shapes.js'

const POLL_MS = 100

/** What transmission-daemon takes to bring back the same torrents, complete and seeding. */
export async function transmissionStart(job: Job): Promise<{ cpuMs: number; peakMiB: number }> {
  const [home, dir, port] = [tempDir(), tempDir(), await freePort()]
  writeFiles(job, dir)
  for (const folder of ['torrents', 'resume']) fs.mkdirSync(path.join(home, folder))
  for (const { torrent, files } of job.torrents) {
    const checked = Object.keys(files).map(() => Math.ceil(Date.now() / 1000))
    const resume = { destination: dir, paused: 0, progress: { blocks: 'all', have: 'all', 'time-checked': checked } }
    fs.writeFileSync(path.join(home, `torrents/${torrent.infoHash}.torrent`), torrent.torrentFile())
    fs.writeFileSync(path.join(home, `resume/${torrent.infoHash}.resume`), bencode(resume))
  }
  const settings = {
    'bind-address-ipv4': LOOPBACK,
    'peer-port': await freePort(),
    'rpc-bind-address': LOOPBACK,
    'rpc-port': port,
    'dht-enabled': false,
    'lpd-enabled': false,
    'port-forwarding-enabled': false
  }
  fs.writeFileSync(path.join(home, 'settings.json'), JSON.stringify(settings))

  const daemon = new Program('transmission-daemon', ['--foreground', '--config-dir', home])
  await daemon.waitFor(new RegExp(`Loaded ${job.torrents.length} torrents`), 'stderr')
  while (!(await rpc(`http://${LOOPBACK}:${port}/`, 'session-stats').catch(() => undefined))) await sleep(POLL_MS)
  await untilQuiet(daemon)
  return { cpuMs: cpuMsOf(daemon), peakMiB: usageOf(daemon).peakMiB }
}
