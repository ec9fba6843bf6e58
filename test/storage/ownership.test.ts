import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { PIECE, Run, afterDownloading, codesOf, corrupt, expectFolder, nextTick, plant, range } from './harness.js'
import { visibleFilesIn, watchHashing } from './harness.js'

const FILM = seededBytes(4 * PIECE)
const film = makeTorrent(FILM)
const RIVALS = {
  'nothing in common': seededBytes(4 * PIECE, 'rival'),
  'the same first piece': Buffer.concat([FILM.subarray(0, PIECE), seededBytes(3 * PIECE, 'rival')]),
  'the same first piece and a shorter length': Buffer.concat([FILM.subarray(0, PIECE), seededBytes(100, 'rival')])
}

const EPISODES = { 'e1.mkv': seededBytes(2.5 * PIECE, 1), 'e2.mkv': seededBytes(2.2 * PIECE, 2) }
const UPDATED = { ...EPISODES, 'e3.mkv': seededBytes(3 * PIECE, 3) }
const pack = makeTorrent(EPISODES, { name: 'show' })
const update = makeTorrent(UPDATED, { name: 'show' })
const inShow = (files: object) =>
  Object.fromEntries(Object.entries(files).map(([name, data]) => [`show/${name}`, data]))

/** Two playheads on one download folder. */
const PAIRS: Record<string, () => [Run, Run]> = {
  'one state folder': () => {
    const first = new Run()
    return [first, new Run({ dir: first.dir, stateDir: first.stateDir })]
  },
  'a state folder each': () => {
    const first = new Run()
    return [first, new Run({ dir: first.dir })]
  }
}

describe.each(Object.entries(PAIRS))('with %s', (_, pair) => {
  test.each(Object.entries(RIVALS))('two films of one name with %s each keep a file', async (_, RIVAL) => {
    const [one, two] = pair()
    const rival = makeTorrent(RIVAL)
    await (await one.open(film)).fill()
    await (await two.open(rival)).fill()
    expectFolder(one.dir, { 'film.mkv': FILM, 'film (2).mkv': RIVAL })

    const hashed = watchHashing()
    const again = [await (await one.restart()).open(film), await (await two.restart()).open(rival)]
    expect([again.map(({ store }) => store.have.isFull), hashed()]).toEqual([[true, true], []])
    for (const opened of again) await opened.expectRightBytes()
    expect((await new Run({ dir: one.dir }).open(rival)).store.have.isFull).toBe(true)
  })

  test('two films of one name that download at once each keep a file', async () => {
    const [one, two] = pair()
    const RIVAL = RIVALS['the same first piece']
    const both = [await one.open(film), await two.open(makeTorrent(RIVAL))]
    await Promise.all(both.map(opened => opened.fill()))
    const contents = both.map(({ store }) => fs.readFileSync(one.path(store.locationOf(0))))
    expect([contents, visibleFilesIn(one.dir)]).toEqual([
      [FILM, RIVAL],
      ['film (2).mkv', 'film.mkv']
    ])
  })

  test.each(['running', 'stopped'])(
    "a pack's episodes stay for its update, which is %s, and go with that",
    async how => {
      const [one, two] = pair()
      const old = await one.open(pack)
      await old.fill()
      const inodes = () => Object.keys(EPISODES).map(name => fs.statSync(one.path(`show/${name}`)).ino)
      const before = inodes()
      let newer = await two.open(update)
      expect(newer.held()).toEqual(range(4))
      await newer.fill()
      if (how === 'stopped') await newer.store.close()

      await old.store.close('all')
      expect([visibleFilesIn(one.dir), inodes()]).toEqual([Object.keys(inShow(UPDATED)), before])
      expect(old.warnings.map(({ message }) => message)).toEqual([
        expect.stringMatching(/e2\.mkv, which another torrent/)
      ])
      if (how === 'stopped') newer = await two.open(update)
      await newer.expectRightBytes()
      await newer.store.close('all')
      expect(fs.readdirSync(one.dir)).toEqual([])
    }
  )

  test("removing the update leaves the pack's episodes", async () => {
    const [one, two] = pair()
    await (await one.open(pack)).fill()
    const newer = await two.open(update)
    await newer.fill()
    await newer.store.close('all')
    expectFolder(one.dir, inShow(EPISODES))
  })
})

