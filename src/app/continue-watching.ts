import { withTimeout } from '../common/on-abort.js'
import { allInSlices, TimeSlicer } from '../common/time-slicer.js'
import { PlayheadError } from '../engine/index.js'
import type { FoundFile, Playable } from '../playback/playable.js'
import { latestFirst, type Position } from '../playback/positions.js'
import type { App } from './app.js'
import type { TorrentHandle } from './torrent-handle.js'

/** For the header of an episode's archive, which a torrent that is paused or has no peers never gets. */
const HEADER_TIMEOUT_MS = 1500

/** What a viewer would go on with in one torrent. The time and duration are 0 for an episode not yet begun. */
type Continuation = FoundFile & Pick<Position, 'time' | 'duration' | 'updatedAt'>

/** For each torrent, the film that was left unfinished, or the episode after the one that was seen. The latest comes first. */
export async function continuations(app: App, signal: AbortSignal): Promise<Continuation[]> {
  const ready = app.client.torrents.filter(torrent => torrent.isReady)
  const found = await allInSlices(ready, async torrent => {
    const handle = app.handleOf(torrent)
    const saved = await handle.positions.list()
    if (saved.length === 0) return undefined
    return withTimeout(HEADER_TIMEOUT_MS, signal, signal => continuationOf(handle, saved, signal)).catch(ifGone)
  })
  return found.filter(continuation => continuation !== undefined).sort(latestFirst)
}

export async function continuationOf(
  { torrent, contents }: TorrentHandle,
  positions: readonly Position[],
  signal: AbortSignal
): Promise<Continuation | undefined> {
  // A film that was marked as seen and never played has no duration, and does not say where the viewer is.
  const latest =
    positions.find(({ time, duration, seen, hidden }) => time > 0 || hidden || (seen && duration > 0)) ??
    positions.find(({ seen }) => seen)
  if (!latest || latest.hidden) return undefined
  const byIndex = new Map(positions.map(position => [position.fileIndex, position]))

  const slicer = new TimeSlicer()
  let file: Playable | undefined = await contents.at(latest.fileIndex, { signal })
  for (; file; file = await contents.next(file, { signal })) {
    const { time = 0, duration = 0, seen = false } = byIndex.get(file.index) ?? {}
    if (time > 0 || !seen) return { torrent, file, time, duration, updatedAt: latest.updatedAt }
    if (slicer.isOver) await slicer.next()
  }
  return undefined
}

/** A torrent that has failed, is late or has just been removed must not take the others off the list. */
function ifGone(error: unknown): undefined {
  if (!(error instanceof PlayheadError)) throw error
}
