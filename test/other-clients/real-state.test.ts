// Each client is given the same three torrents, and playhead takes over the state that it writes.
// @module-tag system
import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { makeV2Torrent } from '../support/v2-torrents.js'
import { startDeluge, startQbittorrent, startTransmission, write } from './real-clients.js'

const PIECE = 32 * 1024
const [OLD_TRACKER, TRACKER] = ['http://127.0.0.1:1/old/announce', 'http://127.0.0.1:1/new/announce']
const EPISODES = {
  'e1.mkv': seededBytes(70_000, 1),
  'e2.mkv': seededBytes(40_000, 2),
  'e3.mkv': seededBytes(90_000, 3)
}
const RENAMED = 'Été.mkv'
const FILM = seededBytes(5 * PIECE, 4)
const film = makeTorrent(FILM, { name: 'film.mkv', pieceLength: PIECE })
const unknown = makeTorrent(seededBytes(PIECE, 5), { name: 'unknown' })
const magnet = `${unknown.magnet({ trackers: [TRACKER] })}&dn=unknown`

/** The show has padding between its files, which the other clients count and playhead does not. */
async function setUp(format: 'v1' | 'hybrid' | 'v2') {
  const options = { name: 'show', pieceLength: PIECE }
  const padded = Object.entries(EPISODES).flatMap((episode, index) => [
    episode,
    [`_____padding_file_${index}`, Buffer.alloc(9)]
  ])
  const show =
    format === 'v1' ? makeTorrent(Object.fromEntries(padded), options) : await makeV2Torrent(format, EPISODES, options)
  const [downloads, incomplete] = [tempDir(), tempDir()]
  for (const [name, bytes] of Object.entries(EPISODES)) write(join(downloads, 'show', name), bytes)
  return { show, downloads, incomplete, showFile: show.torrentFile({ trackers: [OLD_TRACKER] }) }
}

function contentsOf(folders: string[]) {
  const entries = folders.flatMap(folder => fs.readdirSync(folder, { recursive: true, withFileTypes: true }))
  return entries.map(entry => {
    const path = join(entry.parentPath, entry.name)
    return [path, fs.statSync(path).mtimeMs, entry.isFile() && fs.readFileSync(path, 'base64')]
  })
}

