import type { Lifecycle } from '../lifecycle/lifecycle.js'
import type { ClientStats, TorrentStats } from '../stats.js'

/** What a list of torrents shows of each. It has the trackers only while they refuse the torrent. */
export type TorrentOverview = Omit<TorrentStats, 'wasted' | 'readers' | 'discovery' | 'route' | 'forecast' | 'timings'>

const NO_PROGRESS = { wantedBytes: 0, verifiedBytes: 0, progress: 0 }

/** An open page asks this of every torrent each second. */
export function torrentOverview(lifecycle: Lifecycle): TorrentOverview {
  const { state, transfer, totals } = lifecycle
  const now = performance.now()
  const { wantedBytes, verifiedBytes, progress } = transfer?.selection.progress ?? NO_PROGRESS
  const downloadRate = transfer?.downloader.meter.rate(now) ?? 0
  const bytesLeft = wantedBytes - verifiedBytes
  const arriving = state === 'downloading' && downloadRate > 0 && bytesLeft > 0
  const missingFiles = transfer?.store.missingFiles
  return {
    state,
    problem: lifecycle.problem?.message,
    missingFiles: missingFiles && [...missingFiles],
    checked: state === 'checking' ? lifecycle.checked : undefined,
    wantedBytes,
    verifiedBytes,
    progress,
    downloaded: totals.downloaded,
    uploaded: totals.uploaded,
    downloadRate,
    uploadRate: lifecycle.swarm.traffic(now).uploadRate,
    secondsLeft: arriving ? Math.ceil(bytesLeft / (transfer?.expectedRate ?? downloadRate)) : undefined,
    peers: transfer?.downloader.peerStats(now) ?? [],
    trackers: lifecycle.swarm.isRefused ? lifecycle.swarm.stats().trackers : []
  }
}

export function torrentStats(lifecycle: Lifecycle): TorrentStats {
  const { transfer, startedAt } = lifecycle
  const now = performance.now()
  const { trackers, discovery, route } = lifecycle.swarm.stats()
  const since = (time: number | undefined): number | undefined => time && Math.round(time - startedAt)
  return {
    ...torrentOverview(lifecycle),
    wasted: transfer?.downloader.wasted ?? 0,
    readers: transfer?.readers.stats(now) ?? [],
    trackers,
    discovery,
    route,
    forecast: transfer?.readers.forecast(),
    timings: {
      firstPeer: since(lifecycle.firstPeerAt),
      metadata: since(lifecycle.metadataAt),
      firstByte: since(transfer?.firstByteAt)
    }
  }
}

export type Traffic = Omit<ClientStats, 'torrents' | 'peerPort' | 'reachability' | 'route'>

export const NO_TRAFFIC: Readonly<Traffic> = { peers: 0, downloadRate: 0, uploadRate: 0, downloaded: 0, uploaded: 0 }

/** Adds what a torrent is doing, and has done since this client took it. */
export function addTraffic(sum: Traffic, { swarm, transfer }: Lifecycle): Traffic {
  const now = performance.now()
  const { uploaded, uploadRate, connected } = swarm.traffic(now)
  const meter = transfer?.downloader.meter
  return {
    peers: sum.peers + connected,
    downloadRate: sum.downloadRate + (meter?.rate(now) ?? 0),
    uploadRate: sum.uploadRate + uploadRate,
    downloaded: sum.downloaded + (meter?.total ?? 0),
    uploaded: sum.uploaded + uploaded
  }
}
