import fs from 'node:fs'
import { describe, expect, test, vi } from 'vitest'
import { MiB } from '../../src/common/units.js'
import { stampOf } from '../../src/storage/io/file-io.js'
import { ResumeFile, type Resume } from '../../src/storage/state/resume.js'
import { StateFolder } from '../../src/storage/state/state-folder.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import {
  ALBUM_ON_DISK,
  FILES,
  PIECE,
  Run,
  afterDownloading,
  album,
  codesOf,
  corrupt,
  expectFolder,
  nextTick,
  openFilesIn,
  range,
  watchHashing
} from './harness.js'

function resumeFileOf(run: Run): ResumeFile {
  return new ResumeFile(new StateFolder(run.stateDir, error => expect.fail(error.message)), album.infoHash, run.dir)
}

async function editResume(run: Run, edit: (resume: Resume) => void): Promise<void> {
  const resume = await resumeFileOf(run).load()
  if (!resume) expect.fail('there is no resume state')
  edit(resume)
  await resumeFileOf(run).save(resume, { durable: false })
}

describe('a restart', () => {
  test.each([false, true])('hashes nothing, on opening or on reading (read-only: %s)', async readOnly => {
    const hashed = watchHashing()
    const opened = await (await afterDownloading(album)).open(album, { readOnly })
    expect(opened.store.have.isFull).toBe(true)
    await opened.expectRightBytes()
    expect(hashed()).toEqual([])
  })

  test('hashes only the pieces of a file that changed, even with its size and time as they were', async () => {
    const run = await afterDownloading(album)
    await nextTick(run.dir)
    corrupt(run.path('album/sub/c.bin'), PIECE)
    const edited = fs.readFileSync(run.path('album/sub/c.bin'))
    const hashed = watchHashing()
    const opened = await run.open(album)
    expect(hashed()).toEqual([2, 3, 4, 5])
    expect(opened.held()).toEqual([0, 1, 2, 4, 5, 6, 7])
    expect(opened.checking.at(-1)).toBe(1)
    await opened.fill()
    expectFolder(run.dir, { ...ALBUM_ON_DISK, 'album/sub/c (kept).bin': edited })
    await (await run.restart()).open(album)
    expect(hashed()).toEqual([])
  })

  test('gives up the pieces of a deleted file without hashing, and keeps its neighbours', async () => {
    const run = await afterDownloading(album)
    fs.rmSync(run.path('album/a.bin'))
    const hashed = watchHashing()
    const opened = await run.open(album)
    expect([opened.held(), hashed()]).toEqual([[3, 4, 5, 6, 7], []])
    await opened.fill()
    expectFolder(run.dir, ALBUM_ON_DISK)
  })

  test('can be aborted during the check, and lets go of the folder', async () => {
    const run = new Run({ dir: await album.onDisk() })
    const controller = new AbortController()
    const opening = run.open(album, { signal: controller.signal, onChecking: () => controller.abort() })
    await expect(opening).rejects.toMatchObject({ code: 'ABORTED' })
    expectFolder(run.dir, ALBUM_ON_DISK)
    expect((await run.open(album)).store.have.isFull).toBe(true)
  })

  test('of many torrents leaves no file open and no timer running', { tags: 'slow' }, async () => {
    const torrents = range(100).map(index => makeTorrent(seededBytes(100, index), { name: `${index}` }))
    const first = new Run()
    await Promise.all(torrents.map(async torrent => (await first.open(torrent)).fill()))
    const run = await first.restart()
    vi.useFakeTimers()
    try {
      const opened = await Promise.all(torrents.map(torrent => run.open(torrent)))
      expect(opened.every(({ store }) => store.have.isFull)).toBe(true)
      expect([vi.getTimerCount(), openFilesIn(run.dir)]).toEqual([0, []])
    } finally {
      vi.useRealTimers()
    }
  })
})

describe('after a crash', () => {
  test('pieces written since the last checkpoint are found, and holes are not hashed', async () => {
    const film = makeTorrent(seededBytes(8 * MiB), { pieceLength: 128 * 1024 })
    const first = new Run()
    ;(await first.open(film)).put(0, 63)
    const run = await first.restart()
    await nextTick(run.dir)
    const descriptor = fs.openSync(run.path('film.mkv'), 'r+')
    fs.writeSync(descriptor, film.piece(20), { position: 20 * film.pieceLength })
    fs.writeSync(descriptor, film.piece(21), { position: 21 * film.pieceLength, length: 5000 })
    fs.closeSync(descriptor)
    const hashed = watchHashing()
    expect((await run.open(film)).held()).toEqual([0, 20, 63])
    expect(hashed()).toEqual([0, 20, 21, 63])
  })

  test('a power cut puts in doubt only the pieces that were not synced', async () => {
    const first = new Run()
    const before = await first.open(album)
    before.put(0, 1, 2, 3, 4, 5)
    await before.store.flush()
    await until(async () => (await resumeFileOf(first).load())?.unsynced === 'AA==')
    before.put(6, 7)
    const run = await first.restart()

    // The file's size and times reached the disk, but not all of its data.
    corrupt(run.path('album/d.bin'), FILES['d.bin'].length - 1)
    await editResume(run, resume => {
      resume.boot = 'an earlier boot'
      resume.files[4].stamp = stampOf(fs.statSync(run.path('album/d.bin'), { bigint: true }))
    })
    const hashed = watchHashing()
    expect((await run.open(album)).held()).toEqual(range(7))
    expect(hashed()).toEqual([6, 7])
  })

  test('damage that leaves no trace in the file times is caught when it is read', async () => {
    const run = await afterDownloading(album)
    corrupt(run.path('album/a.bin'), 5)
    await editResume(run, resume => {
      resume.files[0].stamp = stampOf(fs.statSync(run.path('album/a.bin'), { bigint: true }))
    })
    const opened = await run.open(album)
    expect(opened.store.have.isFull).toBe(true)
    expect(await opened.store.read(0, 100, 10)).toBeUndefined()
    expect([opened.dropped, codesOf(opened.warnings)]).toEqual([[0], ['DATA_CHANGED']])
  })
})

describe('files that were just hashed', () => {
  test('are not hashed again, unless they changed meanwhile', async () => {
    const run = new Run({ dir: await album.onDisk() })
    const written = Date.now()
    await until(() => Date.now() > written + 50)
    const hashedAt = Date.now()
    corrupt(run.path('album/d.bin'), PIECE)
    const hashed = watchHashing()
    const opened = await run.open(album, { readOnly: true, hashedAt })
    await opened.expectRightBytes()
    expect([opened.held(), hashed()]).toEqual([
      [0, 1, 2, 3, 4, 5, 7],
      [5, 6, 7]
    ])
    await (await (await run.restart()).open(album, { readOnly: true })).expectRightBytes()
    expect(hashed()).toEqual([])
  })
})
