import { describeVerdict } from '../../src/common/verdict-words.js'
import type { ApiStats, TorrentSummary } from '../../src/http/api/types.js'
import { formatBytes, formatCount, formatDuration, formatOrdinal, formatPercent, joinFacts } from '../common/format.js'

// What a torrent's figures mean, in words.

export const NO_PEER_HAS_IT = 'Waiting for a peer that has this part'

/** `turn` is its place among those that are queued. */
export function describeProgress(torrent: TorrentSummary, turn?: number): string {
  const { progress, wantedBytes, secondsLeft } = torrent
  const held = wantedBytes > 0 && `${formatPercent(progress)} of ${formatBytes(wantedBytes)}`
  if (torrent.moving) return describeMove(torrent.moving)
  if (torrent.queued) return joinFacts(turn ? `Queued, ${formatOrdinal(turn)} in line` : 'Queued', held)
  if (torrent.finished && torrent.state === 'paused') return 'Finished seeding'
  switch (torrent.state) {
    case 'metadata':
      return torrent.peerCount > 0 ? 'Fetching the list of files' : 'Looking for peers'
    case 'checking':
      return `Checking the files on disk: ${formatPercent(torrent.checked ?? 0)}`
    case 'downloading': {
      const left = secondsLeft !== undefined && `${formatDuration(Math.ceil(secondsLeft))} left`
      return joinFacts(torrent.peerCount > 0 ? 'Downloading' : 'Looking for peers', held, left)
    }
    case 'idle':
      return wantedBytes === 0 ? 'No file chosen' : joinFacts('Idle', held)
    case 'seeding':
      return 'Seeding'
    case 'paused':
      return joinFacts('Paused', held)
    case 'blocked':
    case 'failed':
      return torrent.problem ?? 'Stopped'
    case 'closed':
      return 'Removed'
  }
}

export function describeMove({ to, progress }: NonNullable<TorrentSummary['moving']>): string {
  return `Moving the files to ${to}: ${formatPercent(progress)}`
}

export interface Obstacle {
  title: string
  detail?: string
  /** It is not likely to resolve by itself. */
  isFinal?: boolean
}

/** Why data cannot arrive just now, if that is so. */
export function obstacleOf(stats: ApiStats): Obstacle | undefined {
  const { state, peers, problem, forecast } = stats
  if (state === 'paused') return { title: 'This torrent is paused', isFinal: true }
  if (state === 'failed') return { title: 'This torrent has failed', detail: problem, isFinal: true }
  if (state === 'blocked')
    return { title: stats.missingFiles ? 'Files are missing' : 'Waiting for the disk', detail: problem }
  if (state === 'checking') return { title: `Checking the files on disk: ${formatPercent(stats.checked ?? 0)}` }
  if (state === 'seeding' || (state === 'idle' && stats.wantedBytes > 0)) return undefined

  if (stats.route?.problem) return { title: 'Waiting for the network', detail: stats.route.problem }
  const { verdict } = stats.discovery
  if (verdict) {
    return {
      title: 'Nothing found yet, and still looking',
      detail: `${describeVerdict(verdict)} ${verdict.findings.join('. ')}.`,
      isFinal: true
    }
  }

  const connected = formatCount(peers.length, 'peer')
  if (peers.length === 0) return { title: 'Looking for peers', detail: describeSearch(stats) }
  if (state === 'metadata') return { title: `Fetching the list of files from ${connected}` }
  if (peers.some(peer => peer.queue > 0)) return undefined
  if (forecast?.outlook === 'unavailable') return { title: NO_PEER_HAS_IT }
  if (peers.every(peer => peer.choking)) return { title: `Connected to ${connected}, none sending yet` }
  return undefined
}

function describeSearch({ trackers, discovery: { known, failed, lastFailure, dhtNodes } }: ApiStats): string {
  if (known === 0 && trackers.length === 0 && dhtNodes === undefined) {
    return 'It has no tracker and the DHT is off. Add a link that names a tracker or a peer.'
  }
  const answered = trackers.filter(tracker => tracker.state === 'working').length
  return joinFacts(
    trackers.length > 0 && `${answered} of ${formatCount(trackers.length, 'tracker')} answered`,
    dhtNodes !== undefined && formatCount(dhtNodes, 'DHT node'),
    `${formatCount(known, 'peer')} found`,
    failed > 0 && `${failed} failed${lastFailure ? ` (${lastFailure})` : ''}`
  )
}
