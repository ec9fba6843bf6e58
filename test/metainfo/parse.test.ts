import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { PlayheadError } from '../../src/common/errors.js'
import { MiB } from '../../src/common/units.js'
import { describeTorrent } from '../../src/metainfo/describe.js'
import { encodeTorrentFile } from '../../src/metainfo/encode.js'
import { idOf } from '../../src/metainfo/info-hash.js'
import { assertTransferable } from '../../src/metainfo/limits.js'
import { parseInfo, parseTorrentFile } from '../../src/metainfo/parse.js'
import { encode, multiFile, PIECE, sha1, sha256, singleFile, torrentOf, v2Torrent } from './fixtures.js'

const parse = (info, extra?) => parseTorrentFile(torrentOf(info, extra))
const refusal = (code, reason) => expect.objectContaining({ code, message: expect.stringMatching(reason) })

describe('v1', () => {
  test('describes a torrent', () => {
    const info = multiFile([{ length: 20000, path: ['a', 'b.mkv'] }, 'c.srt'], { private: 1 })
    const infoHash = sha1(encode(info))
    const extra = { announce: 'udp://t.example:1', 'url-list': 'http://w.example/a b/', comment: 'one\r\ntwo\x1b' }
    expect(describeTorrent(parse(info, extra))).toStrictEqual({
      name: 'top',
      infoHash,
      magnet: `magnet:?xt=urn:btih:${infoHash}&dn=top&tr=udp%3A%2F%2Ft.example%3A1&ws=http%3A%2F%2Fw.example%2Fa%2520b%2F`,
      length: 20001,
      pieceLength: PIECE,
      pieceCount: 2,
      private: true,
      comment: 'one two\ufffd',
      trackers: ['udp://t.example:1'],
      webSeeds: ['http://w.example/a%20b/'],
      files: [
        { index: 0, path: 'top/a/b.mkv', length: 20000 },
        { index: 1, path: 'top/c.srt', length: 1 }
      ]
    })
  })

  test('hashes the info bytes as they were written, and keeps them when it saves', () => {
    const raw = `d6:pieces20:${'x'.repeat(20)}4:name1:a6:lengthi05e12:piece lengthi16384e4:name1:be`
    const metainfo = parseTorrentFile(Buffer.from(`d4:info${raw}e\r\n`))
    expect(metainfo).toMatchObject({ infoHash: sha1(raw), name: 'a', length: 5 })
    expect(parseTorrentFile(encodeTorrentFile(metainfo))).toEqual(metainfo)
    expect(parseInfo(Buffer.from(raw), { trackers: [], webSeeds: [] })).toEqual(metainfo)
    expect(() => parseInfo(Buffer.from(`${raw}x`))).toThrow(/other bytes follow/)
  })

  test('padding takes up bytes but is no file', () => {
    const padding = [
      { length: 9, attr: 'p' },
      { length: 10, path: ['_____padding_file_0_'] }
    ]
    const { files, length } = parse(multiFile(['a', ...padding, 'b']))
    expect(files.map(({ index, path, offset }) => [index, path, offset])).toEqual([
      [0, 'top/a', 0],
      [1, 'top/b', 20]
    ])
    expect(length).toBe(21)
  })

  test('a symlink is an empty file, and nothing is placed beneath it', () => {
    const link = { length: 7, attr: 'l', path: ['link'], 'symlink path': ['..', '..'] }
    expect(parse(multiFile([link, 'link/x'])).files).toMatchObject([
      { path: 'top/link', length: 0 },
      { path: 'top/link (2)/x', offset: 0 }
    ])
  })

  test('files may be over 4 GiB', () => {
    expect(parse(multiFile([{ length: 2 ** 32 + 5, path: ['a'] }, 'b'])).files[1].offset).toBe(2 ** 32 + 5)
  })

  test('keeps the usable trackers, in order and once each', () => {
    const list = [['udp://b:1', ' http://a/x\n'], ['udp://b:1', '', 5, 'dht://x', 'http://c/\x1b[2J'], 'wss://d']
    const trackers = extra => parse(singleFile(), { announce: 'http://only/', ...extra }).trackers
    expect(trackers({ 'announce-list': list })).toEqual(['udp://b:1', 'http://a/x', 'wss://d'])
    expect(trackers({ 'announce-list': [[]] })).toEqual(['http://only/'])
  })

  test.each([
    [/no name/, { name: undefined }],
    [/piece length/, { 'piece length': 0 }],
    [/no piece hashes/, { pieces: 3 }],
    [/number of its piece hashes/, { pieces: Buffer.alloc(20) }],
    [/number of its piece hashes/, { pieces: Buffer.alloc(60) }],
    [/length is missing, negative or too large/, { length: -1 }],
    [/length is missing, negative or too large/, { length: { raw: 'i9007199254740993e' } }],
    [/holds no data/, { length: 0, pieces: '' }],
    [/not a list/, { files: 'x' }],
    [/no path/, { files: [{ length: 1, path: [] }] }],
    [/version 3/, { 'meta version': 3 }],
    [/damaged at byte/, { length: { raw: 'i1.5e' } }],
    [/damaged at byte/, { x: { raw: 'di1ei1ee' } }],
    [/cut off/, { x: { raw: '999:' } }]
  ])('refuses with %s', (reason, change) => {
    expect(() => parse(singleFile(change))).toThrow(refusal('INVALID_TORRENT', reason))
  })
})

