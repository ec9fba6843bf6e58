// @module-tag system
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { KiB, MiB } from '../../../src/common/units.js'
import { thisProcess } from '../../../src/storage/locks/this-process.js'
import { CLI_PATH, LOOPBACK_FLAGS, runCli } from '../../support/cli.js'
import { Program } from '../../support/program.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { homeEnv, tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { expectFolder, plant, range, visibleFilesIn } from '../harness.js'
import { expectServed, withMounts } from './tools.js'

const FILM = seededBytes(4 * MiB + 1)
const film = makeTorrent(FILM, { pieceLength: 64 * KiB })

test.each([
  {
    trouble: 'a disk that fills up, state and all',
    before: 'mount -t tmpfs -o size=6m tmpfs "$DISK"; head -c 5000000 /dev/zero > "$DISK/ballast"',
    mend: 'rm "$DISK/ballast"',
    reason: 'the disk is full'
  },
  {
    trouble: 'a folder that is read-only',
    before: 'mount -t tmpfs -o ro tmpfs "$DISK"',
    mend: 'mount -o remount,rw "$DISK"',
    reason: 'it is read-only'
  }
])('$trouble is named, and the download goes on once that is mended', async ({ before, mend, reason }) => {
  const swarm = await startSwarm(film)
  const [DISK, COPY] = [tempDir(), tempDir()]
  const script = `${before}; "$@" & read -r go; ${mend}; wait $!; cp -a "$DISK/films/." "$COPY"`
  const args = ['download', swarm.magnet, '--dir', `${DISK}/films`, '--state-dir', `${DISK}/state`]
  const cli = withMounts(script, args, { DISK, COPY })

  await cli.waitFor(new RegExp(`Cannot write to ${DISK}/films because ${reason}`), 'stderr')
  cli.child.stdin.write('go\n')
  const { code, stderr } = await cli.exited
  expect(code, stderr).toBe(0)
  expectFolder(COPY, { 'film.mkv': FILM })
  // Pieces that had to wait were kept. Only blocks on their way when the download paused may come twice.
  expect(swarm.repeatedShare).toBeLessThan(0.25)
})

test('on a full disk the oldest cached film goes, and nothing else, before the one being watched stalls', async () => {
  const [DISK, STATE] = [tempDir(), tempDir()]
  const [inUse, old, newer] = [...'abc'].map(digit => digit.repeat(40))
  const { pidNamespace, pid, started } = thisProcess()
  const script = `mount -t tmpfs -o size=9m tmpfs "$DISK"; mkdir -p "$DISK/playhead/torrents/.in-use"
    cd "$DISK/playhead/torrents"; touch .in-use/${inUse}.${pidNamespace}-${pid}-${started}-00000000
    fill() { mkdir $1; head -c $2 /dev/zero > $1/film; touch -d @$3 $1; }
    fill mine 1M 1; fill ${inUse} 1M 2; fill ${old} 4M 3; fill ${newer} 2M 4
    "$@" | wc -c; ls`
  const args = [(await startSwarm(film)).magnet, '--stdout', '--state-dir', STATE]
  const { stdout, stderr } = await withMounts(script, args, { DISK, XDG_CACHE_HOME: DISK }).exited
  expect(stdout.trim().split('\n').sort()).toEqual([`${FILM.length}`, film.infoHash, inUse, newer, 'mine'].sort())
  expect(stderr).not.toContain('full')
})

const READ_ONLY = 'mount --bind "$DISK" "$DISK"; mount -o remount,bind,ro "$DISK"; exec "$@"'

test('with a read-only home, a film plays from memory unless the cache has all of it', async () => {
  const DISK = tempDir()
  const watch = async (source: string) => {
    const cli = withMounts(READ_ONLY, [source, '--port', '0'], { DISK, ...homeEnv(DISK) })
    await expectServed(await cli.url(), film)
    return cli.stop()
  }
  const { magnet } = await startSwarm(film)
  const fromMemory = `Cannot write to ${DISK}/.cache/playhead/torrents because it is read-only, so the film is played from memory`
  expect(await watch(magnet)).toMatchObject({ code: 0, stderr: expect.stringContaining(fromMemory) })

  const cached = `${DISK}/.cache/playhead/torrents/${film.infoHash}/film.mkv`
  plant(cached, FILM.subarray(0, MiB))
  expect((await watch(magnet)).stderr).toContain(fromMemory)
  plant(cached, FILM)
  expect((await watch(film.torrentPath())).stderr).not.toContain('from memory')
})

