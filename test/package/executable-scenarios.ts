// The executable on an unwelcoming machine. Each export runs in an internet of its own.
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { root } from '../../scripts/setup.js'
import { onCleanup } from '../support/cleanup.js'
import { LOOPBACK_FLAGS } from '../support/cli.js'
import { httpTrackerOn, setUpInternet } from '../support/internet.js'
import { libtorrentSeeder } from '../support/libtorrent.js'
import { Program } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'

const FILM = seededBytes(1_000_000)
const film = makeTorrent(FILM)

function mounted(...args: string[]): string {
  const folder = tempDir()
  execFileSync('mount', [...args, folder])
  onCleanup(() => void execFileSync('umount', ['--lazy', folder]))
  return folder
}

/**
 * It is started through a link of another name, from a read-only folder that is also its home, with a temporary folder
 * from which nothing can be run. Node, the checkout and its packages are hidden from it.
 */
function machine(executable: string, { canUnpack = true } = {}) {
  setUpInternet({ hosts: '198.18.0.7 tracker' })
  const home = mounted('--bind', '--read-only', path.dirname(executable))
  const temporary = mounted('-t', 'tmpfs', '-o', 'noexec,mode=1777', 'none')
  const runtime = tempDir()
  const link = path.join(tempDir(), 'another name')
  fs.symlinkSync(path.join(home, 'playhead'), link)
  const hidden = [fs.realpathSync(path.join(root, 'node_modules')), root, '/var/tmp', '/dev/shm']
  const hide = [
    ...hidden.filter(folder => !home.startsWith(folder)).map(folder => `mount -t tmpfs -o ro none '${folder}'`),
    `mount --bind /dev/null '${process.execPath}'`
  ]
  const variables = [`HOME=${home}`, `TMPDIR=${temporary}`, `XDG_RUNTIME_DIR=${canUnpack ? runtime : ''}`]
  return {
    start(...args: string[]) {
      const flags = [...LOOPBACK_FLAGS, '--quiet', '--state-dir', tempDir()]
      const alone = ['--mount', 'sh', '-ec', `${hide.join('; ')}; exec env -i "$@"`, 'sh', ...variables, link]
      return new Program('unshare', [...alone, ...args, ...flags], { cwd: home })
    },
    leftovers: () => [temporary, runtime].flatMap(folder => fs.readdirSync(folder))
  }
}

async function watch({ start }: ReturnType<typeof machine>, magnet: string, ...flags: string[]) {
  const playhead = start(magnet, '--port', '0', '--dir', tempDir(), ...flags)
  const response = await fetch(await playhead.url(), { signal: AbortSignal.timeout(40_000) })
  const isWhole = FILM.equals(Buffer.from(await response.arrayBuffer()))
  const { code, stderr } = await playhead.stop()
  return { isWhole, code, stderr }
}

export async function everyNativePart(executable: string) {
  const here = machine(executable)
  const [overUtp, overTcp] = await Promise.all(
    (['utp', 'tcp'] as const).map(transport => libtorrentSeeder(film, { transport }))
  )
  // Only the system's resolver, in a child process, knows this name.
  await httpTrackerOn('198.18.0.7', 6969, [['127.0.0.1', overUtp.port]])
  const { ws, knows } = await startTracker()
  const seeder = here.start('seed', film.torrentPath({ trackers: [ws] }), '--dir', await film.onDisk(), '--no-utp')
  await Promise.race([knows(film.infoHash), seeder.exited.then(({ stderr }) => Promise.reject(new Error(stderr)))])
  const [utp, webRtc, bound] = await Promise.all([
    watch(here, film.magnet({ trackers: ['http://tracker:6969/announce'] }), '--no-tcp'),
    watch(here, film.magnet({ trackers: [ws] }), '--no-tcp', '--no-utp'),
    watch(here, film.magnet({ peers: [`127.0.0.1:${overTcp.port}`] }), '--interface', 'lo', '--no-utp', '--no-webrtc')
  ])
  return { utp, webRtc, bound, leftovers: here.leftovers() }
}

export async function withNowhereToUnpack(executable: string) {
  const here = machine(executable, { canUnpack: false })
  const { port } = await libtorrentSeeder(film)
  return { ...(await watch(here, film.magnet({ peers: [`127.0.0.1:${port}`] }))), leftovers: here.leftovers() }
}