describe('v2', () => {
  test('a hybrid has both hashes, can be transferred, and is saved whole', () => {
    const torrent = v2Torrent({ hybrid: true })
    const metainfo = parseTorrentFile(encode(torrent))
    expect(idOf(metainfo)).toBe(sha1(encode(torrent.info)))
    expect(metainfo.infoHashV2).toBe(sha256(encode(torrent.info)).toString('hex'))
    expect(encodeTorrentFile(metainfo)).toEqual(encode(torrent))
  })

  test('a v2-only torrent goes by its truncated hash', () => {
    const metainfo = parseTorrentFile(encode(v2Torrent({ hybrid: false })))
    expect(describeTorrent(metainfo)).not.toHaveProperty('infoHash')
    expect(metainfo.files).toEqual(parseTorrentFile(encode(v2Torrent({ hybrid: true }))).files)
    expect(idOf(metainfo)).toBe(sha256(metainfo.infoBytes).toString('hex', 0, 20))
  })

  test.each([
    [/different files/, ({ info }) => (info.files[2].path = ['sub', 'c'])],
    [/different files/, ({ info }) => (info.files[1].length = 99)],
    [/does not match/, torrent => [...torrent['piece layers'].values()][0].fill(1, 0, 1)],
    [/belongs to no file/, torrent => torrent['piece layers'].set('x', 'y')],
    [/leading zeros/, ({ info }) => (info.x = { raw: 'i01e' })],
    [/power of two/, ({ info }) => (info['piece length'] = 3 * PIECE)]
  ])('refuses with %s', (reason, damage) => {
    const torrent = v2Torrent({ hybrid: true })
    damage(torrent)
    expect(() => parseTorrentFile(encode(torrent))).toThrow(refusal('INVALID_TORRENT', reason))
  })
})

