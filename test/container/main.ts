// Makes a base with debootstrap, builds the image on it, and runs this folder's tests in a network with no way out.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { attempt, stop } from '../../scripts/setup.js'
import { cached, cacheDir } from '../support/temp.js'

const SUITE = 'trixie'
const BASE = 'localhost/debootstrap'
/** Podman asks for a million, which a virtual machine may not allow. */
const ULIMITS = ['nofile=4096:4096', 'nproc=4096:4096']

const store = path.join(cacheDir(), 'podman')

function must(...commandLine: string[]): void {
  if (!attempt(commandLine)) throw new Error(`${commandLine.slice(0, 2).join(' ')} failed.`)
}

function saved(name: string, lines: string[]): string {
  fs.writeFileSync(path.join(store, name), `${lines.join('\n')}\n`)
  return path.join(store, name)
}

/** So the machine's own images, volumes and networks are never touched. */
function usePrivateStore(): void {
  fs.mkdirSync(store, { recursive: true })
  process.env.CONTAINERS_STORAGE_CONF = saved('storage.conf', [
    '[storage]',
    `driver = "${process.env.STORAGE_DRIVER ?? 'overlay'}"`,
    `graphroot = "${store}/storage"`,
    `runroot = "${store}/run"`
  ])
  process.env.CONTAINERS_CONF = saved('containers.conf', [
    '[containers]',
    `default_ulimits = ${JSON.stringify(ULIMITS)}`,
    '[engine]',
    'runtime = "runc"',
    'cgroup_manager = "cgroupfs"',
    'events_logger = "none"',
    '[network]',
    `network_config_dir = "${store}/networks"`
  ])
}

async function makeBase(): Promise<void> {
  if (attempt(['podman', 'image', 'exists', BASE])) return
  const archive = await cached(`debian-${SUITE}.tar`, target => {
    const folder = `${target}.d`
    must('/usr/sbin/debootstrap', '--variant=minbase', SUITE, folder, ...[process.env.DEBIAN_MIRROR ?? []].flat())
    must('tar', '--create', '--file', target, '--directory', folder, '--exclude=*.deb', '.')
  })
  must('podman', 'import', archive, BASE)
}

/** Lets npm in the build reach its registry as it does on this machine. No layer keeps these mounts. */
function npmMounts(): string[] {
  const setting = (name: string): string => spawnSync('npm', ['config', 'get', name]).stdout.toString().trim()
  const cafile = setting('cafile')
  const hasCafile = fs.existsSync(cafile)
  const npmrc = saved('npmrc', [`registry=${setting('registry')}`, hasCafile ? 'cafile=/root/ca.pem' : ''])
  return [`--volume=${npmrc}:/root/.npmrc:ro`, ...(hasCafile ? [`--volume=${cafile}:/root/ca.pem:ro`] : [])]
}

function buildImage(): void {
  const flags = '--layers --format=docker --network=host --pull-never --force-rm --tag=localhost/playhead'.split(' ')
  const limits = ULIMITS.map(limit => `--ulimit=${limit}`)
  must('podman', 'build', ...flags, ...limits, ...npmMounts(), `--build-arg=BASE=${BASE}`, '.')
}

try {
  usePrivateStore()
  await makeBase()
  buildImage()
  const vitest = [process.execPath, 'node_modules/vitest/vitest.mjs', 'run', '--mode', 'container']
  const withoutNetwork = ['unshare', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'test:container']
  process.exitCode = attempt([...withoutNetwork, ...vitest, ...process.argv.slice(2)]) ? 0 : 1
  console.error(`The layers are kept for the next run, in ${store}.`)
} catch (error) {
  stop(error instanceof Error ? error.message : String(error))
}
