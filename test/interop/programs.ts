// Five other clients behind one function, in an internet where each host can also be reached from 200 ms away.
import { once } from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import { onCleanup } from '../support/cleanup.js'
import { ip, setUpInternet } from '../support/internet.js'
import { Libtorrent, PYTHON } from '../support/libtorrent.js'
import { startOtherClient } from '../support/other-clients.js'
import { Program } from '../support/program.js'
import { tempDir } from '../support/temp.js'
import type { TestTorrent } from '../support/torrents.js'

/** webtorrent can only send from the default address. On that one libtorrent would bind to loopback, and hear nothing far. */
export const HOSTS = { theirs: '198.18.0.1', ours: '198.18.0.2', libtorrent: '198.18.0.3' }
export const QUIET_WEBTORRENT = { dht: false, lsd: false, natUpnp: false, natPmp: false }
const ROUND_TRIP_S = 0.2

export const seenFrom = (distance: string, host: string) => (distance === 'near' ? host : host.replace('.18.', '.19.'))

export async function setUpDistances() {
  setUpInternet()
  ip(`address delete ${HOSTS.theirs}/16 dev lo
    address add ${HOSTS.theirs}/32 dev lo
    route replace local 198.18.0.0/16 dev lo src ${HOSTS.theirs}
    route replace 198.19.0.0/16 via 192.0.2.2 src ${HOSTS.theirs}`)
  const script = path.join(import.meta.dirname, '../support/far_end.py')
  await new Program(PYTHON, [script, 'void-end', String(ROUND_TRIP_S / 2)]).waitFor(/^ready$/m)
}

let lastPort = 10_000
/** Below those that the system hands out, so that no connection can take it first. */
export const nextPort = () => ++lastPort

export interface Options {
  start: 'seed' | 'file' | 'magnet'
  /** A seed's copy. */
  dir?: string
  utp?: boolean
  requireEncryption?: boolean
  uploadLimit?: number
  tracker?: string
}

export async function startProgram(name: string, torrent: TestTorrent, options: Options) {
  const host = name === 'libtorrent' ? HOSTS.libtorrent : HOSTS.theirs
  const settings = { dir: tempDir(), host, port: nextPort(), ...options }
  if (name === 'libtorrent') await startLibtorrent(torrent, settings)
  else if (name === 'webtorrent') await startWebTorrent(torrent, settings)
  else await startOtherClient(name, torrent, settings)
  return settings
}

function startLibtorrent(torrent, { start, dir, host, port, utp = true, requireEncryption, uploadLimit, tracker }) {
  const trackers = tracker ? [tracker] : []
  return Libtorrent.start({
    source: start === 'magnet' ? torrent.magnet({ trackers }) : torrent.torrentPath({ trackers }),
    dir,
    seed: start === 'seed',
    rate: uploadLimit,
    transport: utp ? undefined : 'tcp',
    requireEncryption,
    settings: { listen_interfaces: `${host}:${port}` }
  })
}

async function startWebTorrent(torrent, { start, dir, port, utp, uploadLimit = -1, tracker }) {
  const { default: WebTorrent } = await import('webtorrent')
  const client = new WebTorrent({ ...QUIET_WEBTORRENT, torrentPort: port, utp, uploadLimit })
  onCleanup(() => client.destroy())
  const trackers = tracker ? [tracker] : []
  const source = start === 'magnet' ? torrent.magnet({ trackers }) : torrent.torrentFile({ trackers })
  const added = client.add(source, { path: dir, skipVerify: start === 'seed' })
  if (start === 'seed') await once(added, 'ready')
  if (!client.listening) await once(client, 'listening')
}

export function holdsEveryByte(dir: string, files: Record<string, Buffer>): boolean {
  return Object.entries(files).every(([name, bytes]) => {
    const file = path.join(dir, 'files', name)
    return fs.existsSync(file) && fs.readFileSync(file).equals(bytes)
  })
}
