import { expect, test } from 'vitest'
import { Finder } from '../../public/common/finder.js'

const find = (names: string[], query: string) => new Finder().find(names, name => name, query)

test.each([
  [
    'Season 2',
    [
      'Show Season 2',
      'Show.S02.1080p',
      'Show.s02e05',
      'Show 2x05',
      'Show 2nd Season',
      'Show Season Two',
      'Show S01-S03',
      'Show Seasons 1-3/Season 02/a'
    ],
    [
      'Show Season 1 (2012)',
      'Show Season 12',
      'Show Season 20',
      'Show.S01E02',
      'Show Season 1 - 02',
      'Show 2 Season 1',
      'Show Seasons 1-3/Season 1/2.mkv',
      'Film 2x264'
    ]
  ],
  [
    'show s2e5',
    ['Show.S02E05', 'Show 2x05', 'Show/Season 2/05 Title', 'Show S02E04-E06'],
    ['Show.S02E15.x265', 'Show.S05E02', 'Other.S02E05']
  ],
  ['episode 3', ['Show.S01E03', 'Show - 03', 'Show Ep.3'], ['Show.S03E01', 'Show - 13']],
  ['amelie', ['Amélie', 'Ame\u0301lie', 'ＡＭＥＬＩＥ'], ['Amelia']],
  ['Amélie', ['Amelie.2001'], ['Emilie']],
  ['strasse lodz', ['Straße in Łódź'], ['Lodz']],
  ['oceans eleven', ["Ocean's.Eleven", 'Ocean’s_Eleven', 'Ocean s Eleven', 'Oceans 11'], ["Ocean's.Twelve.2011"]],
  ["ocean's 11", ['Oceans.Eleven'], ['Oceans.8.2011']],
  ['spiderman', ['Spider-Man', 'Spider.Man'], ['Spider']],
  ['spider man', ['Spiderman'], ['Batman']],
  ['swat', ['S.W.A.T.2003'], ['Dogs.Water']],
  ['rocky 2', ['Rocky II', 'Rocky.2.1979'], ['Rocky III 2160p', 'Rocky.1976.x264']],
  ['tom and jerry', ['Tom & Jerry'], ['Tom']],
  ['108', ['Film.1080p'], ['Film.2108']],
  ['ЕЛКИ', ['Ёлки 2010'], ['Волки']],
  ['千尋', ['千と千尋の神隠し'], ['千と']],
  ['(*', ['a (*) b'], ['a b']]
])('%s finds what a person means', (query, meant, others) => {
  expect(find([...others, ...meant], query)).toEqual(meant)
})
