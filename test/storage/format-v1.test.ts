// fixtures/state-v1 is state as version 1 of the format has it. Every later playhead must open it: never regenerate it.
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { crc32 } from 'node:zlib'
import { expect, test } from 'vitest'
import { ALBUM_ON_DISK, FILES, PIECE, Run, album, expectFolder, plant, watchHashing } from './harness.js'

const FIXTURE_DIR = '/srv/torrents'

function resumePath(run: Run, dir: string): string {
  const folderId = createHash('sha256').update(dir).digest('hex').slice(0, 16)
  return path.join(run.stateDir, 'resume', `${album.infoHash}-${folderId}.json`)
}

/** The state, and the data that went with it: the first file, and what its last piece holds of two skipped ones. */
function openFixture(): { run: Run; data: string[] } {
  const run = new Run()
  fs.cpSync(path.join(import.meta.dirname, 'fixtures/state-v1'), run.stateDir, { recursive: true })
  fs.renameSync(resumePath(run, FIXTURE_DIR), resumePath(run, run.dir))
  const hidden = `.playhead-${album.infoHash}`
  const data = {
    'album/a.bin': FILES['a.bin'],
    [`${hidden}/1.part`]: FILES['b.txt'],
    [`${hidden}/3.part`]: FILES['sub/c.bin'].subarray(0, PIECE / 2 - 100)
  }
  for (const [file, bytes] of Object.entries(data)) plant(run.path(file), bytes)
  return { run, data: Object.keys(data) }
}

test('its records, metadata and DHT nodes are read', async () => {
  const { run } = openFixture()
  expect(await run.storage.remembered()).toEqual([
    {
      infoHash: album.infoHash,
      addedAt: 1_700_000_000_000,
      name: 'album',
      dir: FIXTURE_DIR,
      trackers: ['http://127.0.0.1:1/announce'],
      webSeeds: [],
      peers: ['127.0.0.1:2'],
      paused: true,
      readOnly: false,
      order: 'sequential',
      onlyAhead: false,
      readAhead: { seconds: 30 },
      select: [[0, 0]],
      filePriorities: [7, 0, 0, 0, 0],
      downloaded: 98304,
      uploaded: 5
    }
  ])
  expect(await run.storage.loadMetadata(album.infoHash)).toMatchObject({ name: 'album', pieceLength: PIECE })
  expect(await run.storage.loadDhtNodes()).toEqual(['127.0.0.1:6881', '[::1]:6882'])
  expect(run.warnings).toEqual([])
})

test('its download is finished after a move to another machine', async () => {
  const { run } = openFixture()
  const opened = await run.open(album)
  expect([opened.held(), run.warnings]).toEqual([[0, 1, 2], []])
  await opened.fill()
  expectFolder(run.dir, ALBUM_ON_DISK)
})

test('its stamps and checksums still spare all hashing', async () => {
  const { run, data } = openFixture()
  // No file can be given an old change time, so the stamps are taken again here, in the format's own way.
  const resume = JSON.parse(fs.readFileSync(resumePath(run, run.dir), 'utf8'))
  for (const [index, file] of data.entries()) {
    const { size, mtimeNs, ctimeNs } = fs.statSync(run.path(file), { bigint: true })
    resume.files[index].stamp = `${size}:${mtimeNs}:${ctimeNs}`
  }
  resume.unsynced = 'AA=='
  resume.crc32 = crc32(JSON.stringify([resume.files, resume.have, resume.unsynced, resume.checksums]))
  fs.writeFileSync(resumePath(run, run.dir), JSON.stringify(resume))

  const hashed = watchHashing()
  const opened = await run.open(album)
  await opened.expectRightBytes()
  expect([opened.held(), hashed(), run.warnings]).toEqual([[0, 1, 2], [], []])
})
