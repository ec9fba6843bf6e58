import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { crc32 } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { RAR4 } from '../../src/media/archives/rar4.js'
import { findBundles } from '../../src/media/find-bundles.js'
import { makeMpls, makeRar } from '../support/archives.js'
import { seededBytes, seededRandom, sha1, shuffle } from '../support/random.js'
import { makeZip, writeFolder } from '../support/zip.js'

const SHARED = path.resolve(import.meta.dirname, '../../../shared/archives')
const FILM = seededBytes(30_000)

/** A torrent's files in memory, none of which counts as held. `touched` has the names of those that were read. */
function open(files: Record<string, Buffer>) {
  const touched = new Set<string>()
  const cost = { reads: 0, bytes: 0 }
  const volumes = Object.entries(files).map(([name, bytes], index) => ({
    index,
    path: `Release/${name}`,
    length: bytes.length,
    bytes,
    has: () => false,
    async read({ start, end }) {
      if (!(start >= 0 && start <= end && end < bytes.length)) throw new Error(`${start}-${end} is outside ${name}`)
      touched.add(name)
      cost.reads++
      cost.bytes += end - start + 1
      return bytes.subarray(start, end + 1)
    }
  }))
  const found = findBundles(volumes)
  async function list() {
    const members = []
    for (const each of found) {
      const bundle = await each.open({})
      for (let place = 0, member; (member = await bundle.memberAt(place, {})); place++) members.push(member)
    }
    return members
  }
  return { found, touched, cost, list, first: async () => (await found[0].open({})).memberAt(0, {}) }
}

async function bytesOf(member, start = 0, end = member.length - 1): Promise<Buffer> {
  if (member.problem) throw member.problem
  await member.placement.confirm({ start, end }, {})
  const parts = member.placement.extents.map(({ file, start, length }) => file.bytes.subarray(start, start + length))
  return Buffer.concat(parts).subarray(start, end + 1)
}

async function unpack(files): Promise<Record<string, string>> {
  const members = await open(files).list()
  return Object.fromEntries(await Promise.all(members.map(async each => [each.path, digest(await bytesOf(each))])))
}

const digest = bytes => sha1(bytes).toString('hex')
const digests = files => Object.fromEntries(Object.entries(files).map(([name, bytes]) => [name, digest(bytes)]))
const without = (files, name) => Object.fromEntries(Object.entries(files).filter(([other]) => other !== name))
const shuffled = files => Object.fromEntries(shuffle(seededRandom(1), Object.entries(files)))

/** bsdtar takes a set's volumes end to end. */
function bsdtar(files): Record<string, string> {
  const dir = writeFolder({})
  execFileSync('bsdtar', ['-x', '-C', dir, '-f', '-'], {
    input: Buffer.concat(Object.values(files)),
    env: { ...process.env, LC_ALL: 'C.UTF-8' }
  })
  return digests(readFolder(dir))
}

function readFolder(dir: string): Record<string, Buffer> {
  const names = fs.readdirSync(dir, { recursive: true }).filter(name => fs.statSync(path.join(dir, name)).isFile())
  return Object.fromEntries(names.map(name => [name, fs.readFileSync(path.join(dir, name))]))
}

describe.skipIf(!fs.existsSync(SHARED))("RAR's own archives", () => {
  const real = prefix =>
    Object.fromEntries(Object.entries(readFolder(SHARED)).filter(([name]) => name.startsWith(prefix)))

  test.each(['rar3-old', 'rar3-vols', 'rar5-vols'])('%s has both files, across three volumes', async prefix => {
    const [big, small] = await open(real(prefix)).list()
    expect([big.path, small.path, small.length]).toEqual(['vols/bigfile.txt', 'vols/smallfile.txt', 2050])
    expect(digest(await bytesOf(big))).toBe('4b5ebda5dcb3ca22eb3e62c552c981f6250e67fa')
  })

  test.each(['rar3-subdirs', 'rar5-subdirs'])('%s has what bsdtar finds', async prefix => {
    expect(await unpack(real(prefix))).toEqual(bsdtar(real(prefix)))
  })

  test.each([
    ['rar3-solid', /is compressed in rar3-solid\.rar/],
    ['rar5-solid', /is compressed in rar5-solid\.rar/],
    ['rar5-psw', /is encrypted in rar5-psw\.rar/],
    ['rar5-hpsw', /is encrypted, and so is its list/],
    ['rar3-comment-hpsw', /is encrypted, and so is its list/]
  ])('%s is refused with the reason', (prefix, reason) => expect(unpack(real(prefix))).rejects.toThrow(reason))
})

