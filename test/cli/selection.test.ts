import { expect, test } from 'vitest'
import { selectFiles } from '../../src/cli/selection.js'

const files = [
  'Show/Season 1/Show.S01E01.mkv',
  'Show/Season 1/Show.S01E02.mkv',
  'Show/Season 1/Show.S01E10.MKV',
  'Show/Extras/[Group] Making of (2020) + more.mp4',
  'Show/.nfo'
].map((path, index) => ({ index, path, length: 1 }))

test.each([
  [['1'], [1]],
  [['3-4,0'], [0, 3, 4]],
  [['2-'], [2, 3, 4]],
  [['*.mkv'], [0, 1, 2]],
  [['*e0[2-9]*'], [1]],
  [['*E{01,10}*'], [0, 2]],
  [['Season 1'], [0, 1, 2]],
  [['extras/'], [3]],
  [['Extras/*.mp4'], [3]],
  [['[Group] Making of (2020) + more.mp4'], [3]],
  [['[Group]*'], [3]],
  [['*(2020) +*'], [3]],
  [
    ['*nfo', '0', '0-0'],
    [0, 4]
  ]
])('%j selects %j', async (patterns, indexes) => {
  expect((await selectFiles(files, patterns)).map(file => file.index)).toEqual(indexes)
})

test.each([
  ['5', 'There is no file 5, as this torrent has files 0 to 4'],
  ['0-99999999999', 'There is no file 99999999999'],
  ['3-1', 'write 1-3'],
  ['*.avi', 'No file matches "*.avi"'],
  ['[', 'No file matches "["'],
  ['/', 'No file matches "/"']
])('%s is refused', async (pattern, message) => {
  await expect(selectFiles(files, ['0', pattern])).rejects.toThrow(message)
})
