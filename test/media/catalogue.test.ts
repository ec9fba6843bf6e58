import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { mainFile, matchSubtitles, nextEpisode, subtitlesFor, viewingOrder } from '../../src/media/catalogue.js'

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
    [['CD1/2 b.flac', 'CD1/10 a.flac', 'CD2/1 c.flac']]
  ])('%j, however the torrent lists them', paths => {
    const shuffled = fc.shuffledSubarray(paths, { minLength: paths.length })
    const check = order => void expect(pathsOf(viewingOrder(listing(...order)))).toEqual(paths)
    fc.assert(fc.property(shuffled, check), { seed: 1, numRuns: 10 })
  })

  test('leaves out samples, empty files and what cannot be played', () => {
    const files = listing('Sample/a.mkv:50', 'film-sample.mkv:50', 'Film.MKV', 'film.nfo', 'empty.mp4:0', 'theme.mp3')
    expect(pathsOf(viewingOrder(files))).toEqual(['Film.MKV'])
  })

  test('keeps an episode whose title has the word', () => {
    expect(viewingOrder(listing('S01E01 Pilot.mkv', 'S01E02 The Sample.mkv:900'))).toHaveLength(2)
  })
})

test.each([
  ['the largest video', ['a.mkv:10', 'b.iso:9000', 'c.mp4:20'], 'c.mp4'],
  ['the first episode', ['S01E10.mkv:1200', 'S01E02.mkv:1100', 'S01E01.sample.mkv:20', 'S01E01.mkv'], 'S01E01.mkv'],
  ['an episode before a long extra', ['Extras/Making of.mkv:5000', 'E02.mkv', 'E01.mkv'], 'E01.mkv'],
  ['a film before its serial extras', ['Diary E01.mkv:90', 'Diary E02.mkv:90', 'Film.mkv'], 'Film.mkv'],
  ['the first part', ['Film.XviD.CD2.avi:701', 'Film.XviD.CD1.avi:700'], 'Film.XviD.CD1.avi'],
  ['the first lesson', ['c/02 Setup.mp4:900', 'c/01 Intro.mp4:100'], 'c/01 Intro.mp4'],
  ['the better of two copies', ['Film.720p.mkv', 'Film.1080p.mkv:2000'], 'Film.1080p.mkv'],
  ['the first track of an album', ['2 b.flac:2000', '1 a.flac', 'cover.jpg:9000'], '1 a.flac'],
  ['the largest file, failing all that', ['a.txt', 'b.iso:2000'], 'b.iso'],
  ['nothing, of nothing', [], undefined]
])('the main file is %s', (_, entries, expected) => {
  expect(mainFile(listing(...entries))?.path).toBe(expected)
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
    ['Subs/commentary.srt', undefined, 'commentary']
  ])('%s is in %s', (path, language, label) => {
    const files = listing('The Italian Job.mkv', path)
    expect(subtitlesFor(files[0], files).map(found => [found.language, found.label])).toEqual([[language, label]])
  })

  test('find their own among thousands of videos', () => {
    const names = Array.from({ length: 2500 }, (_, i) => `Show/Season ${i % 50}/Show ${i}`)
    const matches = matchSubtitles(listing(...names.flatMap(name => [`${name}.mkv`, `${name}.en.srt`])))
    expect(matches.size).toBe(2500)
    expect([...matches].filter(([video, [first, second]]) => first.file.index !== video + 1 || second)).toEqual([])
  })
})
