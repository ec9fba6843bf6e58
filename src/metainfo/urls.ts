import { printable } from '../common/printable.js'

/** More than any real torrent lists; each costs a connection. */
const MAX_URLS = 1000
const MAX_URL_LENGTH = 8192

/** Of those, how many are used. A torrent could otherwise name enough trackers to use up our sockets. */
export const MAX_TRACKERS = 200

const TRACKER_SCHEME = /^(https?|udp|wss?):\/\/[^/]/i
const WEB_SCHEME = /^https?:\/\/[^/]/i

/** The usable ones, once each. A torrent with one bad address is still a good torrent. */
export function trackerUrls(candidates: Iterable<string>): string[] {
  return usable(candidates, TRACKER_SCHEME)
}

export function webUrls(candidates: Iterable<string>): string[] {
  return usable(candidates, WEB_SCHEME)
}

function usable(candidates: Iterable<string>, scheme: RegExp): string[] {
  const urls = new Set<string>()
  for (const candidate of candidates) {
    if (candidate.length > MAX_URL_LENGTH) continue
    const url = candidate.trim().replaceAll(' ', '%20')
    if (scheme.test(url) && printable(url) === url && URL.canParse(url)) urls.add(url)
    if (urls.size === MAX_URLS) break
  }
  return [...urls]
}
