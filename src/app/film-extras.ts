// What comes with a film beside its tracks: chapters and fonts. Neither may hold up its picture.
import { setTimeout as sleep } from 'node:timers/promises'
import { unlessAborted } from '../common/on-abort.js'
import { LAST_DEADLINE } from '../common/settings.js'
import { MiB } from '../common/units.js'
import type { ByteSource, Span } from '../media/byte-source.js'
import { isLitter } from '../media/file-names.js'
import type { Chapter, FilmIndex } from '../media/film-index.js'
import { unlessDamaged } from '../media/index-search.js'
import { byteSourceOf } from '../playback/prefetch.js'
import type { Film } from './film.js'

/** They are due after the first pieces, and are left out of an answer for as long as they are later than this. */
const CHAPTERS_DEADLINE_MS = 2000

const FONT_NAME = /\.(ttf|otf|ttc|otc|woff2?)$/i
const FONT_TYPE = /font|opentype|truetype/i
/** One with all of Chinese and Japanese comes near this. */
const MAX_FONT_BYTES = 32 * MiB
/** A browser holds them all in memory. */
const MAX_FONTS_BYTES = 128 * MiB

interface Font {
  source: ByteSource
  span: Span
}

const chapterReads = new WeakMap<Film, Promise<Chapter[] | undefined>>()
/** Each font's header lies behind the font before it, so they are found one at a time. */
const fontSearches = new WeakMap<Film, { found: Font[]; bytes: number; rest: AsyncGenerator<Font, void> }>()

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

/** Undefined after the last. Every read is behind all that a viewer is waiting for. */
export async function readFont(film: Film, index: number, signal: AbortSignal): Promise<Uint8Array | undefined> {
  const search = fontSearches.get(film) ?? { found: [], bytes: 0, rest: fontsOf(film) }
  fontSearches.set(film, search)
  async function findNext(): Promise<boolean> {
    const { value: font } = await search.rest.next().catch((error: unknown) => {
      fontSearches.delete(film)
      throw error
    })
    if (!font) return false
    const length = font.span.end - font.span.start + 1
    if (length > MAX_FONT_BYTES || search.bytes + length > MAX_FONTS_BYTES) return true
    search.bytes += length
    search.found.push(font)
    return true
  }

  while (search.found.length <= index) if (!(await unlessAborted(findNext(), signal))) break
  const font = search.found[index]
  return font?.source.read(font.span.start, font.span.end, signal)
}

async function* fontsOf(film: Film): AsyncGenerator<Font, void> {
  const { signal } = film.handle
  if ((await film.index())?.container === 'matroska') {
    const source = byteSourceOf(film.file, LAST_DEADLINE)
    const attachments = (await import('../media/matroska/attachments.js')).attachmentsOf(source, signal)
    for (let next; (next = (await unlessDamaged(attachments.next(), signal))?.value);) {
      if (FONT_NAME.test(next.name) || FONT_TYPE.test(next.type)) yield { source, span: next.span }
    }
  }
  for (const file of film.torrent.files) {
    if (!FONT_NAME.test(file.name) || file.length === 0 || isLitter(file)) continue
    yield { source: byteSourceOf(file, LAST_DEADLINE), span: { start: 0, end: file.length - 1 } }
  }
}
