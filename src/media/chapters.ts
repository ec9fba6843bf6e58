import type { ByteSource } from './byte-source.js'
import { type Chapter, type FilmIndex, findIndex } from './film-index.js'
import { unlessDamaged } from './index-search.js'

const MAX_CHAPTERS = 2000
const MAX_TITLE_LENGTH = 200

/** In order, within the film, and each with a title. Damaged chapters are none. */
export async function readChapters(
  source: ByteSource,
  { container, duration }: FilmIndex,
  signal?: AbortSignal
): Promise<Chapter[]> {
  async function read(): Promise<Chapter[]> {
    if (container === 'matroska') return (await import('./matroska/chapters.js')).chaptersOf(source, signal)
    const span = (await findIndex(source, { signal }))?.span
    return span ? (await import('./mp4/chapters.js')).chaptersOf(source, span, MAX_CHAPTERS, signal) : []
  }

  return ((await unlessDamaged(read(), signal)) ?? [])
    .filter(({ start }) => start >= 0 && start < duration)
    .sort((a, b) => a.start - b.start)
    .filter(({ start }, place, all) => start !== all[place + 1]?.start)
    .slice(0, MAX_CHAPTERS)
    .map(({ title, start }, place) => ({
      title: title.trim().slice(0, MAX_TITLE_LENGTH) || `Chapter ${place + 1}`,
      start
    }))
}
