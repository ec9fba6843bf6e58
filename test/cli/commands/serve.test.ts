// @module-tag slow
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import {
  existsSync,
  fstatSync,
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  truncateSync,
  writeFileSync
} from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bencode } from '../../support/bencode.js'
import { onCleanup } from '../../support/cleanup.js'
import { CLI_PATH, LOOPBACK_FLAGS, runCli } from '../../support/cli.js'
import { freePort } from '../../support/ports.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { homeEnv, tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { startTracker } from '../../support/tracker.js'
import { until } from '../../support/until.js'

const LENGTH = 64 * 1024
const content = { skipped: seededBytes(LENGTH, 1), wanted: seededBytes(LENGTH, 2) }
const season = makeTorrent(content)
const film = makeTorrent(seededBytes(LENGTH, 3))

async function serve(home, ...args) {
  const program = runCli(['serve', '--port', '0', ...args], { home })
  const url = await program.url()
  async function api(path, method = 'GET', body?) {
    const headers = body && { 'content-type': 'application/json' }
    const response = await fetch(`${url}api/torrents${path}`, { method, headers, body: body && JSON.stringify(body) })
    expect(response.ok).toBe(true)
    return response.status === 204 ? undefined : response.json()
  }
  return { program, url, api }
}

test('brings back selections, totals and paused state after SIGTERM, and after kill -9', async () => {
  const home = tempDir()
  const [swarm, tracker] = await Promise.all([startSwarm(season, [{}]), startTracker()])
  const first = await serve(home)
  await first.api('', 'POST', { source: swarm.magnet, select: [1], trackers: [tracker.http] })
  await first.api('', 'POST', { source: film.magnet(), paused: true })
  await first.program.waitFor(/info: Finished files/, 'stderr')
  await tracker.knows(season.infoHash)
  expect(await first.program.stop('SIGTERM')).toMatchObject({ code: 0, stdout: `${first.url}\n` })
  expect(tracker.announces.at(-1)).toMatchObject({ event: 'stopped', downloaded: LENGTH })
  expect(readFileSync(join(home, 'Downloads/playhead/files/wanted')).equals(content.wanted)).toBe(true)
  swarm.peers[0].leave()

  async function expectBack({ api }, filmState) {
    const details = await until(async () => {
      const details = await api(`/${season.infoHash}`)
      return details.ready && details
    })
    expect(details).toMatchObject({ progress: 1, downloaded: LENGTH, files: [{ priority: 0 }, { priority: 4 }] })
    expect((await api(`/${film.infoHash}`)).state).toBe(filmState)
    expect(Buffer.from(await (await fetch(details.files[1].url)).arrayBuffer()).equals(content.wanted)).toBe(true)
  }
  const second = await serve(home)
  await expectBack(second, 'paused')
  await second.api(`/${film.infoHash}`, 'PATCH', { paused: false })
  const state = join(home, '.local/state')
  const saved = () => readdirSync(state, { recursive: true }).filter(path => path.endsWith(`${film.infoHash}.json`))
  await until(() => saved().some(path => /"paused": ?false/.test(readFileSync(join(state, path), 'utf8'))))
  await second.program.stop('SIGKILL')
  await expectBack(await serve(home), 'metadata')
})

test('a second daemon on the state folder is refused, until the first is killed', async () => {
  const home = tempDir()
  const first = await serve(home)
  expect(await runCli(['serve', '--port', '0'], { home }).exited).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(
      `(process ${first.program.child.pid}) keeps its torrents in ${join(home, '.local/state/playhead')}; stop it`
    )
  })
  await first.api('', 'POST', { source: film.magnet() })
  await first.program.stop('SIGKILL')
  expect((await (await serve(home)).api('')).torrents).toMatchObject([{ infoHash: film.infoHash }])
})

test('--watch adds what is dropped, and a removed torrent stays removed after a crash', async () => {
  const [home, watched] = [tempDir(), tempDir()]
  writeFileSync(join(watched, 'before.magnet'), season.magnet())
  const first = await serve(home, '--watch', watched)
  writeFileSync(join(watched, 'bad.torrent'), '<html>')
  writeFileSync(join(watched, 'film.torrent'), film.torrentFile())
  await until(() => existsSync(join(watched, 'before.magnet.added')) && existsSync(join(watched, 'film.torrent.added')))
  await first.program.waitFor(/warning: Cannot add .*bad\.torrent.*web page/, 'stderr')
  await first.api(`/${season.infoHash}`, 'DELETE')
  await first.program.stop('SIGKILL')

  const second = await serve(home, '--watch', watched)
  expect((await second.api('')).torrents).toMatchObject([{ infoHash: film.infoHash, name: 'film.mkv' }])
})

