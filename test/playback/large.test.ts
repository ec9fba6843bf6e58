// Work is counted here, and timed in `npm run bench -- scale`.
import { expect, test, vi } from 'vitest'
import { mapInSteps } from '../../src/common/work.js'
import { TorrentFile } from '../../src/engine/api/torrent-file.js'
import { parseTorrentFile, parseTorrentFileInSlices } from '../../src/metainfo/parse.js'
import { Contents } from '../../src/playback/contents.js'
import { makeRar } from '../support/archives.js'
import { onCleanup } from '../support/cleanup.js'
import { ask, startServer } from '../support/http.js'
import { makeTorrent } from '../support/torrents.js'

const clips = (count, name = number => `${number}.mkv`) =>
  Object.fromEntries(Array.from({ length: count }, (_, number) => [name(number + 1), 'x']))

/** Entries of one byte with no checksum, which a stored file is not held to. A name that ends in a slash is a folder. */
function zipOf(names: string[]) {
  const [entries, directory] = [[], []]
  let offset = 0
  for (const name of names) {
    const [local, central] = [Buffer.alloc(30), Buffer.alloc(46)]
    local.writeUInt32LE(0x04034b50)
    local.writeUInt16LE(name.length, 26)
    central.writeUInt32LE(0x02014b50)
    for (const [at, value] of Object.entries({ 20: 1, 24: 1, 28: name.length, 42: offset }))
      central.writeUInt32LE(value, +at)
    entries.push(local, Buffer.from(`${name}x`))
    directory.push(central, Buffer.from(name))
    offset += 31 + name.length
  }
  const end = Buffer.alloc(22)
  end.writeUInt32LE(0x06054b50)
  end.writeUInt16LE(names.length, 10)
  end.writeUInt32LE(Buffer.concat(directory).length, 12)
  end.writeUInt32LE(offset, 16)
  return Buffer.concat([...entries, ...directory, end])
}

async function serveHeld(files) {
  const content = makeTorrent(files)
  const { root, client } = await startServer()
  const torrent = await client.add(content.torrentFile(), { dir: await content.onDisk() })
  return { root, torrent, api: `${root}api/torrents/${torrent.infoHash}` }
}

test(
  'a ZIP is listed in a few reads up to its limit, which folders do not count towards',
  { tags: 'slow' },
  async () => {
    const names = ['Films/', 'Films/film.mkv', ...Object.keys(clips(9999, number => `${number}.jpg`))]
    const { torrent } = await serveHeld({ 'all.zip': zipOf(names) })
    const read = vi.spyOn(TorrentFile.prototype, 'read')
    onCleanup(() => read.mockRestore())
    const contents = new Contents(torrent)
    expect(await contents.list()).toMatchObject({ playables: [{ name: 'film.mkv' }], problems: [] })
    expect(contents.members).toHaveLength(10_000)
    expect(read.mock.calls.length).toBeLessThan(20)
  }
)

test.each([
  ['ZIP', { 'all.zip': zipOf(['a.mkv', ...Object.keys(clips(10_000, n => `${n}.jpg`))]) }, 10_000, '10,000 files'],
  ['RAR', makeRar({ 'a.mkv': 'x', ...clips(2000, n => `${n}.jpg`) }), 2000, '2,000 files and folders']
])('a %s past its limit says so, and what is before that plays', async (_, files, limit, words) => {
  const { root, api, torrent } = await serveHeld(files)
  const { json } = await ask(`${api}/contents`)
  expect(json.problems).toEqual([expect.stringContaining(`more than the limit of ${words}`)])
  expect(json.files).toHaveLength(limit)
  expect((await ask(json.files[0].url)).text).toBe('x')
  const past = await ask(`${root}stream/${torrent.infoHash}/${1 + limit}`)
  expect(past.json.error.message).toBe(json.problems[0])
})

test("an archive's members are gathered once, however many files are described", async () => {
  const { torrent } = await serveHeld({ 'all.zip': zipOf(Object.keys(clips(20))) })
  const contents = new Contents(torrent)
  const match = vi.fn(items => mapInSteps([items], ({ length }) => length))
  const matches = contents.matching(match)
  expect(matches()).toEqual([1])
  await contents.list()
  expect([matches(), matches(), match.mock.calls.length]).toEqual([[20], [20], 2])
  expect(contents.members).toBe(contents.members)
  expect([contents.known(20).name, contents.known(21)]).toEqual(['20.mkv', undefined])
})

test('a long answer comes in chunks and is whole, and a short one has its length', async () => {
  const names = Object.keys(clips(500, number => `"Ünï" ${number}.mkv`))
  const { root, client } = await startServer()
  const torrent = await client.add(makeTorrent(Object.fromEntries(names.map(name => [name, 'x']))).torrentFile())
  const details = await ask(`${root}api/torrents/${torrent.infoHash}`)
  expect(details.headers).toMatchObject({
    'transfer-encoding': 'chunked',
    'content-type': 'application/json; charset=utf-8'
  })
  expect(details.json.files.map(file => file.path)).toEqual(torrent.files.map(file => file.path))
  const list = await ask(`${root}api/torrents`)
  expect(list.headers['content-length']).toBe(String(list.body.length))
  expect(list.json.torrents).toMatchObject([{ fileCount: 500 }])
})

test('a large .torrent is read in slices, to the same result', async () => {
  const bytes = makeTorrent(clips(1500, number => `${'Folder '.repeat(15)}/${number}.mkv`)).torrentFile()
  let hasTurned = false
  setImmediate(() => (hasTurned = true))
  // The clock moves by the work done, whatever the machine.
  let now = 0
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 0.01))
  onCleanup(() => clock.mockRestore())
  const { files } = await parseTorrentFileInSlices(bytes)
  expect([hasTurned, files]).toEqual([true, parseTorrentFile(bytes).files])
  await expect(parseTorrentFileInSlices(bytes.subarray(0, -1))).rejects.toThrow('cut off')
})
