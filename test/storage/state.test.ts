import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import type { TorrentRecord } from '../../src/storage/storage.js'
import { seededRandom } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { until } from '../support/until.js'
import { ALBUM_ON_DISK, Run, afterDownloading, album, codesOf } from './harness.js'
import { expectFolder, filesIn, plant, range } from './harness.js'

const metainfo = parseTorrentFile(album.torrentFile({ trackers: ['http://127.0.0.1:1/announce'] }))
const NODES = ['127.0.0.1:6881', '[::1]:6882']
const RECORD: TorrentRecord = {
  infoHash: album.infoHash,
  addedAt: 1_700_000_000_000,
  name: 'album',
  dir: '/srv/torrents',
  trackers: ['http://127.0.0.1:1/announce'],
  webSeeds: [],
  peers: ['127.0.0.1:2'],
  paused: true,
  readOnly: false,
  order: 'sequential',
  onlyAhead: false,
  readAhead: { seconds: 30 },
  select: [[0, 1]],
  filePriorities: [7, 4, 0, 0, 0],
  downloaded: 2 ** 40,
  uploaded: 5
}

/** A new run, on state that holds one document of each kind. */
async function withAllState(): Promise<Run> {
  const run = await afterDownloading(album)
  await Promise.all([run.storage.saveMetadata(metainfo), run.storage.saveDhtNodes(NODES), run.storage.remember(RECORD)])
  return run.restart()
}

function stateFile(run: Run, prefix: string): string {
  return path.join(run.stateDir, filesIn(run.stateDir).find(file => file.startsWith(prefix)) ?? 'missing')
}

test('metadata, DHT nodes and records come back, readable by their owner only', async () => {
  const run = await withAllState()
  expect(await run.storage.loadMetadata(album.infoHash)).toEqual(metainfo)
  expect(await run.storage.loadDhtNodes()).toEqual(NODES)
  expect(await run.storage.remembered()).toEqual([RECORD])
  expect(filesIn(run.stateDir).map(file => fs.statSync(path.join(run.stateDir, file)).mode & 0o077)).toEqual([
    0, 0, 0, 0
  ])

  await run.storage.forget(album.infoHash)
  await run.storage.saveDhtNodes([])
  expect(await run.storage.remembered()).toEqual([])
  expect(await run.storage.loadDhtNodes()).toEqual(NODES)
  expect(await run.storage.loadMetadata(album.infoHash)).toBeDefined()
  expect(run.warnings).toEqual([])
})

test('a state folder that is not there is empty, and is not made by looking', async () => {
  const run = new Run({ stateDir: path.join(tempDir(), 'new') })
  const { storage } = run
  const found = await Promise.all([storage.loadMetadata(album.infoHash), storage.loadDhtNodes(), storage.remembered()])
  expect([found, run.warnings, fs.existsSync(run.stateDir)]).toEqual([[undefined, [], []], [], false])
})

test('of many saves of one document, the last wins', async () => {
  const run = new Run()
  for (const uploaded of range(50)) {
    void run.storage.remember({ ...RECORD, uploaded })
    if (uploaded % 7 === 0) void run.storage.forget(album.infoHash)
    if (uploaded % 5 === 0) await new Promise(setImmediate)
  }
  void run.storage.remember({ ...RECORD, uploaded: 50, readAhead: { bytes: Infinity } })
  const [record] = await (await run.restart()).storage.remembered()
  expect(record).toMatchObject({ uploaded: 50, readAhead: { bytes: Number.MAX_SAFE_INTEGER } })
})

test('state that cannot be saved is one warning, harms no download, and is saved when the disk allows', async () => {
  const stateDir = path.join(tempDir(), 'file')
  plant(stateDir, 'not a folder')
  const run = new Run({ stateDir })
  await Promise.all([run.storage.saveMetadata(metainfo), run.storage.remember(RECORD)])
  await (await run.open(album)).fill()
  expect(run.warnings.map(({ message }) => message)).toEqual([expect.stringContaining(`state in ${stateDir}`)])
  // Nothing else says whose the files are.
  expect(filesIn(run.dir)).toEqual([`.playhead-${album.infoHash}/created`, ...Object.keys(ALBUM_ON_DISK).sort()])

  fs.rmSync(stateDir)
  await until(() => filesIn(path.dirname(stateDir)).filter(file => !file.includes('tmp')).length === 3)
  expect(await (await run.restart()).storage.remembered()).toEqual([RECORD])
  expectFolder(run.dir, ALBUM_ON_DISK)
})

