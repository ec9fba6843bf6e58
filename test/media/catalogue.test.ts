import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { matchSubtitles } from '../../src/media/subtitle-matching.js'
import { laterEpisodes, mainFile, nextEpisode, viewingOrder } from '../../src/media/viewing-order.js'

/** Each is a path, with its length after a colon unless that is 1000. */
function listing(...entries: string[]) {
  return entries.map((entry, index) => {
    const [path, length = '1000'] = entry.split(':')
    return { index, path, length: Number(length) }
  })
}

const pathsOf = files => files.map(file => file.path)

describe('viewing order', () => {
  test.each([
    [['Show 1.mkv', 'Show 2.mkv', 'show 10.mkv']],
    [['b.S01E02.mkv', 'a.s1e10.mkv', 'Show_S02_E01.mkv', 'Show.S10E01.mkv', 'Show.S00E01.mkv']],
    [['z 1x09 1920x1080.avi', 'a 1x10.avi', 'a 2x01.avi']],
    [['Season 2/9 - Z.mp4', 'Season 2/10 - A.mp4', 'Season 10/1 - B.mp4', 'Specials/1 - C.mp4']],
    [['[Z] Show - 02v2 [1080p].mkv', '[A] Show - 11 [720p].mkv', '[A] Show - 100.mkv', '[A] Show NCOP.mkv']],
    [['Z Episode 3.mkv', 'A Ep.04.mkv', 'B E05.mkv']],
    [['Show.S01E01.x264/zz.mkv', 'Show.S01E02.x264/aa.mkv']],
    [['Show.S01E01.mkv', 'Show.S02E01.mkv', 'Extras/Show.S01E01.Commentary.mkv', 'Extras/Bloopers.mkv']],
    [['A Film - 1999.mkv', 'B Film - 1980.mkv']],
    [['Film.1976.720p.mkv', 'Film.2.1979.720p.mkv']],
    [['[G] Show 01 [F1B2C3D4].mkv', '[F] Show 02v2 [0A1B2C3D].mkv', '[G] Show 10 END [12345678].mkv']],
    [['X TV OVA/X - 01.mkv', 'X TV OVA/X - 02.mkv', 'X TV OVA/OVA/X OVA - 01.mkv']],
    [['Show/Show - 01.mkv', 'Show/Show - 02.mkv', 'Show Zoku/Show Zoku - 01.mkv']],
    [['X 1. Staffel 01.mkv', 'X 1. Staffel 02.mkv', 'X 2. Staffel 01.mkv', 'X 2. Staffel 02.mkv']],
    [['Show - 12.mkv', 'Show - 12.5.mkv', 'Show - 13.mkv']],
    [['Z - 100 Tales - 01 [720p].mkv', 'A - 100 Tales - 02 [720p].mkv']],
    [['Show - 01.mkv', 'Show - 02 - The Final Season.mkv', 'Show - 03.mkv']],
    [['Z Arc/Show - 099.mkv', 'Z Arc/Show - 100.mkv', 'A Arc/Show - 101.mkv', 'A Arc/Show - 1002.mkv']],
    [['Show Staffel 1/Z Folge 9.mkv', 'Show Staffel 1/A Folge 10.mkv', '2. Staffel/Folge 1.mkv']],
    [['Première saison/Épisode 2.mkv', 'Deuxième saison/Épisode 1.mkv', 'Saison 3/Épisode 1.mkv']],
    [['Primera Temporada/Capítulo 2.mkv', '2ª Temporada/Capítulo 1.mkv', 'Show [Cap.301].mkv']],
    [['Первый сезон/Серия 9.avi', 'Шоу 2 сезон 1 серия.avi', 'Сезон 2/10 серия.avi', 'Show.3.sezon.01.seriya.avi']],
    [['番組 第二話.mkv', '番組 第十話.mkv', '番組 第１２話.mkv', '番組 第二十一話.mkv', '番組 第2季/第1話.mkv']],
    [['Show - 01.mkv', 'Show - 02.mkv', 'Show II - 01.mkv', 'Show II - 02.mkv', 'Show III - 01.mkv']],
    [['[Z][Show][01][1080P].mp4', '[A][Show][02][1080P].mp4']],
    [['Season One/01.mkv', 'Season Two/01.mkv', 'Third Season/01.mkv', 'Season IV/01.mkv', 'Final Season/01.mkv']],
    [['News 30.12.2023.mkv', 'News 02.01.2024.mkv', 'News 01.02.2024.mkv', 'A News 2024-03-01.mkv']],
    [['News 12-30-2023.mkv', 'News 01-02-2024.mkv', 'News 02-01-2024.mkv']],
    [['Film Part One.mkv', 'Film Part Two.mkv', 'Film Part Three.mkv']],
    [['Film Part V.mkv', 'Film Part IX.mkv', 'Film Part X.mkv']],
    [['A.S01E01.mkv', 'A.S01E02.mkv', 'A.S02E01.mkv', 'A.S02E02.mkv', 'B.S01E01.mkv', 'B.S01E02.mkv']],
    [['1 Start/01 Step 1.mp4', '2 Next/01 Aside.mp4', '3 End/01 Step 2.mp4']],
    [['Show - 01.mkv', 'Show - 02.mkv', 'Show Movie.mkv', 'OVA/Show OVA - 01.mkv', 'Show NCOP - 01.mkv']],
    [['Show - 01v2.mkv', 'Show - 02.mkv', 'Show - 01.mkv']],
    [['Show.S01E01.REPACK.mkv', 'Show.S01E02.mkv', 'Show.S01E01.720p.mkv']],
    [['CD1/2 b.flac', 'CD1/10 a.flac', 'CD2/1 c.flac']]
  ])('%j, however the torrent lists them', paths => {
    const shuffled = fc.shuffledSubarray(paths, { minLength: paths.length })
    const check = order => void expect(pathsOf(viewingOrder(listing(...order)))).toEqual(paths)
    fc.assert(fc.property(shuffled, check), { seed: 1, numRuns: 10 })
  })

  test.each([
    [['[G] Show - 01.mkv', '[G] Show - 02.mkv', 'BD Extras/[G] Show Vol.01 - Making of.mkv'], 2],
    [['S/Show - 01.mkv', 'S/Show - 02.mkv', 'S/A Show Bonus Disc 2/Talk - 01.mkv'], 2],
    [['Show - 01.mkv', 'Show - 02.mkv', 'BD/Show Vol.01 - Talk.mkv', 'BD/Show Vol.02 - Talk.mkv'], 4],
    [['Show S01 + Extras/Show - 01.mkv', 'Show S01 + Extras/Show - 02.mkv', 'Show S02/Show - 01.mkv'], 3],
    [['La Casa T01E09 Zeta.mkv', 'La Casa T02E01 El regreso.mkv', 'La casa T2 C2 Adiós.mkv'], 3],
    [['Z 2009x01 Pilot.avi', 'A 2009x02.avi', 'A 2010x01 1920x800.avi'], 3],
    [['Street 27-02-25.mkv', 'Street 03-03-25.mkv', 'Street 02-01-26.mkv'], 3],
    [['Street - 12.30.24.mkv', 'Street - 01.02.25.mkv'], 2],
    [['Street 24-12-30.mkv', 'Street 25-01-02.mkv'], 2],
    [['Street 03-11-25.mkv', 'Street 03-12-25.mkv', 'Street 04-01-25.mkv'], 3],
    [['Street 30th December 2024.mkv', 'Street Jan 2, 2025.mkv', 'Street 1.2.2025.mkv', 'Street 20250301.mkv'], 4],
    [['Street 27-2-25.mkv', 'Street 3 Mar 25.mkv', 'Street 01042025.mkv'], 3],
    [['Street 27-02-25/b.mkv', 'Street 03-03-25/a.mkv'], 2],
    [['Show - 01 - 4 July 1976.mkv', 'Show - 02 - 1 May 1945.mkv'], 2],
    [['01.01.01 Z.mp4', '01.01.02 Y.mp4', '01.02.01 X.mp4', '02.01.01 W.mp4', '03.01.01 V.mp4'], 5],
    [['show.101.avi', 'show.s01e02.avi', 'show.103.avi', 'show.s02e01.avi', 'show.202.avi'], 5],
    [['Show.S01E01.mkv', 'Show - 99.mkv', 'Show - 100.mkv', 'Show - 101.mkv'], 4],
    [['F/CD1/film-a.avi', 'F/CD2/film-b.avi'], 2],
    [['F/Disc 1/Dawn.avi', 'F/Disc 2/And dusk.avi'], 2],
    [['film-a.avi', 'film-b.avi'], 2],
    [['003 Types.mp4', '004 Loops - 1.mp4', '005 Loops - 2.mp4', '006 Episode 1 again.mp4'], 4],
    [['Go 003 Types.mp4', 'Go 004 Loops - 1.mp4', 'Go 005 Loops - 2.mp4'], 3],
    [['Section 1 Start/1.1 Hello.mp4', 'Section 2 More/2.1 Call 2024-03-01.mp4', 'Section 2 More/2.2 #10.mp4'], 3],
    [['Season 1/15 - Z.mkv', 'Season 1/16 - 12 Hours.mkv', 'Season 1/17 - 1 Day.mkv'], 3],
    [['Season 1/24 - 01.mkv', 'Season 1/24 - 02.mkv', 'Season 2/24 - 01.mkv'], 3]
  ])('%j opens on the first, and plays %i in a row', (paths, count) => {
    // The later, the larger, so that size cannot pick the first.
    const files = listing(...paths.map((path, place) => `${path}:${1000 + place}`).reverse())
    expect(pathsOf(viewingOrder(files))).toEqual(paths)
    const main = mainFile(files)
    expect(pathsOf([main, ...laterEpisodes(main, files)])).toEqual(paths.slice(0, count))
  })

  test('is that of the paths where they have no pattern in common', () => {
    const paths = ['Arrays.mp4', 'Errors.mp4', 'Loops - 1.mp4', 'Loops - 2.mp4', 'Types.mp4']
    expect(pathsOf(viewingOrder(listing(...paths.toReversed())))).toEqual(paths)
  })

  test.each(['arab', 'arabext', 'deva', 'beng', 'thai', 'mymr'])(
    'reads the digits of the %s system',
    numberingSystem => {
      const { format } = new Intl.NumberFormat('en', { numberingSystem })
      const paths = [1, 2, 9, 10, 21].map(episode => `Show ${format(episode)}.mkv`)
      const files = listing(...paths.toReversed())
      expect(pathsOf(viewingOrder(files))).toEqual(paths)
      expect(mainFile(files)?.path).toBe(paths[0])
    }
  )

  test.each([
    '2nd Season',
    'Second Season',
    'S2',
    'II',
    '2',
    'R2',
    'Zoku',
    'Final Season',
    'Part 2',
    '第二期',
    '(2019)'
  ])('"Show %s" follows "Show", in a folder of its own or not', sequel => {
    for (const pathOf of [
      (title, n) => `Pack/${title}/${title} - ${n}.mkv`,
      (title, n) => `[G] ${title} - ${n} [720p].mkv`,
      (title, n) => `[G] ${title} [BD]/[G] ${title} ${n} [C0FFEE${n}].mkv`,
      (title, n) => `${title} ${n}.mkv`
    ]) {
      const paths = ['Show', `Show ${sequel}`].flatMap(title => ['01', '02', '03'].map(n => pathOf(title, n)))
      const files = listing(...paths.toReversed())
      expect(pathsOf(viewingOrder(files))).toEqual(paths)
      expect(mainFile(files)?.path).toBe(paths[0])
    }
  })

  test.each([
    'OVA/Show OVA - 01.mkv',
    'OVA/Show - 01.mkv',
    'OVA/A Day Off.mkv',
    'Show - 01 (OVA).mkv',
    'Show - OAD1.mkv',
    'Show - SP01.mkv',
    'Show Special - 01.mkv',
    'SPs/Show - 01.mkv',
    'Show NCOP - 01.mkv',
    'Show - 01 NCED.mkv',
    'Show Creditless Opening - 01.mkv',
    'Show OP - 01.mkv',
    'Show PV 01.mkv',
    'Show Menu - 01.mkv',
    '映像特典/Show - 01.mkv'
  ])('%s comes after the episodes', extra => {
    const files = listing(`${extra}:1900`, 'Show - 02.mkv', 'Show - 01.mkv')
    expect(pathsOf(viewingOrder(files))).toEqual(['Show - 01.mkv', 'Show - 02.mkv', extra])
    expect(mainFile(files)?.path).toBe('Show - 01.mkv')
  })

  test.each([
    '._a.mkv',
    'S/._a.mkv',
    '__MACOSX/S/a.mkv',
    '.AppleDouble/a.mkv',
    'S/@eaDir/a.mkv/SYNOVIDEO.mp4',
    '$RECYCLE.BIN/a.mkv',
    '.Trash-1000/a.mkv'
  ])('leaves out the litter %s', litter => {
    const files = listing(`${litter}:5000`, 'S/.hack.mkv')
    expect(pathsOf(viewingOrder(files))).toEqual(['S/.hack.mkv'])
    expect(mainFile(files)?.path).toBe('S/.hack.mkv')
  })

  test("lists an album's clip after its tracks, and no dub among episodes", () => {
    expect(pathsOf(viewingOrder(listing('a.mp4:300', 'c.flac', 'b.flac')))).toEqual(['b.flac', 'c.flac', 'a.mp4'])
    const dubbed = listing('Dub/Show - 01.mka:9000', 'Dub/Show - 02.mka:9000', 'Show - 01.mkv', 'Show - 02.mkv')
    expect(pathsOf(viewingOrder(dubbed))).toEqual(['Show - 01.mkv', 'Show - 02.mkv'])
  })

  test('of any names has each video once, the main file among them', () => {
    const parts = [...'Show,OVA,NCOP,Season,Part,II,第,十,話,S01E02,01,2,2024,v2, - , ,.,/,[,],(,),\\'.split(',')]
    const name = fc.array(fc.constantFrom(...parts), { maxLength: 8 }).map(chosen => `x${chosen.join('')}x.mkv`)
    const check = (names: string[]) => {
      const files = listing(...names)
      expect(pathsOf(viewingOrder(files)).sort()).toEqual(names.toSorted())
      expect(files).toContain(mainFile(files))
    }
    fc.assert(fc.property(fc.uniqueArray(name, { minLength: 1, maxLength: 6 }), check), { seed: 1, numRuns: 300 })
  })

  test('leaves out samples, empty files and what cannot be played', () => {
    const files = listing('Sample/a.mkv:50', 'film-sample.mkv:50', 'Film.MKV', 'film.nfo', 'empty.mp4:0', 'theme.mp3')
    expect(pathsOf(viewingOrder(files))).toEqual(['Film.MKV'])
  })

  test('keeps in their places the short lessons that are named like clips', () => {
    const files = listing('01 Preview.mp4:90', '02 Types.mp4', '03 Sample data.mp4:90', '04 Menus.mp4:90', '05 End.mp4')
    const samples = listing('01 A.mkv', '02 B.mkv', '02 B sample.mkv:9', 'Sample/01 A.mkv:9', 'Sample/02 B.mkv:9')
    expect(viewingOrder(files)).toEqual(files)
    expect(viewingOrder(samples)).toEqual(samples.slice(0, 2))
  })

  test('keeps an episode whose title has the word', () => {
    expect(viewingOrder(listing('S01E01 Pilot.mkv', 'S01E02 The Sample.mkv:900'))).toHaveLength(2)
  })
})

