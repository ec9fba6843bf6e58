import { expect, test } from 'vitest'
import { nextStart, previousStart, skippablesOf } from '../../public/player/chapters.js'
import { likeliest } from '../../public/player/track-matching.js'

/** Like "en:English, SDH". */
function trackOf(text: string) {
  const [language, label] = text.split(':')
  return { language: language || undefined, label }
}

test.each([
  ['en:English, Full [A]', ['en:English, Signs & Songs', 'de:German', 'en:English, Dialogue'], 2],
  ['en:English, Signs', ['en:English, Full + Songs', 'en:English, forced'], 1],
  ['en:English, Signs', ['en:English'], -1],
  ['en:English (SDH)', ['en:English', 'en:English, CC'], 1],
  ['en:English (SDH)', ['en:English, forced', 'en:English'], 1],
  ['ja:Japanese, 5.1', ['en:English, 5.1', 'ja:Japanese, Commentary', 'ja:Japanese, FLAC 2.0'], 2],
  ['ru:Russian, LostFilm 2.0', ['ru:Russian, Kubik 5.1', 'ru:Russian, MVO LostFilm'], 1],
  ['pt-BR:Brazilian Portuguese', ['pt:Portuguese', 'pt-BR:Português'], 1],
  ['es-419:Latino', ['fr:French', 'es:Spanish'], 1],
  ['de:German, DTS', [':English', ':Deutsch'], 1],
  [':English', ['fr:French', 'en:English, Full'], 1],
  [':Track 3', [':Track 4'], -1],
  ['fr:Track 3', ['de:Track 3'], -1]
])('after %s, of %j the viewer gets number %i', (last, labels, expected) => {
  const tracks = labels.map(trackOf)
  expect(tracks.indexOf(likeliest(tracks, trackOf(last), []))).toBe(expected)
})

test("the server's languages count in their order, and only where the viewer's own choice is missing", () => {
  const tracks = ['en:English, forced', 'en:English', 'ja:Japanese'].map(trackOf)
  expect(likeliest(tracks, null, ['de', 'en-GB', 'ja'])).toBe(tracks[1])
  expect(likeliest(tracks, trackOf('ja:日本語'), ['en'])).toBe(tracks[2])
  expect(likeliest(tracks, trackOf('fr:French'), ['ja'])).toBe(tracks[2])
})

const chaptersOf = (...titles: string[]) => titles.map((title, place) => ({ title, start: 10 * place }))

test.each([
  [
    'opening',
    ['OP', 'OP2', 'Opening', '02. Opening Credits', 'Opening - "Gurenge"', 'Intro', 'Title Sequence', 'オープニング']
  ],
  ['recap', ['Recap', 'Previously on Lost', 'Previously…', 'Chapter 1: Recap']],
  [undefined, ['Opening Night', 'Operation', 'Chapter 02', 'Introducing Bob', 'Recapture', 'Ending', 'Part A']]
])('chapters that count as %s', (kind, titles) => {
  for (const title of titles) expect(skippablesOf(chaptersOf(title, 'Story'))[0]?.kind, title).toBe(kind)
})

test('beside an opening, an intro is part of the story, and a last chapter has nothing to skip to', () => {
  expect(skippablesOf(chaptersOf('Intro', 'OP', 'Part A', 'Recap'))).toEqual([{ kind: 'opening', start: 10, end: 20 }])
})

test("a step back goes to the chapter's own start, and from there to the one before", () => {
  const chapters = chaptersOf('a', 'b', 'c')
  expect([15, 10.5, 1].map(time => previousStart(chapters, time))).toEqual([10, 0, 0])
  expect([0, 9.9, 20].map(time => nextStart(chapters, time))).toEqual([10, 20, undefined])
})
