import fs from 'node:fs'
import { join } from 'node:path'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { App } from '../../src/app/app.js'
import { GiB, KiB, MiB } from '../../src/common/units.js'
import { connect } from '../adapters/transmission/rpc.js'
import { expectFolder, filesIn, plant, watchHashing } from '../storage/harness.js'
import { quietClient } from '../support/client.js'
import { disk } from '../support/faulty-disk.js'
import { ask, startServer } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

vi.mock('node:fs/promises', async original => (await import('../support/faulty-disk.js')).faulty(await original()))

afterEach(() => disk.reset())

const PIECE = 16 * KiB
const FILES = { 'e1.mkv': seededBytes(3.5 * PIECE, 1), 'more/e2.mkv': seededBytes(4 * PIECE, 2) }
const show = makeTorrent(FILES, { name: 'show', pieceLength: PIECE })
const ON_DISK = { 'show/e1.mkv': FILES['e1.mkv'], 'show/more/e2.mkv': FILES['more/e2.mkv'] }

function plantAll(dir, files = ON_DISK) {
  for (const [name, bytes] of Object.entries(files)) plant(join(dir, name), bytes)
}

function foldersIn(root = tempDir()) {
  const [dir, other, stateDir] = ['downloads', 'other', 'state'].map(name => join(root, name))
  return { root, dir, other, options: { dir, allowedDirs: [other], stateDir, remember: true, utp: false } }
}

/** An app whose torrent is complete, and owns its files unless the options say otherwise. */
async function seeding(options = {}, folders = foldersIn()) {
  plantAll(join(folders.dir, options.folder ?? ''))
  const app = new App(quietClient(folders.options))
  const { handle } = await app.add(show.torrentFile(), { ownFiles: true, ...options })
  await handle.torrent.done()
  return { ...folders, app, handle, torrent: handle.torrent }
}

async function restart(options) {
  const client = quietClient(options)
  const torrents = await client.restore()
  await Promise.all(torrents.map(torrent => torrent.info && torrent.ready()))
  return { client, torrent: client.get(show.infoHash) }
}

const readsRight = async ({ files }) => (await files[1].read()).equals(FILES['more/e2.mkv'])
const onOtherDisk = () => (disk.diskOf = path => path.includes('/other/'))