describe.each([
  ['emptied', () => Buffer.alloc(0)],
  ['cut short', (bytes: Buffer) => bytes.subarray(0, bytes.length >> 1)],
  ['of the wrong shape', () => Buffer.from('{"version":1,"torrent":{},"nodes":[1],"files":null}')]
])('state that is %s', (_, damage) => {
  async function withDamaged(prefix: string): Promise<{ run: Run; expectNamedOnce(): Promise<void> }> {
    const run = await withAllState()
    const file = stateFile(run, prefix)
    fs.writeFileSync(file, damage(fs.readFileSync(file)))
    async function expectNamedOnce(): Promise<void> {
      expect(codesOf(run.warnings)).toEqual(['STATE_DAMAGED'])
      expect(run.warnings[0].message).toContain(file)
      const next = await run.restart()
      await Promise.all([next.storage.loadMetadata(album.infoHash), next.storage.remembered(), next.open(album)])
      expect(next.warnings).toEqual([])
      await next.storage.close()
      expectFolder(run.dir, ALBUM_ON_DISK)
    }
    return { run, expectNamedOnce }
  }

  test('is rebuilt from the files', async () => {
    const { run, expectNamedOnce } = await withDamaged('resume')
    expect((await run.open(album)).store.have.isFull).toBe(true)
    await expectNamedOnce()
  })

  test('still brings a remembered torrent back to its folder', async () => {
    const { run, expectNamedOnce } = await withDamaged('torrents')
    const select = range(5).map(index => [index, index])
    expect(await run.storage.remembered()).toMatchObject([{ infoHash: album.infoHash, dir: run.dir, select }])
    await expectNamedOnce()
  })

  test('gives no metadata', async () => {
    const { run, expectNamedOnce } = await withDamaged('metadata')
    expect(await run.storage.loadMetadata(album.infoHash)).toBeUndefined()
    await expectNamedOnce()
  })

  test('gives no DHT nodes', async () => {
    const { run, expectNamedOnce } = await withDamaged('dht')
    expect(await run.storage.loadDhtNodes()).toEqual([])
    await expectNamedOnce()
  })
})

test('no flipped bit in the resume state claims a piece that is not there', async () => {
  let run = new Run()
  ;(await run.open(album)).put(0, 2, 6)
  run = await run.restart()
  const file = stateFile(run, 'resume')
  const sound = fs.readFileSync(file)
  const random = seededRandom('flips')
  const inBitfield = sound.indexOf('"have":"') + 8
  for (const position of [inBitfield, inBitfield + 1, ...range(25).map(() => Math.floor(random() * sound.length))]) {
    const flipped = Buffer.from(sound)
    flipped[position] ^= 1 << Math.floor(random() * 3)
    fs.writeFileSync(file, flipped)
    expect((await run.open(album)).held(), flipped.toString()).toEqual([0, 2, 6])
    run = await run.restart()
  }
})

test('state of a newer version is named, and neither used nor replaced', async () => {
  const run = await withAllState()
  const files = ['resume', 'torrents', 'dht'].map(prefix => stateFile(run, prefix))
  const newer = '{"version":2,"what":"who knows"}'
  for (const file of files) fs.writeFileSync(file, newer)

  const opened = await run.open(album)
  expect(opened.store.have.isFull).toBe(true)
  expect(await run.storage.remembered()).toEqual([])
  await Promise.all([run.storage.saveDhtNodes(NODES), run.storage.remember(RECORD), opened.store.flush()])
  await run.storage.forget(album.infoHash)
  await run.storage.close()
  expect(files.map(file => fs.readFileSync(file, 'utf8'))).toEqual([newer, newer, newer])
  expect(codesOf(run.warnings)).toEqual(['UNSUPPORTED', 'UNSUPPORTED', 'UNSUPPORTED'])
})
