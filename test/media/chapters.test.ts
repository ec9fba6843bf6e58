import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { readChapters } from '../../src/media/chapters.js'
import { readFilmIndex } from '../../src/media/film-index.js'
import { generateFilm, withChapters } from '../support/films.js'
import { run } from '../support/program.js'
import { tempDir } from '../support/temp.js'

const CHAPTERS = [
  { title: 'Recap', start: 0 },
  { title: 'オープニング', start: 2.5 },
  { title: 'Part <A>', start: 11 }
]

async function chaptersIn(bytes: Buffer) {
  const source = { length: bytes.length, read: async (start, end) => bytes.subarray(start, end + 1) }
  return readChapters(source, await readFilmIndex(source))
}

test.each([
  ['Matroska', 'mkv', []],
  ["MP4 with Nero's list", 'mp4', []],
  ["MP4 with Apple's track alone", 'mp4', ['-movflags', 'disable_chpl']],
  ['QuickTime', 'mov', ['-movflags', 'disable_chpl+faststart']]
])('the chapters that ffmpeg writes to %s are read', async (_, container, args) => {
  const film = await generateFilm({ container })
  expect(await chaptersIn(fs.readFileSync(film))).toEqual([])
  expect(await chaptersIn(await withChapters(film, CHAPTERS, args))).toEqual(CHAPTERS)
})

test('of those that mkvpropedit adds at the end, the default edition is read, without what is hidden or too late', async () => {
  const [film, xml] = ['film.mkv', 'chapters.xml'].map(name => path.join(tempDir(), name))
  const atom = (start, more = '') =>
    `<ChapterAtom><ChapterTimeStart>00:00:${start}</ChapterTimeStart>${more}</ChapterAtom>`
  const named = title => `<ChapterDisplay><ChapterString>${title}</ChapterString></ChapterDisplay>`
  const atoms = [atom('09', named('B')), atom('00'), atom('05', '<ChapterFlagHidden>1</ChapterFlagHidden>'), atom('59')]
  const editions = [atom('01', named('Other')), `<EditionFlagDefault>1</EditionFlagDefault>${atoms.join('')}`]
  fs.writeFileSync(
    xml,
    `<?xml version="1.0"?><Chapters>${editions.map(each => `<EditionEntry>${each}</EditionEntry>`).join('')}</Chapters>`
  )
  fs.copyFileSync(await generateFilm(), film)
  await run('mkvpropedit', [film, '--chapters', xml])

  expect(await chaptersIn(fs.readFileSync(film))).toEqual([
    { title: 'Chapter 1', start: 0 },
    { title: 'B', start: 9 }
  ])
})

test('damaged chapters are none, and leave the index whole', async () => {
  const bytes = await withChapters(await generateFilm(), CHAPTERS)
  const title = bytes.indexOf('Recap')
  expect(await chaptersIn(bytes.fill(0, title - 12, title))).toEqual([])
})
