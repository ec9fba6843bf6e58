import fs from 'node:fs'
import { expect, test } from 'vitest'
import { bytesAt, FILM, film } from '../cli/fixtures.js'
import { startSwarm } from '../support/swarm.js'
import { until } from '../support/until.js'
import { DOWNLOADS, locksOf, startDaemon, STATE } from './daemon.js'
import { User } from './windows.js'

const FIRST_HALF = new Set(Array(film.pieceCount / 2).keys())

test('the daemon downloads from its watch folder, and after Ctrl-C comes back with no peer', async () => {
  const user = new User()
  const swarm = await startSwarm(film)
  const first = await startDaemon(user, '--watch', user.windowsPath('Drop'))
  fs.writeFileSync(user.path('Drop/film.TORRENT'), swarm.torrentFile)
  await until(() => fs.existsSync(user.path('Drop/film.TORRENT.added')))
  await first.finished(film)
  expect(await first.program.stop('SIGINT')).toMatchObject({ code: 0, stderr: expect.not.stringContaining('Cannot') })
  expect(locksOf(user)).toEqual([])
  expect(fs.readFileSync(user.path(DOWNLOADS, 'film.mkv')).equals(FILM)).toBe(true)

  swarm.peers[0].set({ withholds: true })
  const second = await startDaemon(user)
  await second.seeding(film)
  expect((await bytesAt(second.urlOf(film))).equals(FILM)).toBe(true)
})

test('a daemon that is killed halfway goes on at once, and needs only the other half', async () => {
  const user = new User()
  const swarm = await startSwarm(film, [{ pieces: FIRST_HALF }])
  const first = await startDaemon(user)
  await first.add(swarm.magnet)
  const onDisk = () => fs.readFileSync(user.path(DOWNLOADS, 'film.mkv'))
  await until(
    () => fs.existsSync(user.path(DOWNLOADS, 'film.mkv')) && onDisk().includes(FILM.subarray(0, FILM.length / 2))
  )
  await first.program.stop('SIGKILL')

  swarm.peers[0].set({ withholds: true })
  await swarm.addPeer({ pieces: new Set([...FIRST_HALF].map(piece => piece + FIRST_HALF.size)) })
  const second = await startDaemon(user)
  await second.finished(film)
  expect(onDisk().equals(FILM)).toBe(true)
  expect(second.program.stderr).not.toContain('Another playhead')
})

test('a second daemon, and a second download to the same folder, are refused', async () => {
  const user = new User()
  const swarm = await startSwarm(film, [{ pieces: FIRST_HALF }])
  const first = await startDaemon(user)
  await first.add(swarm.magnet)
  await bytesAt(first.urlOf(film), '0-9')
  const [, pid] = locksOf(user)[0].split('-')
  const refusal = (words: string) => ({ code: 1, stderr: expect.stringContaining(`(process ${pid}) ${words}`) })
  expect(await user.playhead('serve', '--port', '0').exited()).toMatchObject(refusal('keeps its torrents'))
  const download = user.playhead('download', swarm.magnet, '--dir', user.windowsPath(DOWNLOADS).toUpperCase())
  expect(await download.exited()).toMatchObject(refusal('is downloading this torrent'))
})

test("a crashed daemon's lock does not hold when its id has gone to another playhead", async () => {
  const [user, other] = [new User(), new User()]
  const [crashed] = await Promise.all([startDaemon(user), startDaemon(other)])
  await crashed.program.stop('SIGKILL')
  const [lock] = locksOf(user)
  const [, pid, time] = locksOf(other)[0].split('-')
  const reused = lock.replace(/-\d+-\d+-/, `-${pid}-${Number(time) - 1}-`)
  fs.renameSync(user.path(STATE, lock), user.path(STATE, reused))
  await startDaemon(user)
  expect(locksOf(user)).not.toContain(reused)
})

test('a download waits for a running playhead whose lock has no time, until that process ends', async () => {
  const user = new User()
  const daemon = await startDaemon(user)
  const old = user.node('--eval', 'console.log(String(process.pid)); setInterval(() => {}, 1000)')
  const name = locksOf(user)[0].replace(/-\d+-\d+-/, `-${await old.line(/^\d+$/)}-0-`)
  const lock = user.path(DOWNLOADS, `.playhead-${film.infoHash}`, name)
  fs.mkdirSync(user.path(DOWNLOADS, `.playhead-${film.infoHash}`), { recursive: true })
  fs.writeFileSync(lock, '')
  // As if it never stopped writing.
  const later = new Date(Date.now() + 3600_000)
  fs.utimesSync(lock, later, later)

  await daemon.add((await startSwarm(film)).magnet)
  await until(async () => (await daemon.view(film)).state === 'blocked')
  expect(fs.existsSync(user.path(DOWNLOADS, 'film.mkv'))).toBe(false)
  await old.stop('SIGKILL')
  await daemon.finished(film)
})
