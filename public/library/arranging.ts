// The ways in which the list of torrents can be narrowed and sorted.
import type { TorrentSummary } from '../../src/http/api/types.js'
import type { ListView } from '../route.js'

type Order = (a: TorrentSummary, b: TorrentSummary) => number

/** A torrent may be in several. */
export const STATES: readonly { id: string; title: string; has: (torrent: TorrentSummary) => boolean }[] = [
  {
    id: 'downloading',
    title: 'Downloading',
    has: ({ state, queued }) => !queued && (state === 'downloading' || state === 'metadata')
  },
  { id: 'queued', title: 'Queued', has: ({ queued }) => queued },
  { id: 'checking', title: 'Checking', has: ({ state }) => state === 'checking' },
  { id: 'seeding', title: 'Seeding', has: ({ state }) => state === 'seeding' },
  { id: 'idle', title: 'Idle', has: ({ state, queued }) => state === 'idle' && !queued },
  { id: 'paused', title: 'Paused', has: ({ paused }) => paused },
  { id: 'complete', title: 'Complete', has: torrent => torrent.wantedBytes > 0 && !isUnfinished(torrent) },
  {
    id: 'problem',
    title: 'Problems',
    has: ({ problem, trackerRefusal, diagnosis }) => (problem ?? trackerRefusal ?? diagnosis) !== undefined
  }
]

const names = new Intl.Collator(undefined, { numeric: true, sensitivity: 'base' })

function mostOf(amount: (torrent: TorrentSummary) => number): Order {
  return (a, b) => amount(b) - amount(a)
}

const BY_QUEUE = mostOf(torrent => (isUnfinished(torrent) ? -torrent.queuePosition : -Number.MAX_SAFE_INTEGER))

/** The first is the usual one. Among equals the newest comes first. */
export const SORTS: readonly { id: string; title: string; order: Order }[] = [
  { id: '', title: 'Queue', order: BY_QUEUE },
  { id: 'added', title: 'Date added', order: () => 0 },
  { id: 'name', title: 'Name', order: (a, b) => names.compare(a.name, b.name) },
  { id: 'size', title: 'Size', order: mostOf(({ length }) => length) },
  { id: 'progress', title: 'Progress', order: mostOf(({ progress, wantedBytes }) => (wantedBytes ? progress : -1)) },
  { id: 'ratio', title: 'Ratio', order: mostOf(({ ratio }) => ratio) },
  { id: 'download', title: 'Download speed', order: mostOf(({ downloadRate }) => downloadRate) },
  { id: 'upload', title: 'Upload speed', order: mostOf(({ uploadRate }) => uploadRate) }
]

/** A paused one counts, so that it keeps its place. */
function isUnfinished({ ready, queued, wantedBytes, verifiedBytes }: TorrentSummary): boolean {
  return !ready || queued || verifiedBytes < wantedBytes
}

/** `torrents` has the oldest first. */
export function arrange(
  torrents: readonly TorrentSummary[],
  { state, label, sort, reverse }: ListView
): TorrentSummary[] {
  const wanted = STATES.find(({ id }) => id === state)
  const order = SORTS.find(({ id }) => id === sort)?.order ?? BY_QUEUE
  const shown = torrents.filter(torrent => (wanted?.has(torrent) ?? true) && (!label || torrent.labels.includes(label)))
  shown.reverse().sort((a, b) => order(a, b) || b.addedAt - a.addedAt)
  return reverse ? shown.reverse() : shown
}

export interface QueuePlace {
  /** Among those that wait, from 1. */
  turn?: number
  /** The positions of its unfinished neighbours. The others have positions too, but passing one would change nothing. */
  ahead?: number
  behind?: number
}

/** By hash. It is empty while no torrent has to wait. */
export function queuePlaces(torrents: readonly TorrentSummary[]): Map<string, QueuePlace> {
  if (!torrents.some(({ queued }) => queued)) return new Map()
  const queue = torrents.filter(isUnfinished).sort(BY_QUEUE)
  let waiting = 0
  return new Map(
    queue.map(({ infoHash, queued }, place) => [
      infoHash,
      {
        turn: queued ? ++waiting : undefined,
        ahead: queue[place - 1]?.queuePosition,
        behind: queue[place + 1]?.queuePosition
      }
    ])
  )
}
