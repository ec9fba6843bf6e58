// @module-tag slow
import fs from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { bencode } from '../../support/bencode.js'
import { runCli } from '../../support/cli.js'
import { quietClient } from '../../support/client.js'
import { ask } from '../../support/http.js'
import { seededBytes } from '../../support/random.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'

const PIECE = 16 * 1024
const filmNamed = (name: string) => makeTorrent(seededBytes(3 * PIECE, name.length), { name, pieceLength: PIECE })

function write(path: string, content: string | Uint8Array) {
  fs.mkdirSync(dirname(path), { recursive: true })
  fs.writeFileSync(path, content)
}

/** As qBittorrent would for a complete torrent. */
function save(config: string, torrent, resume: object) {
  const path = join(config, 'BT_backup', torrent.infoHash)
  write(`${path}.torrent`, torrent.torrentFile())
  write(`${path}.fastresume`, bencode({ pieces: '\x01\x01\x01', total_uploaded: 7, ...resume }))
  return path
}

test('maps folders, says why it leaves each of the others, believes no piece, and can be run again', async () => {
  const [config, disk, stateDir] = [tempDir(), tempDir(), join(tempDir(), 'state')]
  const [good, gone, escaping, damaged, windows] = ['good', 'gone', 'escaping', 'damaged', 'windows'].map(filmNamed)
  save(config, good, { save_path: '/downloads/tv/', 'qBt-category': 'a,b' })
  write(join(disk, 'shows/good'), Buffer.from(good.read(0, good.length)).fill(0, PIECE, PIECE + 1))
  save(config, gone, { save_path: '/downloads/tvs' })
  save(config, escaping, { save_path: '/downloads', mapped_files: ['../\x1b[2J'] })
  write(`${save(config, damaged, {})}.fastresume`, 'd9:save_pa')
  save(config, windows, { save_path: 'd:\\Films\\Old', mapped_files: ['sub\\name.mkv'] })
  write(join(disk, 'Old/sub/name.mkv'), windows.read(0, windows.length))
  const maps = [`/downloads=${disk}`, `/downloads/tv=${disk}/shows`, `D:\\Films=${disk}`].flatMap(map => ['--map', map])
  const run = (...flags) => runCli(['import', config, '--state-dir', stateDir, ...maps, ...flags]).exited

  const dry = await run('--dry-run')
  expect(dry.stderr).toContain("Would take 2 of qBittorrent's 5 torrents.")
  expect(fs.existsSync(stateDir)).toBe(false)
  const { code, stdout } = await run()
  expect([code, stdout]).toEqual([1, dry.stdout.replaceAll('would take', 'taken     ')])
  expect(stdout).toMatch(/taken +good, in .*shows\n +Its labels are now: a b\./)
  expect(stdout).toMatch(/not taken +gone\n +None of its files is in .*tvs; .*--map/)
  expect(stdout).toMatch(/not taken +escaping\n +Its file .* does not lie inside its folder/)
  expect(stdout).toMatch(new RegExp(`not taken +${damaged.infoHash}\n +Its .fastresume file is damaged`))
  expect(stdout).not.toContain('\x1b')

  save(config, good, { save_path: '/downloads/tv', total_uploaded: 99 })
  expect((await run('--allow-missing')).stderr).toContain("Took 1 of qBittorrent's 5 torrents; 2 were here already.")
  const client = quietClient({ stateDir, remember: true })
  const torrents = await client.restore()
  await Promise.all(torrents.map(torrent => torrent.ready()))
  expect(Object.fromEntries(torrents.map(torrent => [torrent.name, torrent.stats()]))).toMatchObject({
    good: { state: 'downloading', verifiedBytes: 2 * PIECE, uploaded: 7 },
    windows: { state: 'seeding' },
    gone: { state: 'paused' }
  })
  expect(await run()).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('Another playhead') })
})

test('goes through a running daemon, with its token and only into the folders that it allows', async () => {
  const [config, dir, elsewhere, stateDir] = [tempDir(), tempDir(), tempDir(), tempDir()]
  const [inside, outside] = ['inside', 'outside'].map(filmNamed)
  for (const [torrent, folder] of [[inside, dir] as const, [outside, elsewhere] as const]) {
    save(config, torrent, { save_path: folder, 'qBt-tags': ['kept'] })
    write(join(folder, torrent.name), torrent.read(0, torrent.length))
  }
  const token = 'a-token-that-is-long-enough'
  const url = await runCli(['serve', '--port', '0', '--dir', dir, '--state-dir', stateDir, '--token', token]).url()
  const run = (...flags) => runCli(['import', config, '--state-dir', stateDir, ...flags]).exited

  expect((await run()).stderr).toMatch(/wants its token/)
  expect((await run('--token', token, '--dry-run')).stderr).toContain('Would take 1 of')
  expect((await run('--token', token)).stdout).toMatch(/^(?=.*^taken +inside)(?=.*not taken +outside\n.*--allow-dir)/ms)
  expect((await run('--token', token)).stdout).toMatch(/already here +inside/)
  const get = async (path: string) => {
    const headers = { authorization: `Bearer ${token}` }
    return JSON.parse(String((await ask(`${url}api/torrents/${inside.infoHash}${path}`, { headers })).body))
  }
  await until(async () => (await get('')).state === 'seeding')
  expect(await get('')).toMatchObject({ labels: ['kept'] })
  expect(await get('/location')).toMatchObject({ dir, foundFiles: [] })
})

test('says which folder it needs', async () => {
  const { code, stderr } = await runCli(['import', tempDir()]).exited
  expect([code, stderr]).toEqual([1, expect.stringContaining('"BT_backup"')])
})