describe('a move', () => {
  test.each(['the same', 'another'])('to %s disk hashes nothing, and keeps times and ownership', async which => {
    if (which === 'another') onOtherDisk()
    const { app, handle, dir, other, options } = await seeding({ select: [0] })
    const before = fs.statSync(join(dir, 'show/e1.mkv'))
    const hashed = watchHashing()
    expect(await handle.setLocation(join(other, 'tv'))).toEqual([])
    expectFolder(join(other, 'tv'), ON_DISK)
    expectFolder(dir, {})
    const after = fs.statSync(join(other, 'tv/show/e1.mkv'))
    expect(after.ino === before.ino).toBe(which === 'the same')
    expect(after.mtimeMs).toBeCloseTo(before.mtimeMs, 1)

    await app.client.close()
    const { torrent } = await restart(options)
    expect([torrent.dir, await readsRight(torrent), hashed()]).toEqual([join(other, 'tv'), true, []])
    await torrent.remove({ files: true })
    expect(filesIn(other)).toEqual([])
  })

  test('lets a stream go on, with pieces that are fetched while the copy is held up', async () => {
    onOtherDisk()
    const film = seededBytes(3 * MiB)
    const swarm = await startSwarm(makeTorrent(film))
    const { dir, other, options } = foldersIn()
    const torrent = await quietClient(options).add(swarm.torrentFile, { onlyAhead: true })
    await torrent.files[0].read({ start: 2.5 * MiB })
    await until(() => fs.existsSync(join(dir, 'film.mkv')) && fs.statSync(join(dir, 'film.mkv')).size === 3 * MiB)

    const { reached, release } = disk.holdAt(operation => /^writev .*\/other\//.test(operation))
    const moving = torrent.setLocation(other)
    await reached
    expect(torrent.moving).toMatchObject({ to: other })
    await expect(torrent.setLocation(join(other, 'again'))).rejects.toMatchObject({ code: 'BUSY' })
    expect((await torrent.files[0].read()).equals(film)).toBe(true)
    await torrent.done()
    release()
    await moving
    expectFolder(other, { 'film.mkv': film })
    expect([fs.existsSync(dir), torrent.state, torrent.moving]).toEqual([false, 'seeding', undefined])
  })

  test('that a stop cuts short goes on at the next start', async () => {
    onOtherDisk()
    const { app, handle, other, options } = await seeding()
    const { reached, release } = disk.holdAt(operation => /^writev .*\/other\//.test(operation))
    const refused = expect(handle.setLocation(other)).rejects.toMatchObject({ code: 'CLOSED' })
    await reached
    await Promise.all([app.client.close(), release(), refused])
    const { torrent } = await restart(options)
    await until(() => torrent.dir === other && !torrent.moving)
    expectFolder(other, ON_DISK)
  })

  test('to a disk that would fall below the floor is refused, and leaves nothing there', async () => {
    onOtherDisk()
    const { app, handle, dir, root, other } = await seeding()
    disk.free = GiB + PIECE
    await (await app.client.settings()).change({ minFreeSpace: GiB })
    const message = expect.stringMatching(/they need 120 KiB more.*stay where they were/)
    await expect(handle.setLocation(other)).rejects.toMatchObject({ code: 'DISK_FULL', message })
    expectFolder(dir, ON_DISK)
    expect([handle.torrent.dir, fs.readdirSync(root)]).toEqual([dir, ['downloads', 'state']])
  })

  test("leaves the user's files where they were, and replaces none in the new folder", async () => {
    const { handle, dir, other } = await seeding({ ownFiles: false })
    plant(join(other, 'show/e1.mkv'), 'another film')
    const kept = Object.keys(ON_DISK).map(name => ({ path: join(dir, name), reason: 'not-owned' }))
    expect(await handle.setLocation(other)).toEqual(kept)
    expect(filesIn(other)).toEqual(['show/e1 (2).mkv', 'show/e1.mkv', 'show/more/e2.mkv'])
    await handle.remove({ files: true })
    expectFolder(dir, ON_DISK)
    expectFolder(other, { 'show/e1.mkv': Buffer.from('another film') })
  })

  test('to the same folder under another name deletes nothing', async () => {
    const { handle, dir, other } = await seeding()
    fs.symlinkSync(dir, other)
    await handle.setLocation(other)
    expectFolder(dir, ON_DISK)
    expect([handle.torrent.dir, await handle.remove({ files: true }), filesIn(dir)]).toEqual([other, [], []])
  })
})

test("a move is refused between two folders that show the same files, as a pool's and its disk's do", async () => {
  const { handle, dir, other } = await seeding()
  fs.symlinkSync(dir, other)
  // As under FUSE, nothing says that it is the same folder.
  disk.deviceOf = path => (path.includes('/other') ? 1n : undefined)
  const message = expect.stringContaining('shows the same files')
  await expect(handle.setLocation(other)).rejects.toMatchObject({ code: 'UNSUPPORTED', message })
  expectFolder(dir, ON_DISK)
})

test('pointing a torrent at some of its files deletes none of the others', async () => {
  const episodes = Object.fromEntries(Array.from({ length: 9 }, (_, n) => [`e${n}.mkv`, seededBytes(PIECE, n + 1)]))
  const { dir, other, options } = foldersIn()
  plantAll(join(dir, 'long'), episodes)
  const long = makeTorrent(episodes, { name: 'long', pieceLength: PIECE })
  const torrent = await quietClient({ ...options, remember: false }).add(long.torrentFile(), { ownFiles: true })
  fs.mkdirSync(join(other, 'long'), { recursive: true })
  for (const name of Object.keys(episodes).slice(0, -1))
    fs.renameSync(join(dir, 'long', name), join(other, 'long', name))
  await torrent.setLocation(other, { move: false })
  expect(fs.readFileSync(join(dir, 'long/e8.mkv')).equals(episodes['e8.mkv'])).toBe(true)
})

describe('after a kill', () => {
  async function killedWith(changes, added) {
    const { app, ...folders } = await seeding(added)
    await app.client.close()
    const path = join(folders.options.stateDir, `torrents/${show.infoHash}.json`)
    const saved = JSON.parse(fs.readFileSync(path, 'utf8'))
    fs.writeFileSync(path, JSON.stringify({ ...saved, torrent: { ...saved.torrent, ...changes(folders) } }))
    return folders
  }

  test('files that are followed to where a move had left something are not deleted as its remains', async () => {
    const { dir, other, options } = await killedWith(({ other }) => ({ leftIn: other }))
    fs.renameSync(dir, other)
    const { client, torrent } = await restart(options)
    expect(torrent.dir).toBe(other)
    await client.close()
    expectFolder(other, ON_DISK)
  })

  test("a removal that had deleted its files does not go on to the user's copy", async () => {
    const { dir, other, options } = await killedWith(() => ({ removed: true }), { folder: 'tv' })
    moveByCopy(join(dir, 'tv'), other)
    expect((await restart(options)).torrent).toBeUndefined()
    expectFolder(other, ON_DISK)
  })
})

const moveByCopy = (from, to) => {
  fs.cpSync(from, to, { recursive: true, preserveTimestamps: true })
  fs.rmSync(from, { recursive: true })
}

describe.each([
  ['renamed', fs.renameSync],
  ['taken to another disk', moveByCopy]
])('files that the user has %s', (_, move) => {
  test('are found where the torrent is pointed, and are still its own', async () => {
    const { handle, torrent, dir, other } = await seeding()
    move(dir, other)
    await handle.setLocation(join(other, 'wrong'), { move: false })
    expect(torrent.stats()).toMatchObject({ state: 'blocked', missingFiles: [0, 1] })
    await handle.setLocation(other, { move: false })
    expect([torrent.state, await readsRight(torrent)]).toEqual(['seeding', true])
    expect([await handle.remove({ files: true }), filesIn(other)]).toEqual([[], []])
  })

  test('with the state folder are followed, by a torrent that has none yet too', async () => {
    const top = tempDir()
    const { app, root } = await seeding({ folder: 'tv' }, foldersIn(join(top, 'old')))
    await app.add('ab'.repeat(20), { folder: 'films', paused: true })
    await app.client.close()
    const { dir, options } = foldersIn(join(top, 'new'))
    move(root, join(top, 'new'))

    const { client, torrent } = await restart(options)
    expect(client.torrents.map(each => each.dir)).toEqual([join(dir, 'tv'), join(dir, 'films')])
    expect(torrent.state).toBe('seeding')
    await torrent.remove({ files: true })
    expect([torrent.keptFiles, filesIn(dir), fs.readdirSync(top)]).toEqual([[], [], ['new']])
  })
})

test('a new download folder leaves old torrents where they are, even if it has a copy', async () => {
  const { app, dir, other, options } = await seeding()
  await app.client.close()
  plantAll(other)
  expect((await restart({ ...options, dir: other })).torrent.dir).toBe(dir)
})

test("another client's download is taken over, with its names, totals and half-written piece", async () => {
  const { dir, options } = foldersIn()
  const unfinished = FILES['more/e2.mkv'].subarray(0, 2.2 * PIECE)
  plantAll(dir, { 'Show/First.mkv.!qB': FILES['e1.mkv'], 'show/more/e2.mkv.part': unfinished })
  const renamed = [{ index: 0, path: 'Show/First.mkv' }]
  const imported = { renamed, priorities: [7, 4], downloaded: 5, uploaded: 9, addedAt: 1000 }
  const first = quietClient(options)
  await first.open(show.torrentFile(), { ownFiles: true, paused: true, imported })
  await first.close()

  const { torrent } = await restart(options)
  expect(torrent.stats()).toMatchObject({ state: 'paused', verifiedBytes: 5 * PIECE, downloaded: 5, uploaded: 9 })
  expect([torrent.addedAt, torrent.files[0].priority, torrent.foundFiles]).toEqual([1000, 7, []])
  const { ino } = fs.statSync(join(dir, 'show/more/e2.mkv.part'))
  torrent.addPeer((await startSwarm(show)).addresses[0])
  torrent.resume()
  await torrent.done()
  expectFolder(dir, { 'Show/First.mkv': FILES['e1.mkv'], 'show/more/e2.mkv': FILES['more/e2.mkv'] })
  expect(fs.statSync(join(dir, 'show/more/e2.mkv')).ino).toBe(ino)
  await torrent.remove({ files: true })
  expectFolder(dir, {})
})

test.each([
  { index: 0, path: '../out' },
  { index: 2, path: 'a' },
  { index: 0, path: 'show/more/e2.mkv' }
])('a file cannot be renamed as in %o', async file => {
  const client = quietClient()
  const adding = async () => client.open(show.torrentFile(), { imported: { renamed: [file] } })
  await expect(adding()).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
  expect(client.torrents).toEqual([])
})

test('below the floor of free space a download pauses with the reason, and goes on by itself', async () => {
  disk.free = GiB
  const client = quietClient({ minFreeSpace: 2 * GiB })
  const torrent = await client.add((await startSwarm(show)).torrentFile)
  await until(() => torrent.state === 'blocked')
  expect(torrent.stats().problem).toMatch(/Less than 2\S* GiB is free/)
  disk.free = 3 * GiB
  await torrent.done()
  expectFolder(client.dir, ON_DISK)
})

test.each(['known', 'not yet known'])('a second link selects its files too, when they are %s', async files => {
  const app = new App(quietClient())
  const first = files === 'known' ? show.torrentFile() : show.magnet()
  const { handle } = await app.add(first, { select: 'none' })
  if (files === 'known') await handle.torrent.ready()
  const { notice } = await app.add(`${show.magnet()}&so=1`, { folder: 'tv' })
  expect(notice).toMatch(/is here already\. .* now selected too\. It stays in .* move it\./)
  await app.client.add(show.torrentFile())
  expect(handle.torrent.files.map(file => file.priority)).toEqual([0, 4])
})

test('a window file that a killed run left goes with the torrent', async () => {
  const { dir, options } = foldersIn()
  const torrent = await quietClient({ ...options, maxStorage: 2 * MiB }).add(show.torrentFile())
  const [lock] = fs.readdirSync(options.stateDir).filter(name => name.startsWith('lock.'))
  plant(join(dir, `.playhead-${show.infoHash}`, lock.replace('lock', 'window').replace(/-\d+(-\w{8})$/, '-1$1')), 'x')
  await torrent.remove()
  expectFolder(dir, {})
})

describe('over HTTP', () => {
  async function serving() {
    const folders = foldersIn()
    plantAll(folders.dir)
    const { root, client } = await startServer({}, folders.options)
    const torrent = await client.add(show.torrentFile())
    return { ...folders, url: root, torrent, api: `${root}api/torrents/${show.infoHash}`, rpc: await connect(root) }
  }
  const post = (url, json = {}) => ask(url, { method: 'POST', json })

  test('the API lists folders, owns found files, moves them, and says what it keeps', async () => {
    disk.free = GiB
    const { url, api, root, dir, other } = await serving()
    expect((await ask(`${url}api/folders`)).json.folders).toMatchObject([{ path: dir, free: GiB }, { path: other }])
    expect((await ask(`${api}/location`)).json).toEqual({ dir, free: GiB, foundFiles: Object.keys(ON_DISK) })
    const again = await post(`${url}api/torrents`, { source: show.magnet(), folder: other })
    expect([again.status, again.json.notice]).toEqual([200, expect.stringContaining(`It stays in ${dir}`)])
    const refused = await post(`${api}/location`, { folder: join(root, 'elsewhere') })
    expect([refused.status, refused.json.error.message]).toEqual([400, expect.stringContaining(`${dir} or ${other}`)])

    const removed = await ask(`${api}?files=true`, { method: 'DELETE' })
    const kept = Object.keys(ON_DISK).map(name => ({ path: join(dir, name), reason: 'not-owned' }))
    expect([removed.status, JSON.parse(removed.headers['playhead-kept'])]).toEqual([204, { count: 2, kept }])
    await post(`${url}api/torrents`, { source: show.magnet(), paused: true })
    await ask(`${url}api/torrents`, {
      method: 'POST',
      body: show.torrentFile(),
      headers: { 'content-type': 'application/x-bittorrent' }
    })
    expect((await post(`${api}/own-files`)).json.foundFiles).toEqual([])
    expect((await post(`${api}/location`, { folder: other })).json).toEqual({ kept: [] })
    const { status, headers } = await ask(`${api}?files=true`, { method: 'DELETE' })
    expect([status, headers['playhead-kept']]).toEqual([204, undefined])
    expect(filesIn(root).filter(file => !file.startsWith('state'))).toEqual([])
  })

  test('the header that names kept files stays short and in ASCII, whatever they are called', async () => {
    const names = Array.from({ length: 30 }, (_, n) => `${n} ${'映画'.repeat(20)}🎬.mkv`)
    const found = makeTorrent(Object.fromEntries(names.map(name => [name, name])))
    const { root, client } = await startServer({}, { dir: await found.onDisk() })
    await client.add(found.torrentFile())
    const { headers } = await ask(`${root}api/torrents/${found.infoHash}?files=true`, { method: 'DELETE' })
    expect(headers['playhead-kept']).toMatch(/^[ -~]{1500,2100}$/)
    const { count, kept } = JSON.parse(headers['playhead-kept'])
    expect([count, fs.existsSync(kept[0].path)]).toEqual([30, true])
  })

  test('the RPC succeeds, and names them, if the only files that stay are shared', async () => {
    const { rpc, torrent, dir } = await serving()
    await torrent.ownFiles()
    const update = makeTorrent({ ...FILES, 'z.nfo': 'new' }, { name: 'show', pieceLength: PIECE })
    await rpc('torrent-add', { metainfo: update.torrentFile().toString('base64') })
    await until(async () => (await rpc('torrent-get', { fields: ['haveValid'] })).torrents[1].haveValid > 0)
    const { kept } = await rpc('torrent-remove', { ids: [show.infoHash], 'delete-local-data': true })
    expect(kept).toEqual(Object.keys(ON_DISK).map(name => ({ path: join(dir, name), reason: 'in-use' })))
  })

  test('so does the RPC', async () => {
    const { rpc, torrent, dir, other } = await serving()
    const ids = [show.infoHash]
    expect(await rpc.result('torrent-set-location', { ids, location: other, move: true })).toMatch(
      /^Moved, but .* Kept .*e1\.mkv/
    )
    await rpc('torrent-set-location', { ids, location: dir })
    expect([torrent.dir, torrent.foundFiles]).toEqual([dir, [0, 1]])
    expect(await rpc.result('torrent-remove', { ids, 'delete-local-data': true })).toMatch(
      /^Removed, but .* did not write/
    )

    await rpc('torrent-add', { metainfo: show.torrentFile().toString('base64') })
    await rpc('torrent-set', { ids, ownFiles: true })
    await rpc('torrent-remove', { ids, 'delete-local-data': true })
    expect(filesIn(dir)).toEqual([])
    await rpc('session-set', { 'min-free-space': GiB })
    expect(await rpc('session-get', { fields: ['min-free-space'] })).toEqual({ 'min-free-space': GiB })
    expect((await rpc('free-space', { path: other }))['size-bytes']).toBeGreaterThan(0)
  })

  test('a change that cannot be saved is an error by every way in', async () => {
    const { url, api, rpc } = await serving()
    void disk.failAt(0, 'ENOSPC')
    const patch = (url, json) => ask(url, { method: 'PATCH', json })
    const answers = [
      await patch(api, { paused: true }),
      await patch(`${api}/files/0`, { priority: 7 }),
      await patch(`${api}/files/0/position`, { time: 60 }),
      await patch(`${url}api/settings`, { seedRatio: 2 }),
      await patch(`${url}api/limits`, { upload: MiB }),
      await post(`${api}/peers`, { address: '127.0.0.1:1' }),
      await post(`${url}api/torrents`, { source: 'ab'.repeat(20) })
    ]
    expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 507))
    expect(await rpc.result('torrent-start')).toMatch(/Cannot save state .* the disk is full/)
    expect(await rpc.result('session-set', { seedRatioLimit: 5 })).toMatch(/Cannot save state/)
    expect((await ask(api, { method: 'DELETE' })).status).toBe(507)
    disk.mend()
  })
})
