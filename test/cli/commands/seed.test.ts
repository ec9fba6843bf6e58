import { chmodSync, readdirSync, readFileSync, renameSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { onCleanup } from '../../support/cleanup.js'
import { runCli } from '../../support/cli.js'
import { libtorrentLeecher } from '../../support/libtorrent.js'
import { seededBytes } from '../../support/random.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { startTracker } from '../../support/tracker.js'
import { until } from '../../support/until.js'

const PIECE = 32 * 1024
const content = { a: seededBytes(4 * PIECE, 1), 'sub/b?': seededBytes(4 * PIECE, 2) }
const torrent = makeTorrent(content)

const pathsIn = dir => ['', ...readdirSync(dir, { recursive: true })].map(path => join(dir, path))
const snapshot = dir => pathsIn(dir).map(path => [path, statSync(path).ctimeMs])

async function leech(seeder, source = torrent.torrentPath()) {
  const [, port] = await seeder.waitFor(/on port (\d+)/, 'stderr')
  return libtorrentLeecher(source, { transport: 'tcp', peers: [`127.0.0.1:${port}`] })
}

test('seeds a read-only folder by magnet until the ratio is reached, and tells the tracker', async () => {
  const [dir, tracker] = await Promise.all([torrent.onDisk(), startTracker()])
  for (const path of pathsIn(dir)) chmodSync(path, 0o555)
  onCleanup(() => pathsIn(dir).forEach(path => chmodSync(path, 0o755)))
  const before = snapshot(dir)

  const seeder = runCli(['seed', join(dir, 'files'), '--tracker', tracker.http, '--piece-size', '32k', '--ratio', '1'])
  const [magnet] = await seeder.waitFor(/^magnet:.*(?=\n)/)
  expect(magnet).toContain(torrent.infoHash)
  const { port } = await tracker.knows(torrent.infoHash)
  const leecher = await leech(seeder, magnet)
  await leecher.done()

  expect(await seeder.exited).toMatchObject({ code: 0, stdout: `${magnet}\n` })
  await until(() => readFileSync(join(leecher.dir, 'files/a')).equals(content.a))
  expect(tracker.announces.filter(announce => announce.port === port)).toMatchObject([
    { event: 'started', left: 0, uploaded: 0 },
    { event: 'stopped', left: 0, uploaded: torrent.length, downloaded: 0 }
  ])
  expect(snapshot(dir)).toEqual(before)
})

test('comes back with the same port and magnet, and says how it is reached, answered and copied', async () => {
  const [dir, tracker, site] = await Promise.all([
    torrent.onDisk(),
    startTracker(),
    startTracker({ refusal: 'Unknown' })
  ])
  const args = ['seed', join(dir, 'files'), '--tracker', tracker.http, '--tracker', `${site.http}?passkey=sesame`]
  const first = runCli([...args, '--peer-host', '127.0.0.1'])
  const [[magnet], [port]] = await Promise.all([first.waitFor(/^magnet:.*\n/), first.waitFor(/on port \d+/, 'stderr')])
  await first.waitFor(/Not reachable from outside/, 'stderr')
  await first.waitFor(/The tracker 127.0.0.1:\d+ lists this seeder/, 'stderr')
  await first.waitFor(/The tracker 127.0.0.1:\d+ refused files: Unknown/, 'stderr')
  expect((await first.stop()).stderr).not.toContain('sesame')

  const second = runCli(args, { home: first.home })
  await (await leech(second, magnet.trim())).done()
  const { stdout, stderr } = await second.stop()
  expect(stdout).toBe(magnet)
  expect(stderr).toContain(port)
  expect(stderr).toContain('files: 1.00 copies sent (256 KiB).')
})

test('counts --ratio in the whole size of a torrent whose data is partly there', async () => {
  const dir = await makeTorrent({ a: content.a }).onDisk()
  const seeder = runCli(['seed', torrent.torrentPath(), '--dir', dir, '--ratio', '1'])
  const first = await leech(seeder)
  await until(async () => (await first.status()).progress === 0.5)
  // Or the second would get its pieces from the first.
  await first.program.stop()
  await leech(seeder)
  const { code, stderr } = await seeder.exited
  expect([code, stderr]).toEqual([0, expect.stringContaining('has reached 1: 256 KiB uploaded, ratio 1.00')])
})

test('stops offering a file that changes, and goes on with the rest', async () => {
  const dir = await torrent.onDisk()
  const seeder = runCli(['seed', torrent.torrentPath(), '--dir', dir])
  await seeder.waitFor(/^magnet:/)
  const changed = seededBytes(4 * PIECE, 3)
  writeFileSync(join(dir, 'files/a'), changed)

  const leecher = await leech(seeder)
  await seeder.waitFor(/files\/a has changed on disk/, 'stderr')
  await until(async () => (await leecher.status()).progress === 0.5)
  expect((await leecher.status()).downloaded).toBeLessThanOrEqual(4 * PIECE)
  expect((await seeder.stop('SIGTERM')).code).toBe(0)
  expect(readFileSync(join(dir, 'files/a')).equals(changed)).toBe(true)
})

test('seeds the right bytes from symlinks, and from names whose safe form is that of another file', async () => {
  const names = ['A', 'a', 'a (2)', 'b?', 'b_', 'c', 'c.', 'link']
  const files = Object.fromEntries(names.map((name, index) => [name, seededBytes(PIECE, index)]))
  const odd = makeTorrent(files, { name: 'Film: 2' })
  const dir = await odd.onDisk()
  renameSync(join(dir, 'Film: 2/link'), join(dir, 'target'))
  symlinkSync(join(dir, 'target'), join(dir, 'Film: 2/link'))
  const plain = await makeTorrent(files).onDisk()

  for (const [path, expected] of [
    [join(dir, 'Film: 2'), odd],
    [join(plain, 'files'), makeTorrent(files)]
  ]) {
    const leecher = await leech(runCli(['seed', path, '--piece-size', '32k']), expected.torrentPath())
    await leecher.done(15_000)
  }
})

test('takes several operands, warns of data that is partly there, and ends after --seed-time', async () => {
  const dir = await makeTorrent({ a: content.a }).onDisk()
  const lone = makeTorrent(content.a, { name: 'a', pieceLength: 16384 })
  const args = ['seed', torrent.torrentPath(), 'files/a', '--seed-time', '0.2s']
  const { code, stdout, stderr } = await runCli(args, { cwd: dir }).exited
  expect([code, stdout.match(/[\da-f]{40}/g)]).toEqual([0, [torrent.infoHash, lone.infoHash]])
  expect(stderr).toMatch(/Only 50% of .*files matches/)
  expect(stderr.match(/^Stopped /gm)).toHaveLength(2)
})

test.each(['first', 'last'])('seeds the rest, with a warning, when the data of the %s is missing', async which => {
  const absent = makeTorrent(content.a, { name: 'absent.mkv' })
  const operands = [torrent.torrentPath(), absent.torrentPath()]
  const args = ['seed', ...(which === 'first' ? operands.reverse() : operands), '--dir', await torrent.onDisk()]
  const seeder = runCli(args)
  await (await leech(seeder)).done()
  const { stdout, stderr } = await seeder.stop()
  expect(stdout.match(/[\da-f]{40}/g)).toEqual([torrent.infoHash])
  expect(stderr).toMatch(/Not seeding .*absent\.mkv does not exist/)
})

test.each([
  [1, /files does not exist; name the folder .* --dir/, () => [torrent.torrentPath(), '--dir', tempDir()]],
  [1, /"gone" does not exist/, () => [tempDir(), 'gone']],
  [2, /not links/, () => [torrent.magnet()]],
  [2, /--private cannot change/, () => [torrent.torrentPath(), '--private']]
])('ends with %i for %s', async (code, reason, args) => {
  expect(await runCli(['seed', ...args()]).exited).toMatchObject({
    code,
    stdout: '',
    stderr: expect.stringMatching(reason)
  })
})
