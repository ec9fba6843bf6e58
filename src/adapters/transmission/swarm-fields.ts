import type { PeerStats, TorrentStats, TrackerStats } from '../../engine/index.js'

// A torrent's peers and trackers, as torrent-get gives them.

const ANNOUNCE_STATES: Record<TrackerStats['state'], number> = { stopped: 0, working: 1, failed: 1, announcing: 3 }

export const PEERS_FROM = {
  fromCache: 0,
  fromDht: 0,
  fromIncoming: 0,
  fromLpd: 0,
  fromLtep: 0,
  fromPex: 0,
  fromTracker: 0
}

interface Peer extends Record<string, unknown> {
  isDownloadingFrom: boolean
  isUploadingTo: boolean
}

export function peersOf({ peers }: TorrentStats): Peer[] {
  return peers.filter(peer => peer.transport !== 'webseed').map(peerOf)
}

function peerOf(peer: PeerStats): Peer {
  const [, host = peer.address, port = 0] = /^\[?(.*?)\]?:(\d+)$/.exec(peer.address) ?? []
  const isDownloadingFrom = peer.queue > 0
  const isUploadingTo = peer.uploadRate > 0
  const isUTP = peer.transport === 'utp'
  return {
    address: host,
    port: Number(port),
    clientName: peer.client,
    progress: peer.progress,
    rateToClient: Math.round(peer.downloadRate),
    rateToPeer: Math.round(peer.uploadRate),
    flagStr: [isUTP && 'T', isDownloadingFrom && 'D', isUploadingTo && 'U', peer.encrypted && 'E']
      .filter(Boolean)
      .join(''),
    clientIsChoked: peer.choking,
    clientIsInterested: isDownloadingFrom,
    peerIsChoked: !isUploadingTo,
    peerIsInterested: isUploadingTo,
    isDownloadingFrom,
    isUploadingTo,
    isEncrypted: peer.encrypted,
    isIncoming: false,
    isUTP
  }
}

export function trackerOf({ url }: TrackerStats, id: number): object {
  return { id, tier: id, announce: url, scrape: '', sitename: addressOf(url)?.hostname ?? '' }
}

/** playhead does not scrape, and does not tell the times of its announces. */
export function trackerStatsOf(tracker: TrackerStats, id: number): object {
  const { url, state, message, peers, seeders = -1, leechers = -1 } = tracker
  return {
    ...trackerOf(tracker, id),
    host: addressOf(url)?.host ?? '',
    isBackup: false,
    announceState: ANNOUNCE_STATES[state],
    hasAnnounced: state === 'working' || state === 'failed',
    lastAnnounceSucceeded: state === 'working',
    lastAnnounceResult: message ?? (state === 'working' ? 'Success' : ''),
    lastAnnouncePeerCount: peers,
    seederCount: seeders,
    leecherCount: leechers,
    downloadCount: -1,
    lastAnnounceTimedOut: false,
    lastAnnounceStartTime: 0,
    lastAnnounceTime: 0,
    nextAnnounceTime: 0,
    scrapeState: 0,
    hasScraped: false,
    lastScrapeSucceeded: false,
    lastScrapeTimedOut: false,
    lastScrapeResult: '',
    lastScrapeStartTime: 0,
    lastScrapeTime: 0,
    nextScrapeTime: 0
  }
}

function addressOf(url: string): URL | undefined {
  return URL.canParse(url) ? new URL(url) : undefined
}
