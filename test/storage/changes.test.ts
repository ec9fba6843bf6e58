import fs from 'node:fs'
import { describe, expect, test } from 'vitest'
import { seededBytes } from '../support/random.js'
import { until } from '../support/until.js'
import { ALBUM_ON_DISK, PIECE, Run, afterDownloading, album, codesOf, corrupt } from './harness.js'
import { expectFolder, filesIn, nextTick, plant, range, type Opened } from './harness.js'

const FILE = 'album/sub/c.bin'
const OTHER = seededBytes(3 * PIECE, 'other')

/** Each with the pieces that it spoils. */
const CHANGES: [string, (file: string) => void, number[]][] = [
  ['edited', file => corrupt(file, PIECE), [3]],
  ['cut short', file => fs.truncateSync(file, 2 * PIECE), [4, 5]],
  ['deleted', file => fs.rmSync(file), [2, 3, 4, 5]],
  ['overwritten', file => fs.writeFileSync(file, OTHER), [2, 3, 4, 5]],
  [
    'replaced',
    file => {
      plant(`${file}.new`, OTHER)
      fs.renameSync(`${file}.new`, file)
    },
    [2, 3, 4, 5]
  ]
]

const STORES: Record<string, () => Promise<[Run, Opened]>> = {
  async downloaded() {
    const run = await afterDownloading(album)
    return [run, await run.open(album)]
  },
  async 'checked and seeded'() {
    const run = new Run({ dir: await album.onDisk() })
    return [run, await run.open(album, { readOnly: true })]
  },
  async 'just hashed and seeded'() {
    const run = new Run({ dir: await album.onDisk() })
    return [run, await run.open(album, { readOnly: true, hashedAt: Date.now() + 3000 })]
  }
}

describe.each(Object.entries(STORES))('a file that was %s', (_, openStore) => {
  test.each(CHANGES)('is never served wrong once %s', async (_, change, spoilt) => {
    const [run, opened] = await openStore()
    await nextTick(run.dir)
    change(run.path(FILE))
    // A handle that is still open may give the old bytes. Either way, one read has the whole file checked.
    const data = await opened.readWhole(spoilt[0])
    expect(data === undefined || data.equals(album.piece(spoilt[0]))).toBe(true)
    await until(() => opened.dropped.length === spoilt.length && opened.warnings.length > 0)
    expect(opened.dropped.toSorted()).toEqual(spoilt)
    expect(opened.held()).toEqual(range(8).filter(piece => !spoilt.includes(piece)))
    await opened.expectRightBytes()
    expect(codesOf(opened.warnings)).toEqual(['DATA_CHANGED'])
    expect(opened.warnings[0].message).toContain(run.path(FILE))
  })

  test('loses nothing to a new time, mode or hard link', async () => {
    const [run, opened] = await openStore()
    await nextTick(run.dir)
    fs.utimesSync(run.path(FILE), 1, 1)
    fs.chmodSync(run.path(FILE), 0o600)
    fs.linkSync(run.path(FILE), run.path('library.bin'))
    await opened.expectRightBytes()
    await opened.store.flush()
    expect([opened.store.have.isFull, opened.warnings]).toEqual([true, []])
  })
})

test.each(CHANGES)('a file that is %s during a download is noticed by the end, and mended', async (how, change) => {
  const run = new Run()
  const opened = await run.open(album)
  opened.put(...range(6))
  await opened.store.flush()
  await nextTick(run.dir)
  change(run.path(FILE))
  const changed = fs.existsSync(run.path(FILE)) ? fs.readFileSync(run.path(FILE)) : undefined
  opened.put(6, 7)
  await opened.store.flush()
  expect(opened.store.have.isFull).toBe(false)
  await opened.fill()
  const kept = { 'album/sub/c (kept).bin': changed }
  const beside = { [FILE]: changed, 'album/sub/c (2).bin': ALBUM_ON_DISK[FILE] }
  expectFolder(run.dir, { ...ALBUM_ON_DISK, ...{ edited: kept, overwritten: kept, replaced: beside }[how] })
})

test('a download goes on after its whole folder is deleted', async () => {
  const run = new Run()
  const opened = await run.open(album)
  opened.put(0, 1, 2)
  await opened.store.flush()
  fs.rmSync(run.dir, { recursive: true })
  await opened.fill()
  await opened.fill()
  expectFolder(run.dir, ALBUM_ON_DISK)
})

test('a read-only store writes nothing, even where files are missing', async () => {
  const run = new Run({ dir: await album.onDisk() })
  fs.rmSync(run.path('album/empty'))
  fs.rmSync(run.path('album/d.bin'))
  const changeTimes = () => ['', 'album', ...filesIn(run.dir)].map(file => fs.statSync(run.path(file)).ctimeMs)
  const before = changeTimes()
  const opened = await run.open(album, { readOnly: true })
  await opened.fill()
  await opened.store.close()
  expect([opened.held(), changeTimes()]).toEqual([range(5), before])
})
