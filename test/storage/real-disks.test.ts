// File systems without sparse files, modelled on one that has them. `npm run bench -- disks` uses a real exFAT.
import fs from 'node:fs'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { GiB, MiB } from '../../src/common/units.js'
import { deviceOf, keepsHoles, longestFileIn, mountPointOf } from '../../src/storage/io/file-system.js'
import { SEGMENT_LENGTH } from '../../src/storage/files/segments.js'
import { seededBytes, seededRandom, shuffle } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent, mostlyZerosTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { Run, expectFolder, filesIn, range, visibleFilesIn, watchHashing } from './harness.js'

vi.mock('../../src/storage/io/file-system.js', { spy: true })

afterEach(() => void vi.resetAllMocks())

const FILM = seededBytes(6 * SEGMENT_LENGTH + 1000)
const film = makeTorrent(FILM, { pieceLength: MiB })
const LAST = film.pieceCount - 1

test("the tests' own disk is found to have sparse files, and the probe leaves nothing", async () => {
  const dir = tempDir()
  expect([await keepsHoles(`${dir}/probe`), fs.readdirSync(dir)]).toEqual([true, []])
})

describe('without sparse files', () => {
  beforeEach(() => void vi.mocked(keepsHoles).mockResolvedValue(false))

  async function withHeadAndTail() {
    const run = new Run()
    const opened = await run.open(film)
    opened.put(0, 13, LAST)
    await opened.store.flush()
    return { run, opened }
  }

  test('a write far ahead fills in no more than a segment, and is found after a restart', async () => {
    const { run } = await withHeadAndTail()
    const sizes = filesIn(run.dir).map(file => fs.statSync(run.path(file)).size)
    expect(Math.max(...sizes)).toBeLessThanOrEqual(SEGMENT_LENGTH)

    const hashed = watchHashing()
    const opened = await (await run.restart()).open(film)
    await opened.expectRightBytes()
    expect([opened.held(), hashed()]).toEqual([[0, 13, LAST], []])
    await opened.fill()
    expectFolder(run.dir, { 'film.mkv': FILM })
  })

  test('segments are found with no state, and go with the torrent', async () => {
    const { run } = await withHeadAndTail()
    await run.storage.close()
    const opened = await new Run({ dir: run.dir }).open(film)
    expect(opened.held()).toEqual([0, 13, LAST])
    await opened.store.close('all')
    expect(fs.readdirSync(run.dir)).toEqual([])
  })

  test.each(['running', 'stopped'])('a segment that is deleted while playhead is %s leaves no hole', async when => {
    let { run, opened } = await withHeadAndTail()
    if (when === 'stopped') run = await run.restart()
    fs.rmSync(run.path(`.playhead-${film.infoHash}/0.3.part`))
    if (when === 'stopped') opened = await run.open(film)
    await until(() => opened.fill().then(() => opened.store.have.isFull))
    expectFolder(run.dir, { 'film.mkv': FILM })
  })

  test.each(range(4))(
    'any order of pieces and restarts gives the right files (seed %i)',
    { tags: 'slow' },
    async seed => {
      const random = seededRandom(seed)
      const files = { small: FILM.subarray(0, 12345), large: FILM, other: FILM.subarray(5, 9 * MiB) }
      const torrent = makeTorrent(files, { pieceLength: seed % 2 ? MiB : 8 * MiB })
      let run = new Run()
      let opened = await run.open(torrent)
      for (const piece of shuffle(random, range(torrent.pieceCount))) {
        opened.put(piece)
        if (random() < 0.5) await opened.store.flush()
        if (random() < 0.8) continue
        const held = opened.held()
        run = await run.restart()
        opened = await run.open(torrent)
        await opened.expectRightBytes()
        expect([opened.held(), opened.warnings]).toEqual([held, []])
      }
      await opened.store.flush()
      expectFolder(run.dir, Object.fromEntries(Object.entries(files).map(([name, data]) => [`files/${name}`, data])))
    }
  )
})

test('a torrent that has written nothing yet notices that its disk has gone', async () => {
  const run = new Run()
  const dir = run.path('disk/films')
  vi.mocked(mountPointOf).mockResolvedValue(run.path('disk'))
  const opened = await run.open(film, { dir, waitForMissing: 'once open' })
  fs.rmSync(run.path('disk'), { recursive: true })
  vi.mocked(mountPointOf).mockResolvedValue(undefined)
  vi.mocked(deviceOf).mockResolvedValue(-1n)
  opened.put(0)
  await until(() => opened.blocked.length > 0)
  expect([opened.blocked[0].code, fs.readdirSync(run.dir)]).toEqual(['DATA_MISSING', []])

  await opened.store.giveUpMissing()
  await opened.store.flush()
  expect(visibleFilesIn(dir)).toEqual(['film.mkv'])
})

test('a file too large for FAT32 is refused at its first piece', async () => {
  vi.mocked(longestFileIn).mockResolvedValue(4 * GiB - 1)
  const run = new Run()
  const opened = await run.open(mostlyZerosTorrent(4 * GiB, 4 * MiB, [0]))
  opened.put(0)
  await until(() => opened.blocked.length > 0)
  expect(opened.blocked[0].message).toMatch(/film\.mkv \(4.* GiB\) because FAT32 holds no file of 4 GiB or more/)
  expect(visibleFilesIn(run.dir)).toEqual([])
})
