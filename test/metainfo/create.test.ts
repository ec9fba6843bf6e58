import { appendFileSync, mkdirSync, rmSync, symlinkSync, truncateSync, utimesSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { KiB, MiB } from '../../src/common/units.js'
import { createTorrent } from '../../src/metainfo/create.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { encode, PIECE, sha1 } from './fixtures.js'

function folderOf(files) {
  const root = join(tempDir(), 'top')
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), content)
  }
  return root
}

function piecesOf(bytes, pieceLength) {
  const starts = Array.from({ length: Math.ceil(bytes.length / pieceLength) }, (_, piece) => piece * pieceLength)
  return Buffer.from(starts.map(start => sha1(bytes.subarray(start, start + pieceLength))).join(''), 'hex')
}

test('writes exactly this for a folder', async () => {
  const [first, second] = [seededBytes(PIECE + 7, 1), seededBytes(MiB + 5, 2)]
  const root = folderOf({ 'é/b': second, Z: first, empty: '', '.playhead-parts': 'ours' })
  const progress = []
  const { torrentFile, magnet, info } = await createTorrent(`${root}/`, {
    trackers: ['udp://a:1', 'http://b/'],
    webSeeds: ['http://w/'],
    private: true,
    comment: 'Hello',
    onProgress: (...call) => progress.push(call)
  })
  const expected = {
    name: 'top',
    files: [
      { path: ['Z'], length: first.length },
      { path: ['empty'], length: 0 },
      { path: ['é', 'b'], length: second.length }
    ],
    'piece length': PIECE,
    pieces: piecesOf(Buffer.concat([first, second]), PIECE),
    private: 1
  }
  const addresses = {
    announce: 'udp://a:1',
    'announce-list': [['udp://a:1'], ['http://b/']],
    'url-list': ['http://w/']
  }
  expect(torrentFile).toEqual(encode({ ...addresses, comment: 'Hello', info: expected }))
  expect(magnet).toContain(sha1(encode(expected)))
  expect([progress[0], progress.at(-1)]).toEqual([
    [0, info.length],
    [info.length, info.length]
  ])
})

test('a lone file that ends with a piece, and pieces larger than a read', async () => {
  const bytes = seededBytes(4 * MiB, 3)
  const { torrentFile } = await createTorrent(join(folderOf({ film: bytes }), 'film'), { pieceLength: 2 * MiB })
  const info = { name: 'film', length: 4 * MiB, 'piece length': 2 * MiB, pieces: piecesOf(bytes, 2 * MiB) }
  expect(torrentFile).toEqual(encode({ info }))
})

test('pieces grow with the data', async () => {
  const root = folderOf({ a: '' })
  truncateSync(join(root, 'a'), 33 * MiB)
  expect((await createTorrent(root)).info.pieceLength).toBe(32 * KiB)
})

test('follows symlinks, but not round in a circle', async () => {
  const root = folderOf({ a: 'one' })
  symlinkSync(folderOf({ c: 'three' }), join(root, 'b'))
  expect((await createTorrent(root)).info.files.map(file => file.path)).toEqual(['top/a', 'top/b/c'])
  symlinkSync(root, join(root, 'loop'))
  await expect(createTorrent(root)).rejects.toThrow(/loop links to a folder that holds it/)
})

test.each([
  ['grows', path => appendFileSync(path, 'x')],
  ['shrinks', path => truncateSync(path, 10)],
  ['is removed', path => rmSync(path)],
  ['is rewritten', path => (writeFileSync(path, Buffer.alloc(2 * MiB, 1)), utimesSync(path, 1, 1))]
])('fails if a file %s while it is hashed', async (_, change) => {
  const root = folderOf({ a: Buffer.alloc(2 * MiB) })
  const onProgress = hashed => hashed === MiB && change(join(root, 'a'))
  await expect(createTorrent(root, { onProgress })).rejects.toMatchObject({ code: 'DATA_CHANGED' })
})

test('can be aborted', async () => {
  const controller = new AbortController()
  const options = { signal: controller.signal, onProgress: () => controller.abort() }
  await expect(createTorrent(folderOf({ a: 'x' }), options)).rejects.toMatchObject({ code: 'ABORTED' })
})

test('refuses what makes no torrent', async () => {
  const root = folderOf({ a: 'x' })
  await expect(createTorrent(join(root, 'gone'))).rejects.toThrow(/gone does not exist/)
  await expect(createTorrent(folderOf({ empty: '' }))).rejects.toThrow(/holds no data/)
  await expect(createTorrent(root, { trackers: ['tracker.example'] })).rejects.toThrow(/not a tracker's URL/)
  await expect(createTorrent(root, { webSeeds: ['ftp://a/'] })).rejects.toThrow(/not a web seed's URL/)
  for (const pieceLength of [8 * KiB, 100_000, 256 * MiB, NaN]) {
    await expect(createTorrent(root, { pieceLength })).rejects.toThrow(/power of two/)
  }
  writeFileSync(Buffer.concat([Buffer.from(`${root}/`), Buffer.from([0xe9])]), 'x')
  await expect(createTorrent(root)).rejects.toThrow(/is not UTF-8; rename it/)
})
