import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { ALBUM_ON_DISK, FILES, PIECE, Run, album, codesOf } from './harness.js'
import { expectFolder, filesIn, plant, visibleFilesIn, watchHashing } from './harness.js'

const FILM = seededBytes(4 * PIECE)
const film = makeTorrent(FILM)

describe("another client's files", () => {
  test('are checked once, used, and replaced by the finished file', async () => {
    const run = new Run()
    plant(run.path('film.mkv'), Buffer.from(FILM.subarray(0, 3.5 * PIECE)).fill(0, PIECE, 2 * PIECE))
    const opened = await run.open(film)
    expect(opened.held()).toEqual([0, 2])
    await opened.fill()
    await opened.store.close()
    expectFolder(run.dir, { 'film.mkv': FILM })
    expect(opened.warnings).toEqual([])
  })

  test.each([false, true])('are used under their original spelling (read-only: %s)', async readOnly => {
    const files = { 'What?.mkv': FILM, 'a: b/CON': FILES['a.bin'], 'What_.mkv': FILES['d.bin'] }
    const torrent = makeTorrent(files, { name: 'Why?' })
    const run = new Run({ dir: await torrent.onDisk() })
    const before = filesIn(run.dir)
    const opened = await run.open(torrent, { readOnly })
    expect(opened.store.have.isFull).toBe(true)
    await opened.expectRightBytes()

    const hashed = watchHashing()
    const again = await (await run.restart()).open(torrent, { readOnly })
    expect(again.store.have.isFull).toBe(true)
    await again.store.close()
    expect([hashed(), filesIn(run.dir)]).toEqual([[], before])
  })

  test('are not looked for where an original spelling leads out of the folder', async () => {
    const run = new Run()
    plant(run.path('outside.mkv'), FILM)
    fs.mkdirSync(run.path('inner/files'), { recursive: true })
    const opened = await run.open(makeTorrent({ '../../outside.mkv': FILM }), { dir: run.path('inner') })
    expect(opened.held()).toEqual([])
  })

  test('that hold no whole piece are replaced without a word if nothing in them is lost', async () => {
    const run = new Run()
    plant(run.path('album/b.txt'), FILES['b.txt'])
    plant(run.path('album/a.bin'), Buffer.alloc(FILES['a.bin'].length))
    plant(run.path('album/d.bin'), FILES['d.bin'].subarray(0, 1000))
    const opened = await run.open(album)
    await opened.fill()
    expect(visibleFilesIn(run.dir)).toEqual(Object.keys(ALBUM_ON_DISK).sort())
    for (const [file, data] of Object.entries(ALBUM_ON_DISK)) expect(fs.readFileSync(run.path(file))).toEqual(data)
    expect(opened.warnings).toEqual([])
    await opened.store.close('created')
    expect(filesIn(run.dir)).toEqual(['album/a.bin', 'album/b.txt', 'album/d.bin'])
  })
})

describe('something else with the same name', () => {
  const strangers = {
    longer: seededBytes(5 * PIECE, 'other'),
    shorter: Buffer.from('my notes'),
    'as long': seededBytes(FILM.length, 'other'),
    'the film with more after it': Buffer.concat([FILM.subarray(0, 3 * PIECE), seededBytes(2 * PIECE, 'more')])
  }

  test.each(Object.entries(strangers))('stays as it is, and the user is told: %s', async (_, stranger) => {
    const first = new Run()
    plant(first.path('film.mkv'), stranger)
    plant(first.path('film (2).mkv'), 'taken')
    const before = await first.open(film)
    before.put(3)
    await before.store.flush()
    if (!before.store.have.isFull) expect(fs.readFileSync(first.path('film.mkv')).equals(stranger)).toBe(true)

    const after = await (await first.restart()).open(film)
    expect(after.held()).toEqual(before.held())
    await after.fill()
    expectFolder(first.dir, {
      'film.mkv': stranger,
      'film (2).mkv': Buffer.from('taken'),
      'film (3).mkv': FILM
    })
    const warnings = [...before.warnings, ...after.warnings]
    expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining('film (3).mkv')])
  })

  test('is not claimed for the torrent by a piece of zeros', async () => {
    const run = new Run()
    const [ours, theirs] = [FILM, strangers['as long']].map(data => Buffer.from(data).fill(0, 0, PIECE))
    plant(run.path('film.mkv'), theirs)
    await (await run.open(makeTorrent(ours))).fill()
    expectFolder(run.dir, { 'film.mkv': theirs, 'film (2).mkv': ours })
  })

  test('is not claimed by an earlier attempt to seed it', async () => {
    const first = new Run()
    plant(first.path('film.mkv'), strangers['as long'])
    await first.open(film, { readOnly: true })
    await (await (await first.restart()).open(film)).fill()
    expectFolder(first.dir, { 'film.mkv': strangers['as long'], 'film (2).mkv': FILM })
  })

  test('is left when what this run created is removed, even if the name has no room for a number', async () => {
    const run = new Run()
    const name = `${'長'.repeat(83)}.mkv`
    plant(run.path(name), strangers.longer)
    const opened = await run.open(makeTorrent(FILM, { name }))
    await opened.fill()
    expect(filesIn(run.dir)).toHaveLength(2)
    await opened.store.close('created')
    expectFolder(run.dir, { [name]: strangers.longer })
  })

  test('is not deleted with the torrent', async () => {
    const run = new Run()
    plant(run.path('film.mkv'), strangers.longer)
    const opened = await run.open(film)
    opened.put(0)
    await opened.store.flush()
    await opened.store.close('all')
    expectFolder(run.dir, { 'film.mkv': strangers.longer })
  })

  test('may be a folder where a file belongs, or a file where a folder belongs', async () => {
    const first = new Run()
    plant(first.path('film.mkv/inside'), 'mine')
    plant(first.path('album'), 'mine too')
    for (const torrent of [film, album]) await (await first.open(torrent)).fill()
    const moved = Object.entries(FILES).map(([name, data]) => [`album (2)/${name}`, data])
    const mine = { 'film.mkv/inside': Buffer.from('mine'), album: Buffer.from('mine too') }
    expectFolder(first.dir, { ...mine, 'film (2).mkv': FILM, ...Object.fromEntries(moved) })

    const stateless = new Run({ dir: first.dir })
    for (const torrent of [film, album]) expect((await stateless.open(torrent)).store.have.isFull).toBe(true)
  })
})

