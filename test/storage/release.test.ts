// Each fixture here holds the data and state folders just as a release left them. Never regenerate one.
// Release 2907c10 wrote without-owners and hybrid-as-v1, and release 64af559 wrote with-owners.
import fs from 'node:fs'
import path from 'node:path'
import { crc32 } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { createServer } from '../../src/index.js'
import { inodeOf, stampOf } from '../../src/storage/io/file-io.js'
import { folderId } from '../../src/storage/state/resume.js'
import { quietClient } from '../support/client.js'
import { freePort, LOOPBACK } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { TORRENTS } from './fixtures/without-owners.js'
import { filesIn, visibleFilesIn, watchHashing } from './harness.js'

/** Moves the fixture to new folders, and points its dead tracker at a port that nothing has. */
function copyFixture(fixture = 'without-owners', writtenIn = '/srv/playhead-fixture') {
  const root = tempDir()
  const [dir, stateDir] = [path.join(root, 'data'), path.join(root, 'state')]
  fs.cpSync(path.join(import.meta.dirname, 'fixtures', fixture), root, { recursive: true })
  for (const name of filesIn(stateDir)) {
    const text = fs.readFileSync(path.join(stateDir, name), 'latin1')
    const moved = text
      .replaceAll(`${writtenIn}/data`, dir)
      .replaceAll(/(?<=127\.0\.0\.1:)\d+/g, port => '1'.padStart(port.length, '0'))
    fs.rmSync(path.join(stateDir, name))
    fs.writeFileSync(path.join(stateDir, name.replace(folderId(`${writtenIn}/data`), folderId(dir))), moved, 'latin1')
  }
  return { dir, stateDir }
}

async function restore(folders: ReturnType<typeof copyFixture>) {
  const client = quietClient({ ...folders, remember: true })
  const warnings = []
  client.on('warning', warning => warnings.push(warning))
  await Promise.all((await client.restore()).map(torrent => torrent.info && torrent.ready()))
  expect(warnings).toEqual([])
  return client
}

test('without owners: every torrent comes back whole with no peer, and again from what this version saves', async () => {
  const folders = copyFixture()
  const before = visibleFilesIn(folders.dir)
  for (const start of [1, 2]) {
    const client = await restore(folders)
    for (const [name, { infoHash, files }] of Object.entries(TORRENTS)) {
      const torrent = client.get(infoHash)
      const stats = { state: name === 'partial' ? 'paused' : 'seeding', progress: 1 }
      expect(torrent.stats(), `${name} at start ${start}`).toMatchObject(stats)
      for (const file of torrent.files.filter(file => file.priority > 0))
        expect(String(await file.read())).toBe(String(files[file.index]))
    }
    expect(client.get(TORRENTS.partial.infoHash).files.map(file => file.priority)).toEqual([4, 0])
    await client.close()
    expect(visibleFilesIn(folders.dir)).toEqual(before)
  }
})

test('without owners: torrents own their files, and share those that they have in common', async () => {
  const folders = copyFixture()
  const client = await restore(folders)
  const remove = (name: string) => client.get(TORRENTS[name].infoHash).remove({ files: true })
  await remove('pack')
  expect(visibleFilesIn(path.join(folders.dir, 'show'))).toEqual(['e1', 'e2', 'e3'])
  for (const name of ['update', 'pusher', 'partial']) await remove(name)
  expect(visibleFilesIn(folders.dir)).toEqual(['film (kept).mkv'])
})

test('a hybrid that was fetched as v1, without piece layers, keeps its hash and its data', async () => {
  const infoHash = '81563c22ed0141e5dc3492ec9e3700b302da5366'
  // A uTP dial to its dead peer would hold the UDP port past the first close.
  const folders = { ...copyFixture('hybrid-as-v1'), utp: false }
  for (const start of [1, 2]) {
    const client = await restore(folders)
    const [torrent] = client.torrents
    expect(torrent.stats(), `at start ${start}`).toMatchObject({ state: 'seeding', progress: 1 })
    expect([torrent.infoHash, client.get(torrent.infoHashV2).infoHash]).toEqual([infoHash, infoHash])
    expect(torrent.files.map(file => file.priority)).toEqual([4, 4, 0])
    expect(await torrent.files[0].read()).toEqual(seededBytes(40_000, 1))
    expect(await torrent.files[1].read()).toEqual(seededBytes(5, 2))
    await client.close()
    expect(filesIn(path.join(folders.stateDir, 'torrents'))).toEqual([`${infoHash}.json`])
  }
})

test.each(['without-owners', 'with-owners'])('%s is followed to where its folders are now', async fixture => {
  const folders = copyFixture(fixture, '/nowhere')
  const client = quietClient({ ...folders, remember: true, utp: false })
  const torrents = await client.restore()
  const known = torrents.filter(torrent => torrent.info)
  await Promise.all(known.map(torrent => torrent.ready()))
  expect(torrents.map(torrent => torrent.dir)).toEqual(torrents.map(() => folders.dir))
  expect(known.map(torrent => torrent.stats().progress)).toEqual(known.map(() => 1))

  // A checkout keeps no file's time, so they have to be claimed.
  for (const torrent of known) await torrent.ownFiles()
  for (const torrent of known) await torrent.remove({ files: true })
  expect(filesIn(folders.dir).filter(file => file !== 'film (kept).mkv')).toEqual([])
})

