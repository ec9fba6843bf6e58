// Editing the trackers of one torrent, or of all.
import { PlayheadError } from '../common/errors.js'
import { checkTrackers, type Torrent } from '../engine/index.js'
import type { App } from './app.js'
import type { TorrentHandle } from './torrent-handle.js'

/** Applied in this order. */
export interface TrackerEdit {
  remove?: readonly string[]
  /** `from` is a whole URL or, in a torrent that has no such URL, any part of one, such as a passkey. */
  replace?: { from: string; to: string }
  add?: readonly string[]
}

export async function editTrackers(handle: TorrentHandle, edit: TrackerEdit): Promise<void> {
  const urls = handle.torrent.trackerUrls
  const { remove = [], replace } = edit
  const isThere = remove.every(url => urls.includes(url)) && (!replace || urls.some(url => url.includes(replace.from)))
  if (!isThere) throw new PlayheadError('NOT_FOUND', 'The torrent has no such tracker; check its URL.')
  await handle.change({ trackers: edited(urls, edit) })
}

/**
 * Gives the torrents that it changed. If the result is wrong for any, none is changed. Nothing is added to a private
 * torrent, whose site forbids other trackers.
 */
export async function editAllTrackers(app: App, edit: TrackerEdit): Promise<Torrent[]> {
  checkTrackers(edit.add ?? [])
  const changes = app.client.torrents.flatMap(torrent => {
    const urls = torrent.trackerUrls
    // Until its metadata has come, a magnet link may turn out to be private.
    const takesMore = edit.add && torrent.info?.private === false
    const trackers = checkTrackers(edited(urls, takesMore ? edit : { ...edit, add: [] }), urls)
    return trackers.join('\n') === urls.join('\n') ? [] : [{ torrent, trackers }]
  })
  await Promise.all(changes.map(({ torrent, trackers }) => app.handleOf(torrent).change({ trackers })))
  return changes.map(({ torrent }) => torrent)
}

function edited(urls: readonly string[], { remove = [], replace, add = [] }: TrackerEdit): string[] {
  const kept = urls.filter(url => !remove.includes(url))
  if (!replace) return [...kept, ...add]
  const { from, to } = replace
  const isWhole = kept.includes(from)
  return [...kept.map(url => (isWhole && url !== from ? url : url.replaceAll(from, () => to))), ...add]
}
