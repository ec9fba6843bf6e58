import type { Lifecycle } from '../lifecycle/lifecycle.js'
import type { ClientStats } from '../stats.js'

export type Traffic = Omit<ClientStats, 'torrents' | 'peerPort' | 'route'>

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
