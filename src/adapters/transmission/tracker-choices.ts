import * as z from 'zod'
import { PlayheadError } from '../../common/errors.js'
import { checkTrackers, type Torrent } from '../../engine/index.js'

const id = z.int().nonnegative()

/** The arguments of torrent-set that edit trackers. An id is a place in the list as it was before the call. */
export const trackerChoices = z
  .object({
    trackerAdd: z.array(z.string()),
    trackerRemove: z.array(id),
    /** Pairs of an id and a URL, laid flat. */
    trackerReplace: z.array(z.union([id, z.string()])),
    /** A URL a line. The blank lines between tiers are not kept. */
    trackerList: z.string()
  })
  .partial()

/** Undefined if they ask for no change. */
export function trackersFor(torrent: Torrent, choices: z.infer<typeof trackerChoices>): string[] | undefined {
  const { trackerAdd = [], trackerRemove = [], trackerReplace = [], trackerList } = choices
  const before = torrent.trackerUrls
  const urls = new Map(before.entries())
  function known(given: unknown): number {
    if (typeof given === 'number' && given < before.length) return given
    throw new PlayheadError('NOT_FOUND', `"${torrent.name}" has no tracker with that id.`)
  }

  for (let at = 0; at < trackerReplace.length; at += 2)
    urls.set(known(trackerReplace[at]), String(trackerReplace[at + 1]))
  for (const given of trackerRemove) urls.delete(known(given))
  const listed = trackerList?.split('\n').filter(line => line.trim() !== '')
  // A whole form repeats the list as it was shown, and that of a torrent with very many trackers is cut short.
  const isRepeated = listed?.join() === torrent.trackers.map(({ url }) => url).join()
  const after = checkTrackers([...(listed && !isRepeated ? listed : urls.values()), ...trackerAdd], before)
  return after.join('\n') === before.join('\n') ? undefined : after
}
