import { systemCode } from '../common/errors.js'
import { isUnroutable } from '../net/failure.js'
import type { Verdict } from './types.js'

/**
 * How far the last request to a tracker or the DHT got, from best to worst. `refused` is any sign of life that is not
 * an answer, and `unresolved` is a name for which no name server answered.
 */
const REQUEST_RESULTS = ['answered', 'refused', 'silent', 'no-such-name', 'unresolved', 'no-route'] as const
export type RequestResult = (typeof REQUEST_RESULTS)[number]

const BY_CODE: Partial<Record<string, RequestResult>> = {
  ETIMEDOUT: 'silent',
  EHOSTUNREACH: 'silent',
  EPROXY: 'silent',
  ENOTFOUND: 'no-such-name',
  EAI_AGAIN: 'unresolved',
  ENODATA: 'no-route',
  ELOCAL: 'no-route',
  // A firewall on this machine.
  EPERM: 'no-route',
  EACCES: 'no-route'
}

export function resultOf(error: unknown): RequestResult {
  return isUnroutable(error) ? 'no-route' : (BY_CODE[systemCode(error) ?? ''] ?? 'refused')
}

export function bestResult(results: readonly (RequestResult | undefined)[]): RequestResult | undefined {
  return REQUEST_RESULTS.find(result => results.includes(result))
}

/** One tracker, or the DHT, that has been asked. */
export interface SourceResult {
  result: RequestResult
  overUdp: boolean
}

export interface SearchResults {
  trackers: readonly SourceResult[]
  /** Undefined when the DHT is not used. */
  dht: RequestResult | undefined
  /** Addresses heard of, those that showed a sign of life, and those connected now. */
  peers: { found: number; answered: number; connected: number }
  needsMetadata: boolean
}

const TRACKER_WORDS: Record<RequestResult, string> = {
  answered: 'answered',
  refused: 'refused',
  silent: 'did not answer',
  'no-such-name': 'with a name that does not exist',
  unresolved: 'with a name that no name server answered for',
  'no-route': 'out of reach'
}

const DHT_WORDS: Record<RequestResult, string> = {
  answered: 'it answered',
  refused: 'it refused',
  silent: 'no node answered',
  'no-such-name': "its routers' names do not exist",
  unresolved: "no name server answered for its routers' names",
  'no-route': 'it is out of reach'
}

/** Judges a search that has found nobody to give the torrent. */
export function diagnose(results: SearchResults): Verdict {
  return { ...likelyCause(results), findings: findingsOf(results) }
}

function likelyCause({ trackers, dht, peers, needsMetadata }: SearchResults): Omit<Verdict, 'findings'> {
  const network = (reason: string): Omit<Verdict, 'findings'> => ({
    cause: 'network',
    message: `The likely cause is your network: ${reason}.`
  })
  const torrent = (reason: string): Omit<Verdict, 'findings'> => ({
    cause: 'torrent',
    message: `The likely cause is the torrent: ${reason}.`
  })
  const asked = dht ? [...trackers, { result: dht, overUdp: true }] : trackers
  const any = (...results: RequestResult[]): boolean => asked.some(({ result }) => results.includes(result))
  const udp = asked.filter(({ overUdp }) => overUdp).map(({ result }) => result)
  const udpIsLost = udp.includes('silent') && !udp.includes('answered') && !udp.includes('refused')
  const isOnline = any('answered', 'refused') || peers.answered > 0
  const noName = 'no name resolves; check your connection and its name server'
  const noUdp = 'no UDP comes back; a firewall or a VPN may be blocking it'

  if (peers.connected > 0) {
    return torrent(`none of the connected peers has ${needsMetadata ? 'its metadata' : 'what is missing'}`)
  }
  if (asked.length === 0 && peers.found === 0) return torrent('it names no tracker or peer, and the DHT is off')
  // Trackers die all the time, but the DHT's routers do not. So the DHT's failure is the network's even if a tracker answers.
  if (dht === 'silent' && udpIsLost) return network(noUdp)
  if ((dht === 'unresolved' || dht === 'no-such-name') && !isOnline && !any('silent')) return network(noName)
  if (any('answered')) return torrent(peers.found > 0 ? 'nobody has it; its listed peers are gone' : 'nobody has it')
  if (isOnline) return torrent('none of its trackers or peers will give it')
  if (udpIsLost) return network(noUdp)
  if (any('silent') || peers.found > 0) return network('nothing answers; check your connection and firewall')
  if (any('unresolved')) return network(noName)
  return any('no-such-name')
    ? torrent('its trackers no longer exist')
    : network('there is no route out; are you online?')
}

function findingsOf({ trackers, dht, peers }: SearchResults): string[] {
  const tally = Object.entries(TRACKER_WORDS).flatMap(([result, words]) => {
    const count = trackers.filter(tracker => tracker.result === result).length
    return count > 0 ? `${count} ${words}` : []
  })
  return [
    trackers.length > 0 ? `Trackers: ${trackers.length} asked, ${tally.join(', ')}` : 'Trackers: none',
    `DHT: ${dht ? DHT_WORDS[dht] : 'not used'}`,
    peers.found > 0 ? `Peers: ${peers.found} found, ${peers.connected} connected` : 'Peers: none found'
  ]
}