describe('limits', () => {
  test('64 MiB', () => {
    const padded = size => Buffer.concat([torrentOf(singleFile())], size)
    expect(parseTorrentFile(padded(64 * MiB)).name).toBe('film.mkv')
    expect(() => parseTorrentFile(padded(64 * MiB + 1))).toThrow(refusal('LIMIT_EXCEEDED', /64 MiB/))
  })

  test('nesting of 100, in bencoding and in folders', () => {
    const nested = depth => parse(singleFile(), { x: { raw: 'l'.repeat(depth - 1) + 'e'.repeat(depth - 1) } })
    expect(nested(100).name).toBe('film.mkv')
    for (const depth of [101, 1e6]) expect(() => nested(depth)).toThrow(refusal('LIMIT_EXCEEDED', /100 levels/))
    expect(() => parse(multiFile([Array(101).fill('a')]))).toThrow(refusal('LIMIT_EXCEEDED', /100 levels/))
  })

  test('200,000 files, even of one name', { tags: 'slow' }, () => {
    const withFiles = count => ({
      ...singleFile({ pieces: Buffer.alloc(13 * 20) }),
      files: { raw: `l${'d6:lengthi1e4:pathl5:a.txtee'.repeat(count)}e` }
    })
    expect(parse(withFiles(200_000)).files.at(-1).path).toBe('film.mkv/a (200000).txt')
    expect(() => parse(withFiles(200_001))).toThrow(refusal('LIMIT_EXCEEDED', /200,000 files/))
  })

  test('pieces of 128 MiB, for transfer only', () => {
    const withPieces = size => parse(singleFile({ 'piece length': size, pieces: Buffer.alloc(20) }))
    expect(() => assertTransferable(withPieces(128 * MiB))).not.toThrow()
    expect(() => assertTransferable(withPieces(256 * MiB))).toThrow(refusal('LIMIT_EXCEEDED', /128 MiB/))
  })

  test.each([
    [/pieces/, 2 ** 40, 2 ** 14],
    [/blocks/, 2 ** 46, 2 ** 27]
  ])('the %s of a v2 torrent, whose metadata does not grow with them', (reason, length, pieceLength) => {
    const tree = { a: { '': { length, 'pieces root': Buffer.alloc(32, 1) } } }
    const metainfo = parseInfo(encode({ 'file tree': tree, 'meta version': 2, name: 'a', 'piece length': pieceLength }))
    expect(() => assertTransferable(metainfo)).toThrow(refusal('LIMIT_EXCEEDED', reason))
  })
})

test('a mutated torrent is refused cleanly, or is sound', { tags: 'slow' }, () => {
  const originals = [
    torrentOf(singleFile(), { announce: 'http://a/', encoding: 'GBK', comment: 'é' }),
    torrentOf(multiFile(['a/é', 'a/c', { length: 3, attr: 'p' }, '../d']), { 'announce-list': [['udp://a:1']] }),
    encode(v2Torrent({ hybrid: true })),
    encode(v2Torrent({ hybrid: false }))
  ]
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('deil:-019/.')))
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.array(byte, { maxLength: 2 }))
  let accepted = 0
  const property = fc.property(
    fc.constantFrom(...originals),
    fc.array(edit, { minLength: 1, maxLength: 2 }),
    (original, edits) => {
      const bytes = [...original]
      for (const [at, removed, inserted] of edits) bytes.splice(at % bytes.length, removed, ...inserted)
      let metainfo
      try {
        metainfo = parseTorrentFile(Buffer.from(bytes))
      } catch (error) {
        if (error instanceof PlayheadError) return
        throw error
      }
      accepted++
      for (const { path, offset, length } of metainfo.files) {
        expect(path).not.toMatch(/(^|\/)\.{0,2}(\/|$)|\p{Cc}/u)
        expect(offset + length).toBeLessThanOrEqual(metainfo.length)
      }
      expect(describeTorrent(parseTorrentFile(encodeTorrentFile(metainfo)))).toEqual(describeTorrent(metainfo))
    }
  )
  fc.assert(property, { seed: 1, numRuns: 6000 })
  expect(accepted).toBeGreaterThan(300)
})

describe('addresses', () => {
  const withFields = fields => parse(singleFile(), fields)

  test('tiers are kept, also in a saved copy that has gained a tracker', () => {
    const [a, b, c, d] = [...'abcd'].map(name => `http://${name}/`)
    const metainfo = withFields({ 'announce-list': [[a, b], [], [a, c]] })
    expect(metainfo.trackerTiers).toEqual([[a, b], [c]])
    const saved = encodeTorrentFile({ ...metainfo, trackers: [...metainfo.trackers, d] })
    expect(parseTorrentFile(saved).trackerTiers).toEqual([[a, b], [c], [d]])
  })

  test('`httpseeds` that are plain files are web seeds, and scripts are not', () => {
    const { webSeeds } = withFields({ httpseeds: ['https://mirror.test/debian.iso', 'http://old.test/seed.php'] })
    expect(webSeeds).toEqual(['https://mirror.test/debian.iso'])
  })
})