test('a file that another torrent seeds through a link, from another folder, is not deleted', async () => {
  const run = new Run()
  const owner = await run.open(film)
  await owner.fill()
  const dir = tempDir()
  fs.symlinkSync(run.path('film.mkv'), path.join(dir, 'other.mkv'))
  const other = makeTorrent(FILM, { name: 'other.mkv' })
  await run.storage.saveMetadata(parseTorrentFile(other.torrentFile()))
  await (await run.open(other, { dir, readOnly: true })).store.close()
  await owner.store.close('all')
  expectFolder(run.dir, { 'film.mkv': FILM })
})

describe('a file with another link', () => {
  test.each([
    ['ten bytes different', Buffer.from(FILM).fill(0, PIECE + 5, PIECE + 15)],
    ['unfinished', FILM.subarray(0, 2 * PIECE)]
  ])("is not written to if it is a library's, and %s", async (_, content) => {
    const [run, library] = [new Run(), tempDir()]
    plant(path.join(library, 'mine.mkv'), content)
    fs.linkSync(path.join(library, 'mine.mkv'), run.path('film.mkv'))
    const opened = await run.open(film)
    expect(opened.held()).toContain(0)
    await opened.fill()
    expectFolder(library, { 'mine.mkv': content })
    expectFolder(run.dir, { 'film.mkv': content, 'film (2).mkv': FILM })
  })

  test.each([true, false])('is not written to if the link was made during the download (wanted: %s)', async wanted => {
    const [run, backup] = [new Run(), tempDir()]
    const opened = await run.open(film, { wanted: () => wanted })
    opened.put(0)
    await opened.store.flush()
    fs.linkSync(run.path(wanted ? 'film.mkv' : `.playhead-${film.infoHash}/0.part`), path.join(backup, 'copy'))
    opened.store.setWanted(0, true)
    await opened.fill()
    expectFolder(backup, { copy: film.piece(0) })
    expectFolder(run.dir, { 'film.mkv': FILM })
  })

  test('loses only its own name when its torrent is removed, and is not hashed for that', async () => {
    const [run, library] = [new Run(), tempDir()]
    const opened = await run.open(film)
    await opened.fill()
    await nextTick(run.dir)
    fs.linkSync(run.path('film.mkv'), path.join(library, 'film.mkv'))
    const hashed = watchHashing()
    await opened.store.close('all')
    expect([fs.readdirSync(run.dir), hashed()]).toEqual([[], []])
    expectFolder(library, { 'film.mkv': FILM })
  })
})

describe('removing a torrent with its files', () => {
  test('keeps one that it found, and says so', async () => {
    const run = new Run({ dir: await film.onDisk() })
    const opened = await run.open(film)
    await opened.store.close('all')
    expectFolder(run.dir, { 'film.mkv': FILM })
    expect(opened.warnings.map(({ message }) => message)).toEqual([expect.stringContaining(run.path('film.mkv'))])
  })

  test.each([
    ['edited', (file: string) => corrupt(file, 5)],
    ['added to', (file: string) => fs.appendFileSync(file, 'tags')],
    ['replaced by an equal one', (file: string) => (plant(`${file}.new`, FILM), fs.renameSync(`${file}.new`, file))]
  ])('keeps one that was %s', async (_, change) => {
    const run = await afterDownloading(film)
    const opened = await run.open(film)
    await nextTick(run.dir)
    change(run.path('film.mkv'))
    const changed = fs.readFileSync(run.path('film.mkv'))
    await opened.store.close('all')
    expectFolder(run.dir, { 'film.mkv': changed })
  })

  test('deletes one that came into place just before a crash', async () => {
    const first = new Run()
    const before = await first.open(film)
    before.put(0)
    const run = await first.restart()
    fs.rmSync(path.join(run.stateDir, 'resume'), { recursive: true })
    await (await run.open(film)).store.close('all')
    expect(fs.readdirSync(run.dir)).toEqual([])
  })
})

test('an unfinished file that is overwritten by one with the same held pieces is not written to', async () => {
  const first = new Run()
  ;(await first.open(film)).put(0)
  const run = await first.restart()
  await nextTick(run.dir)
  plant(run.path('film.mkv'), RIVALS['the same first piece'])
  const opened = await run.open(film)
  await opened.fill()
  expectFolder(run.dir, { 'film.mkv': FILM, 'film (kept).mkv': RIVALS['the same first piece'] })
  expect(codesOf(opened.warnings)).toEqual(['DATA_CHANGED'])
})
