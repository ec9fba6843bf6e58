import type { Film } from '../../src/http/api/types.js'

export type Chapter = NonNullable<Film['chapters']>[number]

/** A chapter that viewers of a series have seen before. */
export interface Skippable {
  kind: 'opening' | 'recap'
  start: number
  end: number
}

const OPENING =
  'op|ncop|opening(?: (?:credits?|titles?|theme|song|sequence|animation))?|(?:main|opening) titles?|title sequence|' +
  'theme(?: song)?|générique(?: de début| d.ouverture)?|vorspann|sigla(?: iniziale)?|abertura|cabecera|' +
  'オープニング|опенинг|заставка|片[头頭]曲?|오프닝'
const INTRO = 'intro(?: (?:credits|song|theme|sequence))?'
const RECAP = 'recap|previously(?: on\\b.*)?|(?:the )?story so far|précédemment|was bisher geschah|(?:前回の)?あらすじ'
/** A seek may end a little before the time that was asked for. */
const SLACK_SECONDS = 0.25
/** Later in a chapter than this, a step back goes to its own start. */
const RESTART_SECONDS = 3

/** The name has to be the whole title, but for numbers and a song's name: "Opening Night" is part of the story. */
function isNamed(names: string, { title }: Chapter): boolean {
  const bare = title.normalize('NFKC').replace(/^(?:chapter)?[\s\d.:)-]*/i, '')
  return new RegExp(`^(?:${names})[\\s\\d.!…]*(?:$|[:("“「[]|\\s[-–—]\\s)`, 'i').test(bare)
}

export function skippablesOf(chapters: readonly Chapter[]): Skippable[] {
  // Beside an opening, "Intro" is the scene before it.
  const opening = chapters.some(chapter => isNamed(OPENING, chapter)) ? OPENING : INTRO
  return chapters.flatMap((chapter, place) => {
    const kind = isNamed(opening, chapter) ? 'opening' : isNamed(RECAP, chapter) ? 'recap' : undefined
    const next = chapters[place + 1]
    return kind && next ? { kind, start: chapter.start, end: next.start } : []
  })
}

export function chapterAt<Part extends { start: number }>(chapters: readonly Part[], time: number): Part | undefined {
  return chapters.findLast(({ start }) => start <= time + SLACK_SECONDS)
}

export function nextStart(chapters: readonly Chapter[], time: number): number | undefined {
  return chapters.find(({ start }) => start > time + SLACK_SECONDS)?.start
}

export function previousStart(chapters: readonly Chapter[], time: number): number | undefined {
  return chapters.length > 0 ? (chapterAt(chapters, time - RESTART_SECONDS)?.start ?? 0) : undefined
}
