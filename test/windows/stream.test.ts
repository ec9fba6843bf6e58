import fs from 'node:fs'
import { expect, test } from 'vitest'
import { bytesAt, FILM, film } from '../cli/fixtures.js'
import { seededBytes, sha1 } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { User } from './windows.js'

test('this is Windows, without /proc', async () => {
  expect(await new User().run(`console.log(process.platform, fs.existsSync('/proc'))`)).toBe('win32 false')
})

test('a magnet link streams and seeks, ends on Ctrl-C, and plays again from the cache with no peer', async () => {
  const user = new User()
  const swarm = await startSwarm(film, [{ rate: 1_000_000, rtt: 0.02 }, { corrupts: true }])
  const first = user.playhead(swarm.magnet, '--port', '0')
  const url = await first.url()
  expect(await bytesAt(url, '-1000')).toEqual(FILM.subarray(-1000))
  expect(await bytesAt(url, '500000-500999')).toEqual(FILM.subarray(500_000, 501_000))
  expect((await bytesAt(url)).equals(FILM)).toBe(true)
  expect((await first.stop('SIGINT')).code).toBe(0)

  const cached = user.path('AppData/Local/playhead/Cache/torrents', film.infoHash, 'film.mkv')
  expect(fs.readFileSync(cached).equals(FILM)).toBe(true)
  expect((await bytesAt(await user.playhead(film.magnet(), '--port', '0').url())).equals(FILM)).toBe(true)
})

test('the demo serves its film and the page', async () => {
  const url = await new User().playhead('demo', '--port', '0').url()
  const start = fs.readFileSync('assets/playhead-demo.mp4').subarray(0, 50_000)
  expect((await bytesAt(url, '0-49999')).equals(start)).toBe(true)
  const page = await fetch(new URL('/', url), { headers: { accept: 'text/html' } })
  expect(await page.text()).toMatch(/^<!doctype html>/i)
})

test('a player in a path with spaces is given the film, and --remove deletes it when the player ends', async () => {
  const user = new User()
  const script = `require('http').get(process.argv[2], { agent: false }, response =>
    response.pipe(require('fs').createWriteStream('played')))`
  fs.writeFileSync(user.path('player.cjs'), script)
  const player = `"C:\\Program Files\\nodejs\\node" "${user.windowsPath('player.cjs')}"`
  const { magnet } = await startSwarm(film)
  const cli = user.playhead(magnet, '--port', '0', '--player', player, '--dir', 'My Films', '--remove')
  expect((await cli.exited()).code, cli.stderr).toBe(0)
  expect(fs.readFileSync(user.path('played')).equals(FILM)).toBe(true)
  expect(fs.existsSync(user.path('My Films'))).toBe(false)
})

test('--stdout changes no byte, even through a window smaller than the film', async () => {
  const bytes = seededBytes(3_000_000)
  const { magnet } = await startSwarm(makeTorrent(bytes))
  const cli = new User().playhead(magnet, '--stdout', '--max-storage', '1M')
  expect((await cli.exited()).code, cli.stderr).toBe(0)
  expect(sha1(cli.stdoutBytes)).toEqual(sha1(bytes))
})