describe('a name that is composed on one side and decomposed on the other', () => {
  const forms = [
    ['NFC', 'NFD'],
    ['NFD', 'NFC']
  ]
  const torrentIn = (form: string) =>
    makeTorrent(
      { ['été/café.mkv'.normalize(form)]: FILM, ['été/thé.mkv'.normalize(form)]: FILM },
      { name: 'é'.normalize(form) }
    )

  test.each(forms)('is found, and joined by the other files (torrent %s, disk %s)', async (ours, theirs) => {
    const run = new Run()
    const found = 'é/été/café.mkv'.normalize(theirs)
    plant(run.path(found), FILM)
    const seeding = await run.open(torrentIn(ours), { readOnly: true })
    expect([seeding.held(), seeding.store.locationOf(0)]).toEqual([[0, 1, 2, 3], found])
    await seeding.store.close()
    await (await run.open(torrentIn(ours))).fill()
    expect(visibleFilesIn(run.dir)).toEqual([found, 'é/été/'.normalize(theirs) + 'thé.mkv'.normalize(ours)])
  })
})

describe('links', () => {
  test.each(['album', 'album/sub', `.playhead-${album.infoHash}`])('at %s are not followed out', async link => {
    const [run, outside] = [new Run(), tempDir()]
    fs.mkdirSync(path.dirname(run.path(link)), { recursive: true })
    fs.symlinkSync(outside, run.path(link))
    const opened = await run.open(album)
    const filled = opened.fill()
    await until(() => opened.blocked.length > 0)
    expect(codesOf(opened.blocked)).toEqual(['DISK_FAILED'])
    expect(opened.blocked[0].message).toContain(`${run.path(link)} because it is a link`)
    await Promise.all([opened.store.close('all'), expect(filled).rejects.toMatchObject({ code: 'CLOSED' })])
    expect(fs.readdirSync(outside)).toEqual([])
  })

  test.each([
    ['a partial copy', FILM.subarray(0, 2 * PIECE)],
    ['something else', Buffer.from('precious')],
    ['nothing', undefined]
  ])('to %s are not written through', async (_, content) => {
    const [run, outside] = [new Run(), tempDir()]
    if (content) plant(path.join(outside, 'target'), content)
    fs.symlinkSync(path.join(outside, 'target'), run.path('film.mkv'))
    await (await run.open(film)).fill()
    expectFolder(outside, content ? { target: content } : {})
    expect(fs.readFileSync(run.path('film (2).mkv')).equals(FILM)).toBe(true)
  })

  test('to complete data are read through, and never deleted through', async () => {
    const [run, outside] = [new Run(), await album.onDisk()]
    fs.symlinkSync(path.join(outside, 'album'), run.path('album'))
    const opened = await run.open(album)
    expect(opened.store.have.isFull).toBe(true)
    await opened.expectRightBytes()
    await opened.store.close('all')
    expectFolder(outside, ALBUM_ON_DISK)
  })

  test('are followed when the folder that the user named is one', async () => {
    const [run, real] = [new Run(), tempDir()]
    fs.symlinkSync(real, run.path('link'))
    await (await run.open(album, { dir: run.path('link') })).fill()
    expectFolder(real, ALBUM_ON_DISK)
  })
})