describe.each([4, 5] as const)('RAR %i', version => {
  const season = {
    'a.nfo': 'notes',
    'Subs/é.srt': seededBytes(900, 1),
    'E01.mkv': FILM,
    'E02.mkv': seededBytes(9000, 2),
    'z.txt': 'end'
  }

  test.each([
    { volumeSize: Infinity, before: () => 70, after: () => 200 },
    { volumeSize: 4000, naming: 'old' },
    { volumeSize: 4000, naming: 'new', before: number => (number === 0 ? 70 : 0), after: () => 200 }
  ] as const)('several files come out as they went in, and as bsdtar has them: %o', async options => {
    const volumes = makeRar(season, { version, ...options })
    expect(await unpack(shuffled(volumes))).toEqual(digests(season))
    // bsdtar cannot follow a RAR 4 file past the service blocks between its parts.
    if (version === 4 && options.naming === 'new') return
    expect(Object.values(bsdtar(volumes)).sort()).toEqual(Object.values(digests(season)).sort())
  })

  test('listing reads one header, and a seek three, past .r99 and the 128th volume', async () => {
    const volumes = makeRar({ 'film.mkv': FILM }, { version, volumeSize: 250 })
    const names = Object.keys(volumes)
    expect(names.length).toBeGreaterThan(140)
    const { list, touched } = open(shuffled(volumes))
    const [film] = await list()
    expect([...touched]).toEqual(['film.rar'])
    expect(await bytesOf(film, 27_000, 27_000)).toEqual(FILM.subarray(27_000, 27_001))
    expect([...touched]).toEqual(['film.rar', expect.stringMatching(/\.s\d\d$/), names.at(-1)])
    expect((await bytesOf(film)).equals(FILM)).toBe(true)
  })

  test('a first volume with a longer trailer costs one header more', async () => {
    const after = number => (number === 0 ? 9 : 1)
    const { first, touched } = open(makeRar({ 'film.mkv': FILM }, { version, volumeSize: 1000, after }))
    expect(await bytesOf(await first(), 15_000, 15_000)).toEqual(FILM.subarray(15_000, 15_001))
    expect(touched.size).toBe(4)
  })

  test('gives the right bytes, read in any order, whichever volumes have more beside the film', async () => {
    const odd = fc.dictionary(fc.nat(35).map(String), fc.integer({ min: 1, max: 500 }), { maxKeys: 5 })
    const spans = fc.array(fc.tuple(fc.nat(FILM.length - 1), fc.nat(2500)), { minLength: 1, maxLength: 4 })
    const property = fc.asyncProperty(odd, odd, spans, fc.boolean(), async (before, after, spans, isFollowed) => {
      const files = { 'film.mkv': FILM, ...(isFollowed && { 'more.mkv': seededBytes(5000, 3) }) }
      // The first two are left alone: against a longer model, differences in both directions could cancel out.
      const more = sizes => number => (number < 2 ? 0 : (sizes[number] ?? 0))
      const film = await open(
        makeRar(files, { version, volumeSize: 1300, before: more(before), after: more(after) })
      ).first()
      for (const [start, length] of spans) {
        const end = Math.min(FILM.length - 1, start + length)
        expect((await bytesOf(film, start, end)).equals(FILM.subarray(start, end + 1))).toBe(true)
      }
    })
    await fc.assert(property, { seed: version, numRuns: 150 })
  })

  test('gives the right bytes when every volume differs', async () => {
    for (let seed = 0; seed < 40; seed++) {
      const size = number => 1 + Math.floor(40 * seededRandom(`${seed}/${number}`)())
      const film = await open(
        makeRar({ 'film.mkv': FILM }, { version, volumeSize: 1300, before: size, after: size })
      ).first()
      const start = 700 * seed
      expect((await bytesOf(film, start, start + 99)).equals(FILM.subarray(start, start + 100))).toBe(true)
    }
  })

  test.each(['film.rar', 'film.r00', 'film.r03', 'film.r06'])('names %s when it is missing', async name => {
    const volumes = makeRar({ 'film.mkv': FILM }, { version, volumeSize: 4000, after: () => 100 })
    expect(Object.keys(volumes).at(-1)).toBe('film.r06')
    const opening = open(without(volumes, name)).first()
    const problem = await opening.then(film => film.problem).catch(error => error)
    expect(problem.message).toContain(`(${name} is missing from the torrent)`)
  })

  test.each(['compressed', 'encrypted'] as const)('says that a film is %s, and what to do', async marked => {
    const { problem } = await open(makeRar({ 'film.mkv': FILM }, { version, volumeSize: 4000, marked })).first()
    expect(problem.message).toBe(
      `film.mkv is ${marked} in film.rar, so it cannot be streamed; "playhead download" will fetch it.`
    )
  })

  test("another set's volume in the middle is an error, and the film plays up to it", async () => {
    const volumes = makeRar({ 'film.mkv': FILM }, { version, volumeSize: 4000 })
    const other = makeRar({ 'else.mkv': seededBytes(FILM.length, 9) }, { version, volumeSize: 4000 })
    const film = await open({ ...volumes, 'film.r02': other['film.r02'] }).first()
    await expect(bytesOf(film, 13_000, 13_100)).rejects.toThrow('do not fit together')
    expect(await bytesOf(film, 9000, 9100)).toEqual(FILM.subarray(9000, 9101))
  })
})

