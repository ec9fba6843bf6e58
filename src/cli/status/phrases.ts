import { printable } from '../../common/printable.js'
import { describeRoute } from '../../common/route-words.js'
import { formatBytes, formatDuration } from '../../common/units.js'
import type { Forecast, ReaderStats, RouteStats, TorrentStats } from '../../engine/index.js'
import { count, percent } from '../terminal/text.js'

// What a torrent's figures mean, in words. The live display and the plain lines share them.

export interface Trouble {
  /** What is being waited for. */
  waiting: string
  /** How the search is going, and what has failed. */
  details: string[]
}

const MAX_FAILED_TRACKERS = 3

/** Why nothing can arrive just now, if that is so. */
export function troubleOf(stats: TorrentStats): Trouble | undefined {
  const { state, discovery, peers } = stats
  if (state === 'closed') return { waiting: 'This torrent has been removed', details: [] }
  if (state === 'paused') return { waiting: 'Paused', details: [] }
  if (state === 'checking') {
    return { waiting: `Checking the files on disk: ${percent(stats.checked ?? 0)}`, details: [] }
  }
  if (state === 'blocked' || state === 'failed') {
    const waiting = state === 'failed' ? 'Failed' : stats.missingFiles ? 'Files are missing' : 'Waiting for the disk'
    return { waiting, details: stats.problem ? [printable(stats.problem)] : [] }
  }
  if (stats.route?.problem) return { waiting: 'Waiting for the network', details: [stats.route.problem] }
  if (discovery.verdict) {
    const { message, findings } = discovery.verdict
    return {
      waiting: 'Nothing found yet, and still looking',
      details: [message, ...findings, ...failedTrackers(stats)]
    }
  }
  if (state === 'metadata') {
    const waiting =
      discovery.connected > 0
        ? `Fetching the metadata from ${count(discovery.connected, 'peer')}`
        : 'Looking for a peer that has the metadata'
    return { waiting, details: searchDetails(stats) }
  }
  if (state === 'idle' || state === 'seeding' || (stats.downloadRate > 0 && peers.length > 0)) return undefined
  if (peers.length === 0) return { waiting: 'Looking for peers', details: searchDetails(stats) }
  if (peers.every(peer => peer.choking || peer.progress === 0)) {
    return { waiting: `Connected to ${count(peers.length, 'peer')}, none sending yet`, details: searchDetails(stats) }
  }
  return undefined
}

export function troubleText({ waiting, details }: Trouble): string {
  return [waiting, ...details].map(sentence => sentence.replace(/[.?]?$/, mark => mark || '.')).join(' ')
}

function searchDetails(stats: TorrentStats): string[] {
  const { trackers, discovery } = stats
  const { known, dialling, failed, banned, lastFailure, dhtNodes } = discovery
  const details: string[] = []

  const working = trackers.filter(tracker => tracker.state === 'working')
  const broken = trackers.filter(tracker => tracker.state === 'failed')
  if (trackers.length > 0) {
    const pending = trackers.filter(tracker => tracker.state === 'announcing').length
    details.push(`Trackers: ${tally({ answered: working.length, 'not answered yet': pending, failed: broken.length })}`)
  }
  details.push(...failedTrackers(stats))

  if (dhtNodes !== undefined)
    details.push(`DHT: ${dhtNodes > 0 ? count(dhtNodes, 'node') : 'no node has answered yet'}`)
  if (known > 0) {
    const reason = failed > 0 && lastFailure ? ` (${printable(lastFailure)})` : ''
    details.push(`Peers: ${tally({ found: known, 'being dialled': dialling, banned, failed })}${reason}`)
  } else if (trackers.length === 0 && dhtNodes === undefined) {
    details.push('There is no tracker and the DHT is off; name a peer with --peer host:port')
  } else if (working.length > 0) {
    details.push('Peers: none found so far')
  }
  return details
}

function failedTrackers({ trackers }: TorrentStats): string[] {
  return trackers
    .filter(tracker => tracker.state === 'failed')
    .slice(0, MAX_FAILED_TRACKERS)
    .map(({ url, message }) => `${hostOf(url)} failed: ${printable(message ?? 'no answer')}`)
}

function tally(counts: Record<string, number>): string {
  return Object.entries(counts)
    .flatMap(([what, number]) => (number > 0 ? `${number} ${what}` : []))
    .join(', ')
}

/** A private tracker's path holds the user's passkey, which has no place on a screen or in a log. */
function hostOf(url: string): string {
  return printable(URL.canParse(url) ? new URL(url).host : 'A tracker')
}

export function describeForecast(forecast: Forecast): string {
  switch (forecast.outlook) {
    case 'smooth':
      return 'plays through without stalling'
    case 'wait':
      return `wait about ${formatDuration(Math.ceil(forecast.seconds))} to play without stalling`
    case 'unavailable':
      return `${count(forecast.pieces, 'piece')} ahead ${forecast.pieces === 1 ? 'is' : 'are'} held by no peer`
  }
}

/** Many players read all that is held, so without an estimate of their own buffer, 0 s ahead is not a stall. */
export function describeBuffer({ bufferedSeconds, bufferedBytes, playerSeconds }: ReaderStats): string {
  if (playerSeconds !== undefined) return `about ${formatDuration(playerSeconds + (bufferedSeconds ?? 0))} buffered`
  if (bufferedBytes === 0) return 'the player has all that has arrived'
  const inSeconds = bufferedSeconds !== undefined && bufferedSeconds >= 1
  return `${inSeconds ? formatDuration(bufferedSeconds) : formatBytes(bufferedBytes)} buffered ahead of the player`
}

/** Nothing when traffic goes directly. */
export function routeWords({ route }: { route?: RouteStats }): string[] {
  const words = route && describeRoute(route)
  return words ? [printable(words)] : []
}

export function timeLeft({ secondsLeft, progress }: TorrentStats): string[] {
  return secondsLeft === undefined || progress === 1 ? [] : [`${formatDuration(Math.ceil(secondsLeft))} left`]
}

/** The reader that a viewer is most likely to be: the newest that is still open, or else the newest. */
export function viewerOf({ readers }: TorrentStats): ReaderStats | undefined {
  return readers.findLast(reader => reader.state !== 'lingering') ?? readers.at(-1)
}