test.each([
  ['the largest video', ['a.mkv:10', 'b.bin:9000', 'c.mp4:20'], 'c.mp4'],
  ['a disc image beside clips', ['a.mkv:10', 'b.iso:9000', 'c.mp4:20'], 'b.iso'],
  ['the first episode', ['S01E10.mkv:1200', 'S01E02.mkv:1100', 'S01E01.sample.mkv:20', 'S01E01.mkv'], 'S01E01.mkv'],
  ['an episode before a long extra', ['Extras/Making of.mkv:5000', 'E02.mkv', 'E01.mkv'], 'E01.mkv'],
  ['a film before its serial extras', ['Diary E01.mkv:90', 'Diary E02.mkv:90', 'Film.mkv'], 'Film.mkv'],
  ['the first part', ['Film.XviD.CD2.avi:701', 'Film.XviD.CD1.avi:700'], 'Film.XviD.CD1.avi'],
  ['the first lesson', ['c/02 Setup.mp4:900', 'c/01 Intro.mp4:100'], 'c/01 Intro.mp4'],
  ['the better of two copies', ['Film.720p.mkv', 'Film.1080p.mkv:2000'], 'Film.1080p.mkv'],
  ['the first track of an album', ['2 b.flac:2000', '1 a.flac', 'cover.jpg:9000'], '1 a.flac'],
  ['no resource fork', ['._Show.S01E01.mkv:4', 'Show.S01E01.mkv', 'Show.S01E02.mkv'], 'Show.S01E01.mkv'],
  [
    'the first by fansub numbering',
    ['[G] Show 02 [0A1B2C3D].mkv:1100', '[G] Show 01 [F1B2C3D4].mkv'],
    '[G] Show 01 [F1B2C3D4].mkv'
  ],
  ['the first of a later batch', ['Show 14 Rain.mkv:1100', 'Show 13 Sun.mkv'], 'Show 13 Sun.mkv'],
  ['the first of a series of OVAs', ['Show OVA 2.mkv:1100', 'Show OVA 1.mkv', 'Notes.mkv:9'], 'Show OVA 1.mkv'],
  ['an episode of a show with a word for extras', ['Mr Ed E01.mkv', 'Mr Ed E02.mkv', 'Reunion.mkv'], 'Mr Ed E01.mkv'],
  ['the first Roman part', ['Film Part II.mkv:1100', 'Film Part I.mkv'], 'Film Part I.mkv'],
  ['the first part, in folders', ['CD2/film.avi:1100', 'CD1/film.avi'], 'CD1/film.avi'],
  [
    'the better sound',
    ['Film DD 2.0.mkv', 'Film DD 5.1.mkv:1100', 'Film 720.mkv', 'Film 1080.mkv:2000'],
    'Film 1080.mkv'
  ],
  ['a film before its many extras', ['Film.mkv', ...[1, 2, 3, 4, 5].map(n => `Diary 0${n}.mkv:300`)], 'Film.mkv'],
  ['a film before its featurettes', ['Film.mkv', ...[1, 2, 3].map(n => `Film Featurette - 0${n}.mkv:400`)], 'Film.mkv'],
  ['a film before its specials', ['Film.mkv', 'Specials/01 A.mkv:600', 'Specials/02 B.mkv:600'], 'Film.mkv'],
  ['track 1 before a clip', ['A/promo.mp4:900', 'A/02 b.flac', 'A/01 a.flac', 'A/._01 a.flac:4'], 'A/01 a.flac'],
  ['track 1 of disc 1', ['A/Song.mp4:300', 'A/CD2/01.flac', 'A/CD1/01.flac'], 'A/CD1/01.flac'],
  ['track 1 of a soundtrack album', ['X OST/01.flac', 'X OST/02.flac', 'X OST/Video/Song.mkv:500'], 'X OST/01.flac'],
  [
    'a film before its soundtrack',
    ['F/Film.mkv', 'F/Soundtrack/01.flac:2000', 'F/Soundtrack/02.flac:2000'],
    'F/Film.mkv'
  ],
  ['a film before a folder of music', ['F/Film.mkv', 'F/Music/01.flac:900', 'F/Music/02.flac:900'], 'F/Film.mkv'],
  ['a film before its dubs', ['Film.mkv', 'Film.rus.flac:900', 'Film.ukr.flac:900', 'Commentary.ac3:1100'], 'Film.mkv'],
  ['the largest file, failing all that', ['a.txt', 'b.iso:2000'], 'b.iso'],
  ['nothing, of nothing', [], undefined]
])('the main file is %s', (_, entries, expected) => {
  expect(mainFile(listing(...entries))?.path).toBe(expected)
})

