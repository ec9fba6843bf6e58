import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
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
