// @module-tag slow
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { EPISODES, FILM, film, season, videosIn } from './fixtures.js'

test('fetches every file into the current folder, and prints where', async () => {
  const cli = runCli(['download', (await startSwarm(season)).magnet])
  const folder = path.join(cli.home, 'Show')
  expect(await cli.exited).toMatchObject({ code: 0, stdout: `${folder}\n` })
  expect(fs.readdirSync(folder)).toHaveLength(5)
  for (const [name, bytes] of Object.entries(EPISODES)) {
    expect(fs.readFileSync(path.join(folder, name)).equals(bytes)).toBe(true)
  }
})

test.each([
  ['--select', '', ['--select', '*E02*']],
  ['so=', '&so=1', []]
])('%s fetches only what it names', async (_, fields, flags) => {
  const swarm = await startSwarm(season)
  const dir = tempDir()
  const { code, stdout } = await runCli(['download', swarm.magnet + fields, '--dir', dir, ...flags]).exited
  expect([code, stdout]).toEqual([0, `${dir}/Show/Show.S01E02.mkv\n`])
  expect(videosIn(dir)).toEqual(['Show.S01E02.mkv'])
  expect(swarm.piecesAsked).toEqual([8, 9, 10, 11, 12, 13, 14, 15])
})

test('an interrupted download says so in its status, and goes on where it stopped', async () => {
  const half = Array.from({ length: 16 }, (_, piece) => piece)
  const first = runCli(['download', (await startSwarm(film, [{ pieces: new Set(half) }])).magnet])
  await first.waitFor(/film\.mkv: 50% of 1 MiB/, 'stderr')
  expect(await first.stop()).toMatchObject({ code: 130, stdout: '' })

  const swarm = await startSwarm(film)
  expect((await runCli(['download', swarm.magnet], { home: first.home }).exited).code).toBe(0)
  expect(swarm.piecesAsked).toEqual(half.map(piece => piece + 16))
  expect(fs.readFileSync(path.join(first.home, 'film.mkv')).equals(FILM)).toBe(true)
})

test('fetches several torrents, from operands and from lists, and goes on when some fail', async () => {
  const third = makeTorrent(Buffer.from('third'), { name: 'third.bin' })
  const [a, b, c] = await Promise.all([film, season, third].map(torrent => startSwarm(torrent)))
  const home = tempDir()
  fs.writeFileSync(path.join(home, 'a.torrent'), a.torrentFile)
  fs.writeFileSync(path.join(home, 'links.txt'), `Tonight:\n${b.magnet}\n${c.magnet}magnet:?xt=urn:btih:abc`)
  const { code, stdout, stderr } = await runCli(['download', 'none.torrent', '~/a.torrent', 'links.txt'], { home })
    .exited
  expect(stdout.trim().split('\n').sort()).toEqual(['Show', 'film.mkv', 'third.bin'].map(name => path.join(home, name)))
  expect(fs.readFileSync(path.join(home, 'film.mkv')).equals(FILM)).toBe(true)
  expect(stderr).toMatch(/Argument 1: "none\.torrent" is not a link/)
  expect(stderr).toMatch(/Link 3: The info hash is cut off/)
  expect([code, stderr.split('\n').at(-2)]).toEqual([1, 'playhead: 2 of 5 torrents could not be downloaded.'])
})

test('suggests quotes when a link that may have been cut finds nobody, and explains a limit of 0', async () => {
  const run = link => runCli(['download', link, '--timeout', '0.3s', '--download-limit', '0']).exited
  const cut = `magnet:?xt=urn:btih:${film.infoHash}`
  const [first, second] = await Promise.all([run(cut), run(`${cut}&dn=Film`)])
  expect(first).toMatchObject({ code: 3, stderr: expect.stringMatching(/"unlimited".*put it in quotes/s) })
  expect(second).toMatchObject({ code: 3, stderr: expect.not.stringContaining('quotes') })
})