describe('with owners, settings, a queue and positions', () => {
  const WRITTEN_IN = '/tmp/playhead-fixture'
  const PACK = 'ec2f40d843f680c6a3aa2f29a69d4e3d48292d7f'
  /** It has borrowed the pack's two files. */
  const UPDATE = 'c97da6eb9b2636ba90c9611866457db3cd9e0705'
  const ALBUM = '8a59b3d71d1044cc4d3feb555448d885f71e700b'
  const V2 = '905e471622d822fd2579f6ca6f5aaeb77e2e8325'
  const LINK = 'ab'.repeat(20)
  const readJson = file => JSON.parse(fs.readFileSync(file, 'utf8'))

  /** As if it had been written where the copy is. No copy keeps a file's inode or its change time. */
  async function copyInPlace() {
    const { dir, stateDir } = copyFixture('with-owners', WRITTEN_IN)
    const borrowed = state => path.join(dir, `.playhead-${UPDATE}`, `borrowed.${folderId(state)}`)
    fs.renameSync(borrowed(`${WRITTEN_IN}/state`), borrowed(stateDir))
    const episodes = ['show/e1.mkv', 'show/e2.mkv', 'show/e3.mkv']
    const album = ['album/a', `.playhead-${ALBUM}/1.part`]
    const paths = { [PACK]: episodes, [UPDATE]: episodes, [ALBUM]: album, [V2]: ['talks/a', 'talks/b'] }
    for (const [infoHash, files] of Object.entries(paths)) {
      const name = path.join(stateDir, 'resume', `${infoHash}-${folderId(dir)}.json`)
      const resume = readJson(name)
      for (const file of resume.files) {
        const stats = fs.statSync(path.join(dir, files[file.index]), { bigint: true })
        Object.assign(file, { stamp: stampOf(stats), inode: file.inode && inodeOf(stats) })
      }
      resume.unsynced = 'AA=='
      resume.crc32 = crc32(JSON.stringify([resume.files, resume.have, resume.unsynced, resume.checksums]))
      fs.writeFileSync(name, JSON.stringify(resume))
    }
    const port = await freePort()
    const ports = path.join(stateDir, 'port.json')
    fs.writeFileSync(ports, fs.readFileSync(ports, 'utf8').replace('43169', String(port)))
    return { port, folders: { dir, stateDir, utp: false, seedTime: 86_400_000 } }
  }

  test('all comes back with no hashing, and again from what this version saves', async () => {
    const { port, folders } = await copyInPlace()
    const records = () => [PACK, UPDATE, ALBUM, V2, LINK].map(hash => `${folders.stateDir}/torrents/${hash}.json`)
    const before = records().map(readJson)
    const hashed = watchHashing()
    for (const start of [1, 2]) {
      const client = await restore(folders)
      const queue = client.torrents.toSorted((a, b) => a.queuePosition - b.queuePosition)
      expect(
        queue.map(torrent => [torrent.infoHash, torrent.state, torrent.stats().downloaded]),
        `at start ${start}`
      ).toEqual([
        [V2, 'seeding', 40_005],
        [PACK, 'seeding', 40_000],
        [UPDATE, 'seeding', 27_232],
        [ALBUM, 'paused', 32_768],
        [LINK, 'paused', 0]
      ])
      const [, pack, update, album, link] = queue
      for (const file of queue.flatMap(({ files }) => files).filter(file => file.priority > 0))
        expect(String(await file.read())).toBe(''.padEnd(file.length, `${file.name.repeat(20)}\n`))
      expect(pack.annotations).toEqual({ labels: ['tv', 'kept'], title: 'The Show', appData: '{"a":1}' })
      expect(pack.activity().doneAt).toBe(1798198902056)
      expect(update.seedLimits).toMatchObject({ seedRatio: { mode: 'on', amount: 2.5 }, seedTime: { mode: 'off' } })
      expect(album).toMatchObject({ order: 'sequential', onlyAhead: true, readAhead: { bytes: 1_000_000 } })
      expect([album.files.map(file => file.priority), link.name]).toEqual([[7, 0], 'waiting'])

      const settings = await client.settings()
      const limits = ['uploadLimit', 'activeDownloads', 'seedRatio'].map(name => settings.get(name).value)
      expect([limits, client.stats().peerPort]).toEqual([[500_000, 3, 9], port])
      const server = createServer(client)
      const url = new URL(`/api/torrents/${PACK}/positions`, await server.listen({ port: 0, host: LOOPBACK }))
      expect(await (await fetch(url)).json()).toMatchObject({
        positions: [{ fileIndex: 1, time: 600, duration: 1500 }]
      })

      for (const torrent of queue) torrent.setOrder(torrent.order)
      await server.close()
      await client.close()
      expect([records().map(readJson), hashed()]).toEqual([before, []])
    }
  })

  test('a borrowed file outlasts its owner, and goes with the borrower', async () => {
    const { folders } = await copyInPlace()
    const client = await restore(folders)
    await client.get(PACK).remove({ files: true })
    expect(visibleFilesIn(path.join(folders.dir, 'show'))).toEqual(['e1.mkv', 'e2.mkv', 'e3.mkv'])
    for (const infoHash of [UPDATE, ALBUM, V2]) await client.get(infoHash).remove({ files: true })
    expect(filesIn(folders.dir)).toEqual([])
  })
})
