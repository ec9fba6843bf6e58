import type { PeerStats, TorrentStats, TrackerStats } from '../../engine/index.js'
import { dateOf } from './method.js'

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

/**
 * Sonarr imports nothing from a torrent that has an error. So one that has other ways to find peers, as a public one
 * with a few dead trackers has, is not given any; Transmission too reports only the refusal of a lone tracker.
 */
export function trackerErrorOf({ trackers }: TorrentStats): string | undefined {
  const inUse = trackers.filter(({ state }) => state !== 'stopped')
  return inUse.every(({ refused }) => refused) ? inUse[0]?.message : undefined
}

export function trackerOf({ url }: TrackerStats, id: number): object {
  return { id, tier: id, announce: url, scrape: '', sitename: addressOf(url)?.hostname ?? '' }
}

/** playhead does not scrape. */
export function trackerStatsOf(tracker: TrackerStats, id: number): object {
  const { url, state, message, peers, seeders = -1, leechers = -1, lastAnnounceAt, nextAnnounceAt } = tracker
  return {
    ...trackerOf(tracker, id),
    host: addressOf(url)?.host ?? '',
    isBackup: false,
    announceState: ANNOUNCE_STATES[state],
    hasAnnounced: lastAnnounceAt !== undefined && state !== 'stopped',
    lastAnnounceSucceeded: state === 'working',
    lastAnnounceResult: message ?? (state === 'working' ? 'Success' : ''),
    lastAnnouncePeerCount: peers,
    seederCount: seeders,
    leecherCount: leechers,
    downloadCount: -1,
    lastAnnounceTimedOut: false,
    lastAnnounceStartTime: dateOf(lastAnnounceAt),
    lastAnnounceTime: dateOf(lastAnnounceAt),
    nextAnnounceTime: dateOf(nextAnnounceAt),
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