test("RAR 4's sizes go past 4 GiB", () => {
  const header = Buffer.alloc(41)
  header.set([0x74, 0x02, 0x81, 41], 2)
  header.set([5], 7)
  header.set([7], 11)
  header.set([0x30, 1], 25)
  header.set([1, 0, 0, 0, 2, 0, 0, 0, 0x61], 32)
  expect(RAR4.parse(header)).toMatchObject({ dataLength: 2 ** 32 + 5, length: 2 ** 33 + 7, name: Buffer.from('a') })
})

test('names that only look like one set are told apart', () => {
  const names = [
    'A.Part1.rar',
    'A.Part1.r00',
    'A.Part2.rar',
    'A.Part2.r00',
    'B.PART01.RAR',
    'B.PART02.RAR',
    'c.v64',
    '._d.rar',
    'e.z01',
    'e.zip'
  ]
  const { found } = open(Object.fromEntries(names.map(name => [name, FILM])))
  expect(found.map(({ files }) => files.map(file => file.index))).toEqual([
    [0, 1],
    [2, 3],
    [4, 5],
    [8, 9]
  ])
})

test('a film cut into numbered files is joined', async () => {
  const parts = { 'film.mkv.002': FILM.subarray(20_000), 'film.mkv.001': FILM.subarray(0, 20_000) }
  expect(await unpack(parts)).toEqual(digests({ 'film.mkv': FILM }))
})

test.each([['film.7z'], ['film.7z.001', 'film.7z.002']])('%s is refused unread', async (...names) => {
  const { list, touched } = open(Object.fromEntries(names.map(name => [name, FILM])))
  await expect(list()).rejects.toThrow('is a compressed 7z archive')
  expect(touched.size).toBe(0)
})