test('the order follows a list that grows, and a caller cannot disturb that of a frozen one', () => {
  const files = listing('E02.mkv', 'E03.mkv', 'E01.mkv')
  const growing = files.slice(0, 2)
  expect(mainFile(growing)).toBe(files[0])
  growing.push(files[2])
  expect(mainFile(growing)).toBe(files[2])
  Object.freeze(files)
  viewingOrder(files).reverse()
  expect(viewingOrder(files)).toEqual([files[2], files[0], files[1]])
})

test('the next episode crosses seasons, and is never a sample or an extra', () => {
  const files = listing('S02E01.mkv', 'S01E10.mkv', 'S01E09.mkv', 'S01E10.sample.mkv:9', 'Extras/x.mkv', 'a.srt')
  expect(files.map(file => nextEpisode(file, files)?.path)).toEqual([
    undefined,
    'S02E01.mkv',
    'S01E10.mkv',
    undefined,
    undefined,
    undefined
  ])
})

test.each([
  ['a season', ['S01E01.mkv', 'S01E02.mkv', 'S02E01.mkv', 'S00E01.mkv', 'Extras/x.mkv'], 3],
  ['an album', ['Intro.flac', 'Song.flac', 'promo.mp4:9'], 1],
  ['a film in parts', ['Film CD1.avi', 'Film CD2.avi', 'Other.avi'], 1],
  ['a film in two sizes', ['Film.720p.mkv', 'Film.1080p.mkv'], 0],
  ['an extra', ['Extras/a.mkv', 'Extras/b.mkv', 'Film.mkv'], 0]
])('what a player goes on to unasked, from the first file of %s', (_, paths, count) => {
  const files = listing(...paths)
  expect(laterEpisodes(files[0], files)).toEqual(files.slice(1, 1 + count))
})

