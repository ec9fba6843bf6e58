import fs from 'node:fs'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { MiB } from '../../src/common/units.js'
import { MAX_UNWRITTEN_BYTES } from '../../src/storage/io/context.js'
import { bencode } from '../support/bencode.js'
import { withCleanup } from '../support/cleanup.js'
import { seededBytes, seededRandom, sha1, shuffle } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import {
  ALBUM_ON_DISK,
  FILES,
  PIECE,
  Run,
  afterDownloading,
  album,
  expectFolder,
  filesIn,
  openFilesIn,
  plant,
  range,
  visibleFilesIn
} from './harness.js'

describe('writing', () => {
  test('a piece can be read before it is written', async () => {
    const run = new Run()
    const { store, put } = await run.open(album, { wanted: index => index === 0 })
    put(1)
    const read = store.read(1, 10, 20)
    expect(visibleFilesIn(run.dir)).toEqual([])
    expect(await read).toEqual(album.piece(1).subarray(10, 30))
    expect(await store.read(0, 0, 1)).toBeUndefined()
  })

  test('a complete torrent leaves its files and nothing else, even before it closes', async () => {
    const run = new Run()
    await (await run.open(album)).fill()
    expectFolder(run.dir, ALBUM_ON_DISK)
  })

  test('an empty file is created without any piece', async () => {
    const run = new Run()
    await run.open(album)
    await until(() => fs.existsSync(run.path('album/empty')))
    expect(visibleFilesIn(run.dir)).toEqual(['album/empty'])
  })

  test('files are sparse', async () => {
    const run = new Run()
    const film = makeTorrent(seededBytes(8 * MiB))
    const { store, put } = await run.open(film)
    put(film.pieceCount - 1)
    await store.flush()
    const { size, blocks } = fs.statSync(run.path('film.mkv'))
    expect(size).toBe(8 * MiB)
    expect(blocks * 512).toBeLessThan(MiB)
  })

  test('padding is never written, and reads as zeros', async () => {
    const [first, second] = [seededBytes(100, 1), seededBytes(200, 2)]
    const pieces = [Buffer.concat([first], PIECE), Buffer.concat([second], PIECE)]
    const padding = (length: number) => ({ path: ['.pad', String(length)], length, attr: 'p' })
    const files = [
      { path: ['1'], length: 100 },
      padding(PIECE - 100),
      { path: ['2'], length: 200 },
      padding(PIECE - 200)
    ]
    const info = { name: 'padded', files, 'piece length': PIECE, pieces: Buffer.concat(pieces.map(data => sha1(data))) }
    const padded = { torrentFile: () => bencode({ info }), piece: (index: number) => pieces[index], pieceCount: 2 }

    const run = await afterDownloading(padded)
    expectFolder(run.dir, { 'padded/1': first, 'padded/2': second })
    const opened = await run.open(padded)
    expect(opened.held()).toEqual([0, 1])
    await opened.expectRightBytes()
  })

  test('any range of a large piece reads back from disk', async () => {
    const film = makeTorrent(seededBytes(3 * MiB + 12345), { pieceLength: 2 * MiB })
    const { store } = await (await afterDownloading(film)).open(film)
    const random = seededRandom('ranges')
    for (const turn of range(60)) {
      const data = film.piece(turn % 2)
      const offset = Math.floor(random() * data.length)
      const length = Math.ceil(random() ** 4 * (data.length - offset))
      expect((await store.read(turn % 2, offset, length))?.equals(data.subarray(offset, offset + length))).toBe(true)
    }
  })

  test('all torrents share one bound on unwritten bytes, and each is told when it may go on', async () => {
    const run = new Run()
    const data = seededBytes(MAX_UNWRITTEN_BYTES / 2)
    const [one, two] = [await openFilm('1.mkv'), await openFilm('2.mkv')]
    function openFilm(name: string) {
      return run.open(makeTorrent(data, { name, pieceLength: MiB }))
    }
    one.put(...range(data.length / MiB))
    expect(one.store.congested).toBe(false)
    two.put(...range(data.length / MiB))
    expect(two.store.congested).toBe(true)
    await until(() => two.events.includes('drained'))
    expect(two.store.congested).toBe(false)
    expect(one.events).toEqual([])
  })

  test('few files are open at once, and none when idle', async () => {
    const run = new Run()
    const many = makeTorrent(Object.fromEntries(range(200).map(index => [`${index}`, seededBytes(PIECE, index)])))
    await (await run.open(many)).fill()
    const next = await run.restart()
    await (await next.open(many)).expectRightBytes()
    expect(openFilesIn(run.dir).length).toBeGreaterThan(0)
    expect(openFilesIn(run.dir).length).toBeLessThanOrEqual(32)
    await until(() => openFilesIn(run.dir).length === 0)
  })

  test('closing writes what was put', async () => {
    const run = new Run()
    const { store, put } = await run.open(album)
    put(...range(album.pieceCount))
    await store.close()
    expectFolder(run.dir, ALBUM_ON_DISK)
    expect(openFilesIn(run.dir)).toEqual([])
  })
})

