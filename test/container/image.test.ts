// @module-tag system
// The image as a NAS runs it: on a bridge, with its ports published. main.ts has built it.
import { randomUUID } from 'node:crypto'
import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { onCleanup } from '../support/cleanup.js'
import { probe } from '../support/ffprobe.js'
import { generateFilm } from '../support/films.js'
import { ask } from '../support/http.js'
import { libtorrentSeeder } from '../support/libtorrent.js'
import { Program, run } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent, type TestTorrent, torrentOfFile } from '../support/torrents.js'
import { until } from '../support/until.js'

const IMAGE = 'localhost/playhead'
const ROOT = 'http://127.0.0.1:8888/'
const PORTS = ['8888:8888', '28888:28888/tcp', '28888:28888/udp'].map(ports => `--publish=${ports}`)
const NO_DISCOVERY = { PLAYHEAD_DHT: 'false', PLAYHEAD_LSD: 'false', PLAYHEAD_PORT_MAPPING: 'false' }
/** As on a Synology. The image has no such user. */
const OWNER = { uid: 1026, gid: 100 }
/** Podman would make up an entry in /etc/passwd, and Docker does not. */
const AS_OWNER = [`--user=${OWNER.uid}:${OWNER.gid}`, '--passwd=false']

const podman = async (...args: string[]) => (await run('podman', args)).trim()

function ownFolder(): string {
  const folder = tempDir()
  fs.chownSync(folder, OWNER.uid, OWNER.gid)
  return folder
}

function containerNamed(name: string) {
  const log = async () => (await new Program('podman', ['logs', name]).exited).stderr
  return {
    name,
    log,
    exec: (...args: string[]) => podman('exec', name, ...args),
    serving: () => until(async () => (await log()).includes('WebDAV')),
    health: async () => (await new Program('podman', ['healthcheck', 'run', name]).exited).code,
    inspect: async () => JSON.parse(await podman('inspect', name))[0],
    programs: async () => (await podman('top', name, 'comm')).split(/\s+/).slice(1)
  }
}

async function start(...flags: string[]) {
  const name = randomUUID()
  const variables = Object.entries(NO_DISCOVERY).map(entry => `--env=${entry.join('=')}`)
  onCleanup(() => podman('rm', '--force', '--time=0', '--volumes', name))
  await podman('run', '--detach', `--name=${name}`, '--cap-drop=all', ...variables, ...flags, IMAGE)
  return containerNamed(name)
}

async function signIn(container) {
  await container.serving()
  const token = await container.exec('cat', '/state/token')
  const headers = { authorization: `Bearer ${token}` }
  const api = async (path: string, options = {}) => (await ask(`${ROOT}api/${path}`, { headers, ...options })).json
  return { token, headers, api }
}

/** libtorrent dials the published peer port, at the host's address on the bridge. */
async function seedInto(container, api, torrent: TestTorrent, transport: 'tcp' | 'utp') {
  const [{ Gateway: host }] = Object.values((await container.inspect()).NetworkSettings.Networks)
  const seeder = await libtorrentSeeder(torrent, { transport, settings: { listen_interfaces: `${host}:0` } })
  await seeder.connect(`${host}:28888`)
  return until(async () => {
    const details = await api(`torrents/${torrent.infoHash}`)
    return details.ready && details
  })
}

test('as a chosen user on its own folders: streams, converts, stops cleanly, and comes back in a new container', async () => {
  const [state, downloads] = [ownFolder(), ownFolder()]
  const flags = [...AS_OWNER, ...PORTS, `--volume=${state}:/state`, `--volume=${downloads}:/downloads`, '--read-only']
  const first = await start(...flags)
  const { api, headers, token } = await signIn(first)
  expect(await first.exec('cat', '/etc/passwd')).not.toContain(String(OWNER.uid))
  expect(await first.log()).toContain('/state/token')
  expect(await first.log()).not.toContain(token)
  expect((await ask(`${ROOT}api/torrents`)).status).toBe(401)
  expect((await ask(ROOT, { headers: { ...headers, accept: 'text/html' } })).text).toContain('<script')

  const path = await generateFilm({ video: 'mpeg4', audio: 'ac3', duration: 120 })
  const film = torrentOfFile(path)
  await api('torrents', { method: 'POST', json: { source: film.magnet() } })
  const { files } = await seedInto(first, api, film, 'utp')
  expect((await ask(files[0].url)).body.equals(fs.readFileSync(path))).toBe(true)

  const hls = `${ROOT}hls/${film.infoHash}/0/`
  const converted = join(tempDir(), 'converted.mp4')
  const parts = ['init.mp4', '1.m4s'].map(name => ask(`${hls}0/convert/${name}`, { headers }))
  fs.writeFileSync(converted, Buffer.concat((await Promise.all(parts)).map(({ body }) => body)))
  const { streams, packets } = await probe(converted)
  expect(streams).toMatchObject([{ codec_name: 'h264' }])
  expect(packets.length).toBeGreaterThan(10)
  expect(await first.health()).toBe(0)

  await api(`torrents/${film.infoHash}/files/0/position`, { method: 'PATCH', json: { time: 42, duration: 120 } })
  // ffmpeg then waits for the page's next request.
  await ask(`${hls}fragments?tracks=0/convert,1/convert&from=0&to=4&viewer=one`, { headers })
  expect(await first.programs()).toContain('ffmpeg')
  expect(await first.exec('cat', '/proc/1/cmdline')).toBe('node\0/usr/local/bin/playhead\0serve\0')
  // One that had to be killed at the end of Docker's ten seconds would have 137.
  await podman('stop', '--time=10', first.name)
  expect((await first.inspect()).State.ExitCode).toBe(0)
  expect(await first.log()).toMatch(/Stopping: saving state/)
  expect(await first.log()).not.toMatch(/warning|error/i)
  expect(fs.statSync(join(downloads, film.name))).toMatchObject({ ...OWNER, size: film.length })

  const second = await start(...flags)
  await second.serving()
  expect((await ask(files[0].url)).body.equals(fs.readFileSync(path))).toBe(true)
  expect(await api(`torrents/${film.infoHash}`)).toMatchObject({ progress: 1, downloaded: film.length })
  expect(JSON.stringify(await api(`torrents/${film.infoHash}/positions`))).toContain('"time":42')
})

