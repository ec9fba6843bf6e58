import type { Lifecycle } from '../lifecycle/lifecycle.js'
import type { ClientStats, TorrentStats } from '../stats.js'

export function torrentStats(lifecycle: Lifecycle): TorrentStats {
  const { state, transfer, startedAt } = lifecycle
  const now = performance.now()
  const { uploadRate, trackers, discovery, route } = lifecycle.swarm.stats()
  const progress = transfer?.selection.progress ?? { wantedBytes: 0, verifiedBytes: 0, progress: 0 }
  const downloadRate = transfer?.downloader.meter.rate(now) ?? 0
  const bytesLeft = progress.wantedBytes - progress.verifiedBytes
  const arriving = state === 'downloading' && downloadRate > 0 && bytesLeft > 0
  const missingFiles = transfer?.store.missingFiles
  const since = (time: number | undefined): number | undefined => time && Math.round(time - startedAt)
  return {
    state,
    problem: lifecycle.problem?.message,
    missingFiles: missingFiles && [...missingFiles],
    checked: state === 'checking' ? lifecycle.checked : undefined,
    ...progress,
    ...lifecycle.totals,
    downloadRate,
    uploadRate,
    wasted: transfer?.downloader.wasted ?? 0,
    secondsLeft: arriving ? Math.ceil(bytesLeft / (transfer?.expectedRate ?? downloadRate)) : undefined,
    peers: transfer?.downloader.peerStats(now) ?? [],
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
  const { uploaded, uploadRate, discovery } = swarm.stats()
  const meter = transfer?.downloader.meter
  return {
    peers: sum.peers + discovery.connected,
    downloadRate: sum.downloadRate + (meter?.rate(performance.now()) ?? 0),
    uploadRate: sum.uploadRate + uploadRate,
    downloaded: sum.downloaded + (meter?.total ?? 0),
    uploaded: sum.uploaded + uploaded
  }
}