describe('skipped files', () => {
  const onlyFirst = { wanted: (index: number) => index === 0 }

  test('stay aside across a restart, and move into place when wanted', async () => {
    const first = new Run()
    const before = await first.open(album, onlyFirst)
    before.put(0, 1, 2, 4)
    await before.store.flush()
    expect(visibleFilesIn(first.dir)).toEqual(['album/a.bin'])

    const run = await first.restart()
    const after = await run.open(album, onlyFirst)
    expect([after.held(), after.checking]).toEqual([[0, 1, 2, 4], []])
    await after.expectRightBytes()

    after.store.setWanted(1, true)
    await after.store.flush()
    expect(visibleFilesIn(run.dir)).toEqual(['album/a.bin', 'album/b.txt'])
    expect(fs.readFileSync(run.path('album/b.txt'))).toEqual(FILES['b.txt'])

    for (const index of range(5)) after.store.setWanted(index, true)
    await after.fill()
    expectFolder(run.dir, ALBUM_ON_DISK)
  })

  test('what was kept aside gives way to the whole file from elsewhere', async () => {
    const first = new Run()
    ;(await first.open(album, onlyFirst)).put(0, 1, 2)
    const run = await first.restart()
    for (const [file, data] of Object.entries(ALBUM_ON_DISK)) plant(run.path(file), data)
    const { store } = await run.open(album)
    expect(store.have.isFull).toBe(true)
    expect(filesIn(run.dir).filter(file => file.endsWith('.part'))).toEqual([])
    for (const [file, data] of Object.entries(ALBUM_ON_DISK)) expect(fs.readFileSync(run.path(file))).toEqual(data)
  })
})

describe('removing', () => {
  test("'created' spares what was there before", async () => {
    const run = new Run()
    const before = { 'album/a.bin': FILES['a.bin'], 'album/notes.txt': Buffer.from('mine') }
    for (const [file, data] of Object.entries(before)) plant(run.path(file), data)
    const opened = await run.open(album, { wanted: index => index !== 4 })
    await opened.fill()
    await opened.store.close('created')
    expectFolder(run.dir, before)
    expect(fs.existsSync(run.path('album/sub'))).toBe(false)
    const next = await (await run.restart()).open(album)
    expect([next.held(), next.checking]).toEqual([[0, 1], []])
  })

  test("'created' removes the folder that the user named only if this run made it", async () => {
    const run = new Run()
    for (const dir of [run.dir, run.path('new/deeper')]) {
      const opened = await run.open(album, { dir })
      await opened.fill()
      await opened.store.close('created')
      expect(fs.readdirSync(run.dir)).toEqual([])
    }
  })

  test("'all' deletes the files of earlier runs, and no others", async () => {
    const run = await afterDownloading(album)
    plant(run.path('album/notes.txt'), 'mine')
    await (await run.open(album)).store.close('all')
    expect(fs.readdirSync(run.dir, { recursive: true }).sort()).toEqual(['album', 'album/notes.txt'])
    expect(fs.readdirSync(`${run.stateDir}/resume`)).toEqual([])
  })

  test('a read-only store deletes nothing', async () => {
    const run = await afterDownloading(album)
    await (await run.open(album, { readOnly: true })).store.close('all')
    expectFolder(run.dir, ALBUM_ON_DISK)
  })
})

test('any files, order, selection and restarts give the right bytes, with no hashing', { tags: 'slow' }, async () => {
  const lengths = fc.array(fc.oneof(fc.constantFrom(0, 1, 16384), fc.nat(50_000)), { minLength: 1, maxLength: 7 })
  const scenario = (fileLengths: number[], seed: number) =>
    withCleanup(async () => {
      const random = seededRandom(seed)
      const contents = [...fileLengths, 1].map((length, index) => [`${index % 3}/${index}`, seededBytes(length, index)])
      const torrent = makeTorrent(Object.fromEntries(contents), { pieceLength: 16384 })
      const wanted = contents.map(() => random() < 0.5)
      const everWanted = [...wanted]
      let run = new Run()
      let opened = await run.open(torrent, { wanted: index => wanted[index] })
      for (const piece of shuffle(random, range(torrent.pieceCount))) {
        opened.put(piece)
        const file = Math.floor(random() * wanted.length)
        if (random() < 0.2) opened.store.setWanted(file, (wanted[file] = !wanted[file]))
        everWanted[file] ||= wanted[file]
        if (random() < 0.3) await opened.expectRightBytes()
        if (random() < 0.7) continue
        const held = opened.held()
        run = await run.restart()
        for (const shown of visibleFilesIn(run.dir)) expect(everWanted[Number(shown.split('/')[2])]).toBe(true)
        opened = await run.open(torrent, { wanted: index => wanted[index] })
        expect([opened.held(), opened.checking, opened.warnings]).toEqual([held, [], []])
      }
      wanted.forEach((_, index) => opened.store.setWanted(index, true))
      await opened.expectRightBytes()
      await opened.store.flush()
      expectFolder(run.dir, Object.fromEntries(contents.map(([name, data]) => [`files/${name}`, data])))
    })
  await fc.assert(fc.asyncProperty(lengths, fc.nat(), scenario), { seed: 4, numRuns: 25 })
})
