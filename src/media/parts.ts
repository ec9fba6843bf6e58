// Which videos without an episode's number are parts of one work: a film on two discs, or the lessons of a course.

import { mapInSteps, type Steps } from '../common/work.js'
import { append, folderOf, largestOf, splitPath, stemOf, totalLength, type ListedFile } from './file-names.js'
import { withDigits } from './numerals.js'

const LESSON = /^[[(#]?(?:\d{1,3}|0\d{3})(?:\.\d\d?)*(?![\da-z])|^0\d+/i
const SECTION = /(?<=^|\/)(?:(?:section|chapter|module|week|day|unit|lesson|lecture)[ ._-]*)?\d{1,3}[ ._-][^/]*/gi
const DISC_FOLDER = /(?<![a-z])(?:cd|dis[ck]|dvd|part|side)[ ._-]*(?:\d\d?|[a-d])(?![a-z\d])/i
/** "film-a.avi" and "Film Side B [x].avi". */
const PART_LETTER = /[ ._-][a-d](?=\.\w+$)|(?<![a-z])(?:cd|dis[ck]|dvd|part|side)[ ._-]*[a-d](?![a-z\d])/gi
/** Lessons make a course if they are this much of the videos, and no one of them is. */
const COURSE_SHARE = 2 / 3

/** Those whose names begin with a number that is theirs alone, among others in their folder that do. */
export function lessonsAmong(videos: readonly ListedFile[]): Set<ListedFile> {
  const byFolder = new Map<string, Map<string, ListedFile[]>>()
  for (const video of videos) {
    const number = LESSON.exec(stemOf(video))?.[0]
    if (number === undefined) continue
    const byNumber = byFolder.get(folderOf(video)) ?? new Map<string, ListedFile[]>()
    byFolder.set(folderOf(video), byNumber)
    append(byNumber, number, video)
  }
  const numbered = [...byFolder.values()].flatMap(byNumber => (byNumber.size > 1 ? [...byNumber.values()] : []))
  return new Set(numbered.flatMap(files => (files.length === 1 ? files : [])))
}

/** A key for each video, which is the same for the parts of one work. */
export function* worksOf(videos: readonly ListedFile[]): Steps<Map<ListedFile, string>> {
  const lessons = videos.filter(video => LESSON.test(stemOf(video)))
  const most = totalLength(videos) * COURSE_SHARE
  if (totalLength(lessons) > most && (largestOf(lessons)?.length ?? 0) <= most) {
    return new Map(videos.map(video => [video, 'course']))
  }
  const counts = new Map<string, number>()
  for (const video of videos) counts.set(folderOf(video), (counts.get(folderOf(video)) ?? 0) + 1)
  return new Map(
    yield* mapInSteps(videos, (video): [ListedFile, string] => {
      // The only video of "CD1" goes with that of "CD2", whatever their names.
      const isDisc = counts.get(folderOf(video)) === 1 && DISC_FOLDER.test(splitPath(video.path).folders.at(-1) ?? '')
      return [video, partPattern(isDisc ? folderOf(video) : video.path)]
    })
  )
}

/** The same for "CD1" and "CD2", or "01 Intro" and "02 Setup". "720p" and "1080p" are two copies of one film, and no parts. */
function partPattern(path: string): string {
  return withDigits(path)
    .replace(/[[(][\da-f]{8}[\])]/gi, '')
    .replace(SECTION, '#')
    .replace(PART_LETTER, '#')
    .replace(/(?<![\dxh]|h\.)\d{1,3}(?![\dpk])/gi, '#')
}