describe('ZIP', () => {
  const files = { 'a.nfo': 'notes', 'Été/film.mkv': FILM }

  test.each([[['-0']], [['-0', '-fz']], [['-0', '-fd']], [['-0', '-X']]])(
    'made with %j gives its files',
    async flags => {
      expect(await unpack({ 'film.zip': makeZip(files, flags) })).toEqual(digests(files))
    }
  )

  test("reads a name in DOS's code page", async () => {
    const zip = makeZip({ 'cafX.mkv': FILM }).toString('latin1').replaceAll('cafX', 'caf\x82')
    expect(Object.keys(await unpack({ 'film.zip': Buffer.from(zip, 'latin1') }))).toEqual(['café.mkv'])
  })

  test('says which files are compressed or encrypted, and can unpack the former', async () => {
    const text = 'All work and no play. '.repeat(99)
    const deflated = await open({ 'a.zip': makeZip({ 'film.mkv': text }, ['-9']) }).first()
    expect(deflated.problem.message).toContain('film.mkv is compressed in a.zip')
    expect(String(await deflated.unpack({}))).toBe(text)
    const encrypted = await open({ 'a.zip': makeZip({ 'film.mkv': text }, ['-0', '-P', 'secret']) }).first()
    expect(encrypted.problem.message).toContain('film.mkv is encrypted in a.zip')
  })

  test('unpacks no more than the directory promised', async () => {
    const zip = makeZip({ 'a.srt': Buffer.alloc(5_000_000) }, ['-9'])
    zip.writeUInt32LE(9000, zip.lastIndexOf('PK\x01\x02') + 24)
    await expect((await open({ 'a.zip': zip }).first()).unpack({})).rejects.toThrow('fails its checksum')
  })
})

describe('discs', () => {
  const part = (seed, length = 1000) => seededBytes(length, seed)

  test("a DVD's largest title comes first, joined and without its menu", async () => {
    const dvd = {
      'VIDEO_TS.VOB': part(0),
      'VTS_01_1.VOB': part(1),
      'VTS_02_2.VOB': part(3, 500),
      'VTS_02_0.VOB': part(4, 9000),
      'VTS_02_1.VOB': part(2),
      'VTS_03_1.VOB': part(5, 100)
    }
    const files = Object.fromEntries(Object.entries(dvd).map(([name, bytes]) => [`VIDEO_TS/${name}`, bytes]))
    expect(Object.entries(await unpack(files))).toEqual([
      ['Release.vob', digest(Buffer.concat([part(2), part(3, 500)]))],
      ['Release - Title 1.vob', digest(part(1))]
    ])
    await expect(unpack({ 'VTS_01_1.VOB': part(1), 'VTS_01_3.VOB': part(2) })).rejects.toThrow(
      'VTS_01_2.VOB is missing'
    )
  })

  const clips = { 1: part(1, 4000), 2: part(2, 5000), 3: part(3, 300), 4: part(4, 6000) }
  const bluRay = playlists =>
    Object.fromEntries([
      ...Object.entries(clips).map(([clip, bytes]) => [`BDMV/STREAM/0000${clip}.m2ts`, bytes]),
      ...playlists.map((bytes, number) => [`BDMV/PLAYLIST/0000${number}.mpls`, bytes])
    ])
  const main = makeMpls([
    [2, 0, 1500],
    [2, 1500, 3000],
    [1, 10, 2500]
  ])

  test.each([
    ['a menu that loops', Array(200).fill([3, 0, 60])],
    ['the film with a clip looped after it', [[2, 0, 3000], [1, 10, 2500], ...Array(50).fill([3, 0, 60])]],
    ['a long gallery', [[3, 0, 9000]]],
    ['the largest clip', [[4, 0, 3600]]],
    [
      'a cut whose clips were left out',
      [
        [2, 0, 3000],
        [9, 0, 4000]
      ]
    ]
  ])("a Blu-ray's main title wins over %s", async (_, decoy) => {
    const joined = Buffer.concat([clips[2], clips[1]])
    expect(await unpack(bluRay([makeMpls(decoy), main]))).toEqual({ 'Release.m2ts': digest(joined) })
  })

  const episode = clip => [clip, 0, 1500 + 10 * clip]
  test.each([
    ['by their playlists', [[episode(2)], [episode(4)], [episode(1)]]],
    ['as they are played in a row', [[episode(1)], [episode(2)], [episode(4)], [2, 4, 1].map(episode)]],
    ['once each, and without a clip', [[[3, 0, 400]], [episode(2)], [episode(2)], [episode(4)], [episode(1)]]]
  ])("a Blu-ray's episodes are listed %s", async (_, playlists) => {
    expect(Object.entries(await unpack(bluRay(playlists.map(items => makeMpls(items)))))).toEqual(
      [2, 4, 1].map((clip, place) => [`Release - Title ${place + 1}.m2ts`, digest(clips[clip])])
    )
  })

  test("a Blu-ray's episodes keep the opening that they share", async () => {
    const playlists = [[episode(1)], [[3, 0, 90], episode(1)], [[3, 0, 90], episode(2)]]
    expect(Object.values(await unpack(bluRay(playlists.map(items => makeMpls(items)))))).toEqual(
      [1, 2].map(clip => digest(Buffer.concat([clips[3], clips[clip]])))
    )
  })

  test("a Blu-ray's two documentaries are no episodes beside its film", async () => {
    const playlists = [[episode(1)], [episode(2)], [[4, 0, 6000]]]
    expect(await unpack(bluRay(playlists.map(items => makeMpls(items))))).toEqual({ 'Release.m2ts': digest(clips[4]) })
  })

  test('a Blu-ray with no readable playlist plays its largest clip', async () => {
    expect(await unpack(bluRay([main.subarray(0, 90)]))).toEqual({ 'Release.m2ts': digest(clips[4]) })
  })
})

