import { useEffect, useRef, useState } from 'preact/hooks'
import type { ApiEvents, ApiPieceMap, ApiStats, Status, TorrentSummary } from '../../src/http/api/types.js'
import { notify, withdraw } from '../common/notices.js'
import { SERVER_AWAY } from './api.js'
import { followEvents, type Handlers } from './events.js'

export const HISTORY_SECONDS = 60
/** About one for every two pixels of the timeline. */
export const CELLS = 500
/** These are shown in the swarm's panel or in a banner. The last is advice on how a flag or a request was written. */
const ROUTINE_WARNINGS = ['TRACKER_FAILED', 'BAD_PIECE', 'PEER_BANNED', 'ROUTE_DOWN', 'INVALID_ARGUMENT']
const MAX_WARNINGS = 10

type Warning = ApiEvents['warning'] & { hasBlocked?: boolean }

export type FileProgress = ApiEvents['files']['changed'][number]

export interface RateSample {
  /** A count of whole seconds, which has one sample at most. */
  second: number
  downloadRate: number
  uploadRate: number
}

/** What is known of the torrent on view. */
export interface Watched {
  infoHash?: string
  stats?: ApiStats
  history: readonly RateSample[]
  files: ReadonlyMap<number, FileProgress>
  /** Of the file that is playing, or else of the whole torrent. */
  pieces?: ApiPieceMap
  piecesOf?: number
}

export interface Live {
  isLost: boolean
  /** How often the server has come back. Whatever was fetched before that may be stale. */
  returns: number
  status?: Status
  torrents?: ReadonlyMap<string, TorrentSummary>
  /** The torrent that was on view when `torrents` was sent. A list from before it was opened may lack it. */
  listedFor?: string
  watched: Watched
}

const NOTHING_WATCHED: Watched = { history: [], files: new Map() }

/** The server's state, kept current by its events. */
export function useLive(infoHash: string | undefined, file: number | undefined): Live {
  const [live, setLive] = useState<Live>({ isLost: false, returns: 0, watched: NOTHING_WATCHED })
  const warnings = useRef(new Set<Warning>()).current

  useEffect(() => {
    function updateWatched(change: (watched: Watched) => Partial<Watched>): void {
      setLive(old => {
        const watched = old.watched.infoHash === infoHash ? old.watched : NOTHING_WATCHED
        return { ...old, watched: { ...watched, ...change(watched), infoHash } }
      })
    }

    const handlers: Handlers = {
      status: status => setLive(old => ({ ...old, status })),
      torrents: event => {
        setLive(old => ({ ...withTorrents(old, event), listedFor: infoHash }))
        withdraw(SERVER_AWAY)
        for (const warning of warnings)
          if (isOver(warning, event) && warnings.delete(warning)) withdraw(warning.message)
      },
      warning: warning => {
        if (ROUTINE_WARNINGS.includes(warning.code)) return
        notify(warning.message, 'problem')
        // The oldest have left the screen.
        if (warnings.add(warning).size > MAX_WARNINGS) warnings.delete([...warnings][0] ?? warning)
      },
      stats: stats => updateWatched(({ history }) => ({ stats, history: withSample(history, stats) })),
      files: ({ changed }) =>
        updateWatched(({ files }) => ({
          files: new Map([...files, ...changed.map(progress => [progress.index, progress] as const)])
        })),
      pieces: pieces => updateWatched(() => ({ pieces, piecesOf: file }))
    }

    const query = new URLSearchParams(infoHash === undefined ? {} : { torrent: infoHash, cells: String(CELLS) })
    if (file !== undefined) query.set('file', String(file))
    return followEvents(query, handlers, () => setLive(old => ({ ...old, isLost: true })))
  }, [infoHash, file])

  // The view changes a moment before the events do.
  if (live.watched.infoHash !== infoHash) return { ...live, watched: NOTHING_WATCHED }
  return live.watched.piecesOf === file ? live : { ...live, watched: { ...live.watched, pieces: undefined } }
}

/** A torrent's warning goes with the torrent, or once what stopped it has passed. */
function isOver(warning: Warning, { all, changed, removed }: ApiEvents['torrents']): boolean {
  const { infoHash, code, message } = warning
  if (infoHash === undefined) return false
  const torrent = changed.find(each => each.infoHash === infoHash)
  if (!torrent) return all || removed.includes(infoHash)
  if (code === 'FETCH_FAILED') return torrent.wantedBytes > 0 && torrent.progress === 1
  warning.hasBlocked ||= code === 'DISK_FULL' || torrent.problem === message
  return warning.hasBlocked && torrent.problem === undefined
}

function withTorrents(live: Live, { all, changed, removed }: ApiEvents['torrents']): Live {
  const torrents = new Map(all ? [] : live.torrents)
  for (const torrent of changed) torrents.set(torrent.infoHash, torrent)
  for (const infoHash of removed) torrents.delete(infoHash)
  return { ...live, torrents, isLost: false, returns: live.returns + (live.isLost ? 1 : 0) }
}

function withSample(history: readonly RateSample[], { downloadRate, uploadRate }: ApiStats): RateSample[] {
  const second = Math.round(performance.now() / 1000)
  const kept = history.filter(sample => sample.second < second && sample.second >= second - HISTORY_SECONDS)
  return [...kept, { second, downloadRate, uploadRate }]
}
