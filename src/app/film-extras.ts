// What comes with a film beside its tracks: chapters and fonts. Neither may hold up its picture.
import { setTimeout as sleep } from 'node:timers/promises'
import { unlessAborted } from '../common/on-abort.js'
import type { Chapter } from '../media/chapters.js'
import type { FilmIndex } from '../media/film-index.js'
import { byteSourceOf } from '../playback/prefetch.js'
import type { Film } from './film.js'

/** They are due after the first pieces, and are left out of an answer for as long as they are later than this. */
const CHAPTERS_DEADLINE_MS = 2000

const chapterReads = new WeakMap<Film, Promise<Chapter[] | undefined>>()

/** Undefined while they are in a piece that is slow to come. They are read once for all callers. */
export function chaptersOf(film: Film, index: FilmIndex, signal: AbortSignal): Promise<Chapter[] | undefined> {
  let soon = chapterReads.get(film)
  if (!soon) {
    const source = byteSourceOf(film.file, CHAPTERS_DEADLINE_MS)
    const reading = import('../media/chapters.js')
      .then(({ readChapters }) => readChapters(source, index, film.handle.signal))
      .then(
        chapters => {
          chapterReads.set(film, Promise.resolve(chapters))
          return chapters
        },
        // After a failure of the disk, say, the next caller tries again.
        () => void chapterReads.delete(film)
      )
    soon = Promise.race([reading, sleep(CHAPTERS_DEADLINE_MS, undefined, { ref: false })])
    chapterReads.set(film, soon)
  }
  return unlessAborted(soon, signal)
}
