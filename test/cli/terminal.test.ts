import { expect, test } from 'vitest'
import { LOOPBACK_FLAGS } from '../support/cli.js'
import { startSwarm } from '../support/swarm.js'
import { runInTerminal } from '../support/terminal.js'
import { makeTorrent } from '../support/torrents.js'
import { bytesAt, EPISODES, FILM, film, PIECE, season, standIn } from './fixtures.js'

const FLAGS = [...LOOPBACK_FLAGS, '--port', '0']
const FIRST_HALF = new Set(Array.from({ length: 16 }, (_, piece) => piece))
const urlIn = (screen: string) => /^http:\S+/m.exec(screen)?.[0] ?? ''

test('the display follows the reader, survives resizing, and is gone after Ctrl-C', async () => {
  const torrent = makeTorrent(FILM, { name: '進撃の巨人 The Final Season 完結編 第12話.mkv' })
  const swarm = await startSwarm(torrent, [{ pieces: FIRST_HALF }])
  const terminal = await runInTerminal([swarm.magnet, ...FLAGS], { columns: 41 })
  const url = urlIn(await terminal.shows(/50% · 1 peer/))
  const reading = await fetch(url, { headers: { range: `bytes=${16 * PIECE}-` } })
  await terminal.shows(/^進撃の巨人.*….*第12話\.mkv {2}1 MiB\n {20}▼\n█{20}[^█]{20}\n.*\n.*16 pieces ahead/ms)
  expect(await terminal.coloured()).toContain('\x1b[32m█')

  await terminal.resize(81, 24)
  const widened = await terminal.shows(/完結編 第12話\.mkv {2}1 MiB\n {40}▼\n█{40}[^█]{40}\n/)
  expect(widened.match(/進撃|▼|50%/g)).toEqual(['進撃', '▼', '50%'])

  // tmux makes room for rewrapped lines by scrolling, so only what is still on the screen can be redrawn.
  await terminal.resize(31, 24)
  await terminal.shows(/\n {15}▼\n█{15}[^█]{15}\n/)
  expect((await terminal.visible()).match(/進撃|▼|50%/g)).toEqual(['進撃', '▼', '50%'])

  await terminal.keys('C-c')
  await terminal.shows(/exit \d/)
  expect(await terminal.visible()).toMatch(/^[^█▼%]*exit 0 icanon$/)
  await expect(reading.arrayBuffer()).rejects.toThrow()
})

test('NO_COLOR holds, and a terminal is shown the token', async () => {
  const terminal = await runInTerminal([film.magnet(), ...FLAGS, '--host', '0.0.0.0'], { env: { NO_COLOR: '1' } })
  expect(await terminal.shows(/Looking for a peer/)).toMatch(/\/\?token=/)
  expect(await terminal.coloured()).not.toContain('\x1b[')
})

test('--pick lists in viewing order, searches, and serves the choice', async () => {
  const terminal = await runInTerminal([(await startSwarm(season)).magnet, ...FLAGS, '--pick'])
  const url = urlIn(await terminal.shows(/^http:.*> Show\.S01E01\.mkv.*E02.*E10.*notes/s))
  const waiting = bytesAt(url)
  await terminal.keys('m', 'k', 'x', 'BSpace', 'Down', 'Down', 'Down')
  await terminal.shows(/Which file\? mk\n.*\n.*\n> Show\.S01E10\.mkv.*\n3 files/)
  await terminal.keys('Enter')
  expect((await waiting).equals(EPISODES['Show.S01E10.mkv'])).toBe(true)

  await terminal.shows(/Fully downloaded/)
  await terminal.keys('C-c')
  await terminal.shows(/exit 0 icanon/)
})

test("peerflix's --list with a player picks too, and Ctrl-C there restores the terminal", async () => {
  const player = standIn('player')
  const terminal = await runInTerminal([season.torrentPath(), ...FLAGS, '-l', '--player', player.program])
  await terminal.shows(/Which file/)
  await terminal.keys('C-c')
  expect(await terminal.shows(/exit \d/)).toMatch(/^(http:\S+\n)?exit 0 icanon$/)
  expect(player.launches()).toEqual([])
})

test('download shows a bar with the time left', async () => {
  const swarm = await startSwarm(film, [{ rate: 40_000 }])
  const terminal = await runInTerminal(['download', swarm.magnet, ...LOOPBACK_FLAGS])
  await terminal.shows(/film\.mkv\n█+·+\n\d+% · .* of 1 MiB · \d+ (s|min) left · .*\/s · 1 peer/)
  await swarm.peers[0]?.set({ rate: 10_000_000 })
  expect(await terminal.shows(/exit \d/)).toMatch(/^Downloaded 1 MiB of film\.mkv in .*\n.*\/film\.mkv\nexit 0/)
})

test('--stdout does not write a film to the terminal', async () => {
  const terminal = await runInTerminal([film.magnet(), ...FLAGS, '--stdout'])
  await terminal.shows(/pipe it.*exit 2/s)
})