test('compose.yaml works as it is, also for a chosen user on its named volumes', async () => {
  const override = join(tempDir(), 'override.yaml')
  const playhead = { user: `${OWNER.uid}:${OWNER.gid}`, environment: NO_DISCOVERY }
  fs.writeFileSync(override, JSON.stringify({ services: { playhead } }))
  const compose = (...args: string[]) =>
    run('podman-compose', ['-p', 'trial', '-f', 'compose.yaml', '-f', override, ...args])
  onCleanup(() => podman('volume', 'prune', '--force'))
  onCleanup(() => compose('down'))
  await compose('up', '--detach', '--no-build')
  const container = containerNamed('trial_playhead_1')
  const { api, headers } = await signIn(container)

  const statusAs = async (host: string) => (await ask(`${ROOT}api/status`, { headers: { ...headers, host } })).status
  const hosts = ['192.168.1.20:8888', 'nas.local:8888', 'playhead:8888', 'other.example']
  expect(await Promise.all(hosts.map(statusAs))).toEqual([200, 200, 200, 403])

  const bytes = seededBytes(200_000, 1)
  const torrent = makeTorrent(bytes)
  await api('torrents', { method: 'POST', json: { source: torrent.magnet() } })
  const { files } = await seedInto(container, api, torrent, 'tcp')
  expect((await ask(files[0].url)).body.equals(bytes)).toBe(true)
})

test('the health check follows a config file with a port, a token and TLS, and fails when playhead hangs', async () => {
  const state = ownFolder()
  const request = 'req -x509 -newkey ed25519 -nodes -keyout key.pem -out cert.pem -subj /CN=nas'
  await run('openssl', [...request.split(' '), '-addext', 'subjectAltName=DNS:nas.test'], { cwd: state })
  fs.chownSync(join(state, 'key.pem'), OWNER.uid, OWNER.gid)
  const config = 'port = 9443\ntoken = "the-token"\ntls-cert = "cert.pem"\ntls-key = "key.pem"\n'
  fs.writeFileSync(join(state, 'config.toml'), config)
  const container = await start(...AS_OWNER, `--volume=${state}:/state`, '--env=PLAYHEAD_CONFIG=/state/config.toml')
  await container.serving()
  expect(await container.log()).toContain('https://nas.test:9443/')
  expect(await container.health()).toBe(0)

  const { Pid } = (await container.inspect()).State
  process.kill(Pid, 'SIGSTOP')
  expect(await container.health()).toBe(1)
  expect(JSON.stringify((await container.inspect()).State)).toContain('gives no answer')
  process.kill(Pid, 'SIGCONT')
  expect(await container.health()).toBe(0)
})

test('takes a torrent from a watch folder, and still has it after a kill', async () => {
  const [watched, state] = [ownFolder(), tempDir()]
  // A new volume as Docker makes it. Podman would give it to the user.
  const mode = await podman('run', '--rm', '--image-volume=ignore', '--entrypoint=stat', IMAGE, '-c%a', '/state')
  fs.chmodSync(state, mode)
  const volumes = [`--volume=${state}:/state`, `--volume=${watched}:/watch`]
  const container = await start(...AS_OWNER, ...PORTS, ...volumes, '--env=PLAYHEAD_WATCH=/watch')
  const { api } = await signIn(container)
  const torrent = makeTorrent(seededBytes(50_000, 2))
  fs.writeFileSync(join(watched, 'film.torrent'), torrent.torrentFile())
  await until(() => fs.existsSync(join(watched, 'film.torrent.added')))

  await podman('stop', '--time=0', container.name)
  await podman('start', container.name)
  await until(async () => (await container.health()) === 0)
  expect(await api(`torrents/${torrent.infoHash}`)).toMatchObject({ name: torrent.name })
  expect(await container.log()).not.toMatch(/warning|error/i)
})

test('runs as a user other than root by default, with every native part', async () => {
  const script = "for (const name of ['koffi', 'node-datachannel', 'utp-native']) require(name); process.getuid()"
  const flags = ['--rm', '--network=none', '--workdir=/opt/playhead', '--entrypoint=node']
  expect(await podman('run', ...flags, IMAGE, '--print', script)).toBe('1000')
})
