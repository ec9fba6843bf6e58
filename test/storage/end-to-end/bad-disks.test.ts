// @module-tag system
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { KiB, MiB } from '../../../src/common/units.js'
import { thisProcess } from '../../../src/storage/locks/this-process.js'
import { runCli } from '../../support/cli.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { tempDir } from '../../support/temp.js'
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

test('a complete film plays from a read-only folder', async () => {
  const DISK = await film.onDisk()
  const script = 'mount --bind "$DISK" "$DISK"; mount -o remount,bind,ro "$DISK"; exec "$@"'
  const cli = withMounts(script, [film.torrentPath(), '--dir', DISK, '--port', '0'], { DISK })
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
