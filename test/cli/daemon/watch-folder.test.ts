import { appendFileSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { WatchFolder } from '../../../src/cli/daemon/watch-folder.js'
import { PlayheadError } from '../../../src/common/errors.js'
import { resolveSource } from '../../../src/metainfo/source.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'

const torrent = makeTorrent(Buffer.from('film'))

/** The clock is the test's: `scanAt` takes seconds. */
function watch() {
  const folder = tempDir()
  const added = []
  const warnings = []
  const watcher = new WatchFolder(folder, {
    add: async path => added.push(await resolveSource(path)),
    warn: message => warnings.push(message)
  })
  async function scanAt(...times) {
    for (const seconds of times) await watcher.scan(seconds * 1000)
  }
  return { folder, added, warnings, scanAt, write: (name, bytes) => appendFileSync(join(folder, name), bytes) }
}

test('a .torrent that stops half way is added once it is whole, and only once', async () => {
  const { folder, added, warnings, scanAt, write } = watch()
  write('a.torrent', torrent.torrentFile().subarray(0, 30))
  await scanAt(0, 1, 2, 100)
  expect([added, warnings]).toEqual([[], [expect.stringMatching(/a\.torrent.*cut off/)]])
  write('a.torrent', torrent.torrentFile().subarray(30))
  await scanAt(101, 102, 103, 104)
  expect(added).toMatchObject([{ infoHash: torrent.infoHash }])
  expect(readdirSync(folder)).toEqual(['a.torrent.added'])
})

test('a link is not taken while it grows, though its start is a link already', async () => {
  const { added, scanAt, write } = watch()
  write('a.MAGNET', torrent.magnet())
  await scanAt(0, 1.5)
  write('a.MAGNET', '&tr=udp://a:1\n')
  await scanAt(2, 3.5)
  expect(added).toEqual([])
  await scanAt(4)
  expect(added).toMatchObject([{ trackers: ['udp://a:1'] }])
})

test('leaves all else alone, and overwrites nothing', async () => {
  const { folder, added, warnings, scanAt, write } = watch()
  const others = ['.a.torrent', 'a.torrent.added', 'a.torrent.part']
  for (const name of [...others, 'a.torrent']) write(name, torrent.torrentFile())
  writeFileSync(join(folder, 'empty.torrent'), '')
  mkdirSync(join(folder, 'folder.torrent'))
  await scanAt(0, 5)
  expect([added.length, warnings]).toEqual([1, []])
  expect(readdirSync(folder).sort()).toEqual([...others, 'a.torrent.2.added', 'empty.torrent', 'folder.torrent'].sort())
})

test('goes on when the folder has been away', async () => {
  const { folder, added, warnings, scanAt, write } = watch()
  rmSync(folder, { recursive: true })
  await scanAt(0)
  expect(warnings).toEqual([expect.stringContaining(`Cannot watch ${folder}`)])
  mkdirSync(folder)
  write('a.torrent', torrent.torrentFile())
  await scanAt(1, 2)
  expect(added).toHaveLength(1)
})

test('adds every link in a file, though one is bad', async () => {
  const { folder, added, warnings, scanAt, write } = watch()
  const other = makeTorrent(Buffer.from('other'))
  write('a.magnet', `${torrent.magnet()} ${other.magnet()}\r\nmagnet:?xt=urn:btih:abc\r\n`)
  await scanAt(0, 5)
  expect(added).toMatchObject([{ infoHash: torrent.infoHash }, { infoHash: other.infoHash }])
  expect(warnings).toEqual([expect.stringMatching(/link 3 of .*a\.magnet.*cut off/)])
  expect(readdirSync(folder)).toEqual(['a.magnet.added'])
})

test('a torrent that could not be saved keeps its file until it is', async () => {
  const folder = tempDir()
  const refusals = [new PlayheadError('DISK_FULL', 'Cannot save state.')]
  const add = async () => {
    if (refusals.length > 0) throw refusals.pop()
  }
  const watcher = new WatchFolder(folder, { add, warn() {} })
  writeFileSync(join(folder, 'a.torrent'), torrent.torrentFile())
  for (const seconds of [0, 1, 2]) await watcher.scan(seconds * 1000)
  expect([refusals, readdirSync(folder)]).toEqual([[], ['a.torrent']])
  await watcher.scan(12_000)
  expect(readdirSync(folder)).toEqual(['a.torrent.added'])
})