test('a daemon whose folder is read-only says so at its start', async () => {
  const DISK = tempDir()
  const cli = withMounts(READ_ONLY, ['serve', '--dir', `${DISK}/films`, '--port', '0'], { DISK })
  await cli.url()
  expect((await cli.stop()).stderr).toContain(`warning: Cannot write to ${DISK}/films because it is read-only`)
})

test('a user with no account and no home gets the film, and can use the library', async () => {
  const stranger = ['--user', '--map-user=54321', '--mount', '--keep-caps', 'sh', '-ec']
  // The folders that stand in for a home are at the root, which is not the test's to write to.
  const start = (...args: string[]) =>
    new Program('unshare', [
      ...stranger,
      'mount -o remount,bind,ro /; exec env -i "$@"',
      'sh',
      process.execPath,
      ...args
    ])
  const cli = start(CLI_PATH, (await startSwarm(film)).magnet, '--port', '0', ...LOOPBACK_FLAGS)
  await expectServed(await cli.url(), film)
  expect((await cli.stop()).code).toBe(0)

  const program = `import('${CLI_PATH.replace(/cli.js$/, 'index.js')}').then(({ Client }) => console.log(new Client().stateDir))`
  expect(await start('-e', program).exited).toMatchObject({ code: 0, stdout: '/.local/state/playhead\n' })
})

test('a complete film plays from a read-only folder', async () => {
  const DISK = await film.onDisk()
  const cli = withMounts(READ_ONLY, [film.torrentPath(), '--dir', DISK, '--port', '0'], { DISK })
  await expectServed(await cli.url(), film)
  expect((await cli.stop()).stderr).not.toContain('Cannot')
})

test('a second playhead on the same data is turned away while the first downloads, and welcome after', async () => {
  const swarm = await startSwarm(film, [{ pieces: new Set(range(10)) }])
  const dir = tempDir()
  const first = runCli([swarm.magnet, '--dir', dir, '--port', '0'])
  await expectServed(await first.url(), film, 0, 99)

  const refused = await runCli(['download', film.torrentPath(), '--dir', dir]).exited
  expect(refused.code).toBe(1)
  expect(refused.stderr).toContain(
    `Another playhead (process ${first.child.pid}) is downloading this torrent to ${dir}`
  )

  swarm.peers[0].set({ pieces: undefined })
  await expectServed(await first.url(), film)
  await until(() => fs.readdirSync(dir).join() === 'film.mkv')
  const second = runCli([film.torrentPath(), '--dir', dir, '--port', '0', '--remove'])
  await expectServed(await second.url(), film)
  await Promise.all([first.stop(), second.stop()])
  expectFolder(dir, { 'film.mkv': FILM })
})

test('--remove deletes what the run created, and nothing else', async () => {
  const extra = seededBytes(300 * KiB, 'extra')
  const season = makeTorrent({ 'extra.bin': extra, 'video/film.mkv': FILM, 'skipped.txt': 'text' }, { name: 'season' })
  const swarm = await startSwarm(season)
  const dir = tempDir()
  const before = { 'season/extra.bin': extra, 'notes.txt': Buffer.from('mine') }
  for (const [file, data] of Object.entries(before)) plant(`${dir}/${file}`, data)

  const cli = runCli([swarm.magnet, '--dir', dir, '--port', '0', '--remove'])
  await expectServed(await cli.url(), film)
  await until(() => fs.existsSync(`${dir}/season/video/film.mkv`))
  expect(visibleFilesIn(dir)).not.toContain('season/skipped.txt')
  await cli.stop()
  expectFolder(dir, before)
  expect(fs.readdirSync(`${dir}/season`)).toEqual(['extra.bin'])
})