describe('subtitles', () => {
  test.each([
    ['by stem', ['Ep 1.mkv', 'Ep 10.mkv', 'ep 1.SRT', 'Ep 10.en.ass'], { 0: [2], 1: [3] }],
    ['by the longest stem', ['Alien.mkv', 'Alien 3.mkv', 'Alien 3.en.srt', 'Alien.en.srt'], { 0: [3], 1: [2] }],
    ['in Subs/', ['F/Film.mp4', 'F/sample.mp4:9', 'F/Subs/2_English.srt', 'F/Subs/3_French.srt'], { 0: [2, 3] }],
    [
      'in Subs/<video>/',
      ['One.mp4', 'Two.mp4', 'Subs/Two/2_English.srt', 'Subs/One/2_English.srt'],
      { 0: [3], 1: [2] }
    ],
    ['by episode', ['X.S01E01.720p.mkv', 'X.S01E02.720p.mkv', 'Subs/X 1x02.srt', 'Subs/X 1x03.srt'], { 1: [2] }],
    ['by folder, where names repeat', ['A/01.mkv', 'B/01.mkv', 'B/01.srt', 'A/Subs/01.srt'], { 0: [3], 1: [2] }],
    ['to each film of a collection', ['A/a.mkv', 'B/b.mkv', 'B/English.srt'], { 1: [2] }],
    ['to no video if it could be any', ['One.mkv', 'Two.mkv', 'English.srt'], {}],
    ['to no other episode', ['X.S01E01.mkv', 'X.S01E02.srt'], {}],
    [
      'by a bare number',
      ['[G] X 01 [AB].mkv', '[G] X 02 [CD].mkv', 'Subs/X 02.ass', 'Subs/X 01.ass'],
      { 0: [3], 1: [2] }
    ],
    ['to the episode and not the OVA', ['X - 01.mkv', 'X OVA - 01.mkv', 'Subs/Y - 01.ass'], { 0: [2] }],
    [
      'as MicroDVD, VobSub and PGS',
      ['a.avi', 'a.pl.sub', 'a.SUB', 'a.idx', 'a.en.sub:9000000', 'a.sup'],
      { 0: [1, 3, 5] }
    ],
    [
      'to their own season',
      ['Season 2/Episode 01.mkv', 'Subs/Season 1/Episode 01.srt', 'Subs/S02/Episode 01.srt'],
      { 0: [2] }
    ],
    [
      'by season, where names repeat',
      ['Season 1/a.mkv', 'Season 2/a.mkv', 'Subs/S2/a.srt', 'Subs/S1/a.srt'],
      { 0: [3], 1: [2] }
    ],
    ['whatever seasons the torrent is named for', ['X S01-S02/Season 2/a.mkv', 'X S01-S02/Subs/a.srt'], { 0: [1] }],
    ['in a tree like the videos', ['Video/A/a.mkv', 'Video/B/a.mkv', 'Subs/en/B/a.srt'], { 1: [2] }],
    ['to no namesake further down', ['A/a.mkv', 'A/B/a.mkv', 'A/a.srt'], { 0: [2] }],
    ['to each size of a film', ['720p/a.mkv', '1080p/a.mkv', 'Subs/a.srt'], { 0: [2], 1: [2] }],
    ['by episode and title', ['X - 01 [a].mkv', 'X II - 01 [a].mkv', 'Subs/[b] X II - 01.srt'], { 1: [2] }],
    ['across ways to number', ['X.S01E02.mkv', 'X.S02E02.mkv', 'Subs/X.102.srt', 'Subs/X.202.srt'], { 0: [2], 1: [3] }],
    [
      'as SAMI, TTML and plain text',
      ['A B.avi', 'A B.txt', 'A B.smi', 'A B.ttml', 'Subs/x.txt', 'Polish.txt'],
      { 0: [2, 3, 1, 4, 5] }
    ],
    [
      'unless they are notes',
      ['A B.avi', 'README.txt', 'A B.nfo.txt', 'Subs/Read me.txt', 'A site.txt', 'Do it.txt'],
      {}
    ],
    ['unless they are litter', ['a.mkv', '._a.srt', '__MACOSX/a.srt'], {}],
    ['unless empty or of another format', ['a.mkv', 'a.srt:0', 'a.idx', 'a.nfo'], {}]
  ])('are matched %s', (_, entries, expected) => {
    const matches = [...matchSubtitles(listing(...entries))]
    expect(Object.fromEntries(matches.map(([video, found]) => [video, found.map(({ file }) => file.index)]))).toEqual(
      expected
    )
  })

  test.each([
    ['The Italian Job.srt', undefined, 'The Italian Job'],
    ['The Italian Job.de.srt', 'de', 'German'],
    ['The.Italian.Job.ger.forced.srt', 'de', 'German (forced)'],
    ['The Italian Job.en.hi.srt', 'en', 'English (SDH)'],
    ['The Italian Job.hi.srt', 'hi', 'Hindi'],
    ['The Italian Job.pt-BR.srt', 'pt-BR', 'Brazilian Portuguese'],
    ['The Italian Job.chs.ass', 'zh-Hans', 'Simplified Chinese'],
    ['Subs/14_Polish.srt', 'pl', 'Polish'],
    ['Subs/Français.srt', 'fr', 'French'],
    ['Subs/rus/The Italian Job.srt', 'ru', 'Russian'],
    ['RUS Subs [Team]/Full/The Italian Job.srt', 'ru', 'Russian'],
    ['Subs/commentary.srt', undefined, 'commentary']
  ])('%s is in %s', (path, language, label) => {
    const files = listing('The Italian Job.mkv', path)
    expect(
      matchSubtitles(files)
        .get(0)
        .map(found => [found.language, found.label])
    ).toEqual([[language, label]])
  })

  test.each([
    [
      ['RUS Subs/North/Film.ass', 'RUS Subs/South/Film.ass'],
      ['Russian, North', 'Russian, South']
    ],
    [
      ['Subs/North/Film.ass', 'Subs/South/Film.ass'],
      ['North', 'South']
    ],
    [
      ['Film.en.srt', 'Film.en.signs.srt'],
      ['English', 'English, signs']
    ],
    [
      ['Film.en.srt', 'Film.en.sup'],
      ['English, SRT', 'English, PGS']
    ],
    [
      ['Film.en.srt', 'Film.eng.srt'],
      ['English #1', 'English #2']
    ]
  ])('%j are told apart as %j', (paths, labels) => {
    const found = matchSubtitles(listing('Film.mkv', ...paths)).get(0)
    expect(found.map(({ label }) => label)).toEqual(labels)
  })

  test.each([
    ['their own names', i => [`Season ${i % 50}/Show ${i}.mkv`, `Season ${i % 50}/Show ${i}.en.srt`]],
    ['one name', i => [`${i}/video.mp4`, `${i}/video.srt`]],
    ['one name, in two trees', i => [`Video/${i}/video.mp4`, `Subs/${i}/video.srt`]]
  ])('find their own among thousands of videos with %s', (_, pairOf) => {
    const matches = matchSubtitles(listing(...Array.from({ length: 2500 }, (_, i) => pairOf(i)).flat()))
    expect(matches.size).toBe(2500)
    expect([...matches].filter(([video, [first, second]]) => first.file.index !== video + 1 || second)).toEqual([])
  })

  test('go with none of many videos that they fit equally', () => {
    const paths = Array.from({ length: 20 }, (_, i) => `${i}/video.mp4`)
    expect(matchSubtitles(listing(...paths, 'Subs/video.srt')).size).toBe(0)
  })
})
