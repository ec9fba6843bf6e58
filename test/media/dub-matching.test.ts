import { expect, test } from 'vitest'
import { mainFile } from '../../src/media/viewing-order.js'
import { matchDubs } from '../../src/media/dub-matching.js'

/** Videos are 300 MB and other files 30 MB, unless a size in MB is given. */
function filesOf(...paths: (string | [string, number])[]) {
  return paths.map((entry, index) => {
    const [path, size] = typeof entry === 'string' ? [entry, /\.(mkv|mp4|avi)$/.test(entry) ? 300 : 30] : entry
    return { index, path: `Release/${path}`, length: size * 1e6 }
  })
}

const EPISODES = ['[G] Show - 01 [1080p].mkv', '[G] Show - 02 [1080p].mkv']

test.each([
  ['Dub/[G] Show - 02 [1080p].mka', 'Dub', undefined],
  ['RUS Sound/[AniTeam]/[G] Show - 02 [1080p].mka', 'Russian, AniTeam', 'ru'],
  ['Sound/Eng/Show 02.ac3', 'English', 'en'],
  ['Озвучка/Студия/Шоу 02 серия.aac', 'Студия', undefined],
  ['[G] Show - 02 [1080p].ger.dts', 'German', 'de'],
  ['[G] Show - 02 [1080p].Commentary.eac3', 'Commentary', undefined],
  ['Audio/Show - 02 [5.1] [0A1B2C3D].flac', 'Dub', undefined],
  ['Audio French/02.m4a', 'French', 'fr']
])('%s is a dub of its episode alone', (path, label, language) => {
  const files = filesOf(...EPISODES, path, path.replace('02', '01'))
  const dubs = matchDubs(files)
  expect(dubs.get(1)).toEqual([{ file: files[2], label, language, isCommentary: label === 'Commentary' }])
  expect(dubs.get(0)).toMatchObject([{ file: files[3] }])
})

test.each(['Audio/English.dts', 'Film.2010.1080p.fr.flac', 'Commentary.ac3'])('%s goes with the only film', path => {
  expect(matchDubs(filesOf('Film.2010.1080p.mkv', path)).get(0)).toHaveLength(1)
})

test.each<[string, Parameters<typeof filesOf>]>([
  ["a season's songs", [...EPISODES, 'Songs/01 - Opening.flac', 'Songs/02 - Ending.flac']],
  ['a soundtrack', ['Film.mkv', 'OST/Film.flac', 'Soundtrack/01.dts']],
  [
    "a concert's songs",
    ['Band - Live.mkv', 'Audio/Band - Live - 01 Intro.mp3', 'Audio/02 It Is Late.mp3', 'Theme.mp3']
  ],
  ['an album with a clip of one song', ['01 Song.flac', '02 Other.flac', '03 Third.flac', ['01 Song.mp4', 20]]],
  ['litter and empty files', ['Film.mkv', '._Film.mka', ['Film.ac3', 0]]],
  ['the dub of an episode that is not there', [...EPISODES, 'Dub/Show - 03.mka']]
])('no dub is found in %s', (_, paths) => expect(matchDubs(filesOf(...paths)).size).toBe(0))

test('lossless dubs that outweigh the picture are no album', () => {
  const dubs = ['A', 'B'].flatMap(team =>
    [1, 2].map(n => [`${team}/Show - 0${n} [${team}].flac`, 900] as [string, number])
  )
  const files = filesOf('Show - 01.mkv', 'Show - 02.mkv', ...dubs)
  expect(mainFile(files)).toBe(files[0])
  expect(
    matchDubs(files)
      .get(0)
      .map(dub => dub.label)
  ).toEqual(['A', 'B'])
})
