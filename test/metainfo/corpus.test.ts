import { existsSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { describeTorrent } from '../../src/metainfo/describe.js'
import { encodeTorrentFile } from '../../src/metainfo/encode.js'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { resolveSource } from '../../src/metainfo/source.js'
import { multiFile, torrentOf } from './fixtures.js'

async function expectVerdict(bytes, { valid, why, fileLengths, ...facts }) {
  if (!valid) return expect(resolveSource(bytes), why).rejects.toMatchObject({ code: 'INVALID_TORRENT' })
  const { metainfo } = await resolveSource(bytes)
  const info = describeTorrent(metainfo)
  expect(info).toMatchObject(facts)
  expect(info.files.map(file => file.length)).toEqual(fileLengths)
  expect('infoHashV2' in info).toBe('infoHashV2' in facts)
  expect(describeTorrent(parseTorrentFile(encodeTorrentFile(metainfo)))).toEqual(info)
}

test('a torrent of our own', () =>
  expectVerdict(torrentOf(multiFile(['a', 'b'])), { valid: true, pieceLength: 16384, fileLengths: [1, 1] }))

// libtorrent's test torrents, with its verdict on each. They are used when they lie beside the checkout.
const folder = new URL('../../../shared/torrents/', import.meta.url)
const read = (name: string) => readFileSync(new URL(name, folder))

if (existsSync(folder)) {
  const verdicts = Object.entries(JSON.parse(read('expected.json').toString()))
  test.each(verdicts)('%s', (name, verdict) => expectVerdict(read(name), verdict))
} else {
  test("libtorrent's test torrents", ({ skip }) => skip('../shared/torrents is absent'))
}