test('a torrent keeps its metadata through a crash while its data is being checked', async () => {
  const [home, dir, watched, length] = [tempDir(), tempDir(), tempDir(), 2 ** 36]
  const pieces = Buffer.alloc((20 * length) / 2 ** 24)
  const info = { name: 'huge', length, 'piece length': 2 ** 24, pieces, private: 1 }
  writeFileSync(join(watched, 'huge.torrent'), bencode({ info }))
  writeFileSync(join(dir, 'huge'), 'x')
  truncateSync(join(dir, 'huge'), length)

  const first = await serve(home, '--dir', dir, '--watch', watched)
  await until(() => existsSync(join(watched, 'huge.torrent.added')))
  await first.program.stop('SIGKILL')
  expect((await (await serve(home)).api('')).torrents).toMatchObject([{ name: 'huge', state: 'checking' }])
})

test('takes variables and a config file, and logs for journald without the token', async () => {
  const [home, port, token] = [tempDir(), await freePort(), 'a-token-that-must-stay-secret']
  writeFileSync(join(home, 'my.toml'), `token = "${token}"\nport = 1\n`)
  const journal = openSync(join(home, 'journal'), 'w')
  const { dev, ino } = fstatSync(journal, { bigint: true })
  const env = { PLAYHEAD_CONFIG: join(home, 'my.toml'), PLAYHEAD_PORT: `${port}`, PLAYHEAD_PROT: '1' }
  const daemon = spawn(process.execPath, [CLI_PATH, 'serve', ...LOOPBACK_FLAGS], {
    env: { ...homeEnv(home), ...env, JOURNAL_STREAM: `${dev}:${ino}` },
    stdio: ['ignore', 'ignore', journal]
  })
  closeSync(journal)
  onCleanup(() => void daemon.kill('SIGKILL'))
  const log = () => readFileSync(join(home, 'journal'), 'utf8')
  await until(() => log().includes('Serving'))

  const add = headers =>
    fetch(`http://127.0.0.1:${port}/api/torrents`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify({ source: `${film.magnet()}&dn=${token}%0A<0>forged` })
    })
  expect((await add({})).status).toBe(401)
  expect((await add({ authorization: `Bearer ${token}` })).status).toBe(201)
  daemon.kill('SIGTERM')
  expect(await once(daemon, 'exit')).toEqual([0, null])
  expect(log().split('\n')).toEqual([
    '<4>PLAYHEAD_PROT is not a setting, and is ignored.',
    `<6>Serving 0 torrents at http://127.0.0.1:${port}/; new downloads go to ${home}/Downloads/playhead`,
    `<6>Kodi and file managers can open http://127.0.0.1:${port}/dav/ over WebDAV, with the read-only password that is in the web page's Settings`,
    `<6>Added [token]\ufffd<0>forged (${film.infoHash.slice(0, 8)})`,
    '<6>Stopping: saving state and telling the trackers',
    ''
  ])
})

test('--on-complete runs once, though the program kills the daemon, and a command line is refused', async () => {
  const home = tempDir()
  const [script, runs] = [join(home, 'done.sh'), join(home, 'runs')]
  writeFileSync(script, `#!/bin/sh\necho "$TR_TORRENT_HASH" >> '${runs}'\nkill -9 $PPID\n`, { mode: 0o755 })
  const refused = await runCli(['serve', '--on-complete', `${script} %N`], { home }).exited
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('no arguments') })

  for (const content of [film, season]) {
    const { program, api } = await serve(home, '--on-complete', 'done.sh')
    const swarm = await startSwarm(content, [{ chokes: true }])
    await api('', 'POST', { source: swarm.magnet })
    swarm.peers[0].set({ chokes: false })
    await program.exited
  }
  expect(readFileSync(runs, 'utf8')).toBe(`${film.infoHash}\n${season.infoHash}\n`)
})