describe('damage', () => {
  const small = { 'a.nfo': 'notes', 'film.mkv': seededBytes(700), 'b.srt': 'text '.repeat(30) }

  /** A fault in a header is caught by its checksum, so half the time that is put right, and the parser meets the fault. */
  function mendChecksums(bytes: Buffer): void {
    const isFive = bytes[6] === 1
    for (let at = isFive ? 8 : 7, count = 0; count < 2 && at + 7 <= bytes.length; count++) {
      const end = at + (isFive ? 5 + bytes[at + 4] : bytes.readUInt16LE(at + 5))
      if (isFive) bytes.writeUInt32LE(crc32(bytes.subarray(at + 4, end)), at)
      else bytes.writeUInt16LE(crc32(bytes.subarray(at + 2, end)) & 0xffff, at)
      at = end
    }
  }

  test.each([
    ['RAR 4', () => makeRar(small, { version: 4, volumeSize: 250 })],
    ['RAR 5', () => makeRar(small, { version: 5, volumeSize: 250, naming: 'new' })],
    ['ZIP', () => ({ 'a.zip': makeZip(small, ['-n', '.mkv']) })],
    ['ZIP64', () => ({ 'a.zip': makeZip(small, ['-0', '-fz']) })],
    [
      'a playlist',
      () => ({
        'BDMV/PLAYLIST/00000.mpls': makeMpls([
          [1, 0, 9],
          [1, 9, 20]
        ]),
        'BDMV/STREAM/00001.m2ts': small['film.mkv']
      })
    ]
  ])('to %s ends in a refusal or in extents within the files, after little reading', async (name, make) => {
    const intact = Object.entries(make())
    const random = seededRandom(name)
    const below = limit => Math.floor(random() * limit)
    const outcomes = { refused: 0, read: 0 }
    for (let run = 0; run < Number(process.env.FUZZ_RUNS ?? 600); run++) {
      const files = intact.map(([name, bytes]) => [name, Buffer.from(bytes)])
      for (let faults = 1 + below(3); faults > 0; faults--) {
        const file = files[below(files.length)]
        const bytes = file[1]
        const at = below(random() < 0.5 ? Math.min(70, bytes.length) : bytes.length)
        if (random() < 0.1) file[1] = bytes.subarray(0, at + 1)
        else bytes.fill([0, 0x80, 0xff, below(256)][below(4)], at, Math.min(bytes.length, at + 1 + below(2) * below(8)))
        if (name.startsWith('RAR') && random() < 0.5) mendChecksums(file[1])
      }

      const { list, cost } = open(Object.fromEntries(files))
      try {
        for (const member of await list()) {
          const bytes = await (member.unpack?.({}) ?? bytesOf(member))
          if (bytes.length !== member.length)
            throw new Error(`Run ${run} gave ${bytes.length} of ${member.length} bytes.`)
        }
        outcomes.read++
      } catch (error) {
        if (error.code !== 'UNSUPPORTED') throw error
        outcomes.refused++
      }
      expect(cost.reads).toBeLessThan(200)
      expect(cost.bytes).toBeLessThan(10_000)
    }
    expect(Math.min(outcomes.refused, outcomes.read)).toBeGreaterThan(0)
  })
})