async function expectTakenOver({ show, downloads, config, others = [], filmDir, labels, uploaded }) {
  const stateDir = tempDir()
  const theirs = [config, downloads, filmDir, ...others]
  const before = contentsOf(theirs)
  const { code, stdout, stderr } = await runCli(['import', config, '--state-dir', stateDir]).exited
  expect(stdout + stderr).toMatch(/Took 3 of \w+'s 3 torrents/)
  expect(code).toBe(0)
  expect(contentsOf(theirs)).toEqual(before)

  const client = quietClient({ stateDir, remember: true })
  const restored = await client.restore()
  const [ourShow, ourFilm, ourMagnet] = [show, film, unknown].map(({ infoHash }) =>
    restored.find(torrent => torrent.infoHash === infoHash)
  )
  if (!ourShow || !ourFilm || !ourMagnet) throw new Error(`Not all were restored:\n${stdout}`)
  await Promise.all([ourShow.ready(), ourFilm.ready()])
  expect([ourMagnet.name, ourMagnet.state, ourMagnet.trackerUrls]).toEqual(['unknown', 'metadata', [TRACKER]])
  expect([ourShow.dir, ourShow.state, ourShow.trackerUrls]).toEqual([downloads, 'paused', [TRACKER]])
  expect(ourShow.annotations.labels).toEqual(labels)
  expect(ourShow.stats().uploaded).toBe(uploaded)
  expect(ourShow.files.map(file => file.priority)).toEqual([4, 0, 7])
  expect(Math.abs(ourShow.addedAt - Date.now())).toBeLessThan(600_000)
  expect(ourShow.stats().verifiedBytes).toBe(EPISODES['e1.mkv'].length + EPISODES['e3.mkv'].length)
  expect(Buffer.compare(await ourShow.files[0].read(), EPISODES['e1.mkv'])).toBe(0)
  await ourShow.remove({ files: true })
  expect(fs.existsSync(join(downloads, 'show'))).toBe(false)

  expect(ourFilm.stats()).toMatchObject({ state: 'downloading', verifiedBytes: 2 * PIECE })
  ourFilm.addPeer((await startSwarm(film)).addresses[0])
  await ourFilm.done()
  await client.close()
  expect(fs.readdirSync(filmDir).filter(name => name.startsWith('film'))).toEqual(['film.mkv'])
  expect(fs.readFileSync(join(filmDir, 'film.mkv')).equals(FILM)).toBe(true)
}

async function downloadFrom(address: string, torrentFile: Buffer) {
  const client = quietClient({ utp: false })
  await (await client.add(torrentFile, { peers: [address] })).done()
  await client.close()
}

test('Transmission', async () => {
  const { show, showFile, downloads, incomplete } = await setUp('v1')
  write(join(incomplete, 'film.mkv.part'), FILM.subarray(0, 2 * PIECE))
  // Transmission needs the padding on disk, and renames a file there only once the torrent is complete.
  const padding = [0, 1, 2].map(index => join(downloads, 'show', `_____padding_file_${index}`))
  for (const path of padding) write(path, Buffer.alloc(9))
  const { config, program, call } = await startTransmission(downloads, incomplete)
  await call('torrent-add', { metainfo: showFile.toString('base64'), paused: true })
  await call('torrent-add', { metainfo: film.torrentFile().toString('base64') })
  await call('torrent-add', { filename: magnet })
  const ids = [show.infoHash]
  await until(
    async () => (await call('torrent-get', { ids, fields: ['haveValid'] })).torrents[0].haveValid === show.length
  )
  await until(async () => (await call('torrent-get', { ids, fields: ['status'] })).torrents[0].status === 0)
  await call('torrent-rename-path', { ids, path: 'show/e1.mkv', name: RENAMED })
  await call('torrent-set', { ids, labels: ['tv'], 'files-unwanted': [2], 'priority-high': [4] })
  await call('torrent-set', { ids, trackerReplace: [0, TRACKER] })
  await until(
    async () => (await call('torrent-get', { ids: [film.infoHash], fields: ['status'] })).torrents[0].status === 4
  )
  await program.stop()
  for (const path of padding) fs.rmSync(path)
  // It would take ten seconds to unchoke a peer.
  const resume = join(config, 'resume', `${show.infoHash}.resume`)
  fs.writeFileSync(
    resume,
    fs.readFileSync(resume, 'latin1').replace('8:uploadedi0e', '8:uploadedi5000000000e'),
    'latin1'
  )

  await expectTakenOver({ show, downloads, config, filmDir: incomplete, labels: ['tv'], uploaded: 5e9 })
})

test.each([
  ['Legacy', 'v2'],
  ['SQLite', 'hybrid']
] as const)('qBittorrent with its %s store and a %s torrent', async (store, format) => {
  const { show, showFile, downloads, incomplete } = await setUp(format)
  write(join(incomplete, 'film.mkv.!qB'), FILM.subarray(0, 2 * PIECE))
  const { config, home, program, call, address } = await startQbittorrent(downloads, incomplete, store)
  const hash = show.infoHashV2?.slice(0, 40) ?? show.infoHash
  const infoOf = async (hashes: string) => (await call('torrents/info', { hashes }))[0] ?? {}
  await call('app/setPreferences', { json: '{"refresh_interval": 50}' })
  await call('torrents/add', { torrents: showFile, category: 'tv', tags: 'kept,süß', savepath: downloads })
  await call('torrents/add', { torrents: film.torrentFile() })
  await call('torrents/add', { urls: magnet })
  await until(async () => (await infoOf(hash)).state === 'stalledUP' && (await infoOf(film.infoHash)).progress > 0)
  await downloadFrom(address, showFile)
  await call('torrents/renameFile', { hash, oldPath: 'show/e1.mkv', newPath: `show/${RENAMED}` })
  await call('torrents/filePrio', { hash, id: '1', priority: '0' })
  await call('torrents/filePrio', { hash, id: '2', priority: '7' })
  await call('torrents/editTracker', { hash, origUrl: OLD_TRACKER, newUrl: TRACKER })
  await until(async () => (await infoOf(hash)).uploaded >= 200_000 && fs.existsSync(join(downloads, 'show', RENAMED)))
  await call('torrents/pause', { hashes: hash })
  await until(async () => (await infoOf(hash)).state === 'pausedUP')
  const { uploaded } = await infoOf(hash)
  await program.stop()

  expect(fs.existsSync(join(home, '.local/share/qBittorrent/torrents.db'))).toBe(store === 'SQLite')
  const labels = ['tv', 'kept', 'süß']
  await expectTakenOver({ show, downloads, config, others: [home], filmDir: incomplete, labels, uploaded })
})

test('Deluge', async () => {
  const { show, showFile, downloads, incomplete } = await setUp('hybrid')
  write(join(incomplete, 'film.mkv'), FILM.subarray(0, 2 * PIECE))
  const { config, program, call, address } = await startDeluge(downloads)
  const moving = { download_location: incomplete, move_completed: true, move_completed_path: downloads }
  const id = await call('core.add_torrent_file', 'show.torrent', showFile.toString('base64'), {})
  await call('core.add_torrent_file', 'film.torrent', film.torrentFile().toString('base64'), moving)
  await call('core.add_torrent_magnet', magnet, {})
  const status = () => call('core.get_torrent_status', id, ['state', 'total_uploaded'])
  await until(async () => (await status()).state === 'Seeding')
  await downloadFrom(address, showFile)
  await call('core.rename_files', id, [[0, `show/${RENAMED}`]])
  await call('core.set_torrent_options', [id], { file_priorities: [4, 0, 0, 0, 7, 0] })
  await call('core.set_torrent_trackers', id, [{ url: TRACKER, tier: 0 }])
  await call('label.add', 'tv')
  await call('label.set_torrent', id, 'tv')
  await until(async () => (await status()).total_uploaded >= 200_000)
  await call('core.pause_torrent', id)
  await until(async () => (await status()).state === 'Paused')
  const { total_uploaded: uploaded } = await status()
  await program.stop()

  await expectTakenOver({ show, downloads, config, filmDir: incomplete, labels: ['tv'], uploaded })
})
