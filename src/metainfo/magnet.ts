// BEP 9 and BEP 53. magnet-uri throws on a stray `%`, misses `&amp;` and `tr.1`, and reads a cut-off hex hash as base32.
import { encode } from 'magnet-uri'
import { PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { decodeText } from './text.js'
import { parseInfoHash, parseMultihash } from './info-hash.js'
import type { TorrentSource } from './metainfo.js'
import { trackerUrls, webUrls } from './urls.js'

type MagnetFields = Pick<TorrentSource, 'infoHash' | 'infoHashV2' | 'name' | 'trackers' | 'webSeeds'>

/** `&`, also as a web page's source spells it. */
const SEPARATOR = /&(?:amp;|#0*38;|#x0*26;)*/i
/** A repeated key may be numbered, as in `tr.1`. */
const FIELD = /^\s*([a-z.]+?)(?:\.\d+)?=(.*)$/is
const PEER = /^(?:[\w.-]+|\[[\da-f:.]+\]):(\d{1,5})$/i

export function formatMagnet({ infoHash, infoHashV2, name, trackers, webSeeds }: MagnetFields): string {
  const link = encode({
    // A truncated v2 hash is no `btih`.
    infoHash: infoHash && infoHashV2?.startsWith(infoHash) ? undefined : infoHash,
    infoHashV2,
    name: name && printable(name),
    announce: trackers.map(printable),
    urlList: webSeeds.map(printable)
  })
  // It writes a space as `+`, which not every client reads back, and leaves what would end a quoted or bracketed link.
  return link.replaceAll('+', '%20').replace(/[!'()*]/g, mark => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)
}

export function parseMagnet(link: string): TorrentSource {
  const fields = link
    .replace(/^magnet:\/*\??/i, '')
    .split(SEPARATOR)
    .map(field => FIELD.exec(field) ?? [])
  const raw = (key: string): string[] =>
    fields.flatMap(([, name, value = '']) => (name?.toLowerCase() === key ? [value] : []))
  const values = (key: string): string[] => raw(key).map(value => percentDecode(value).trim())

  const infoHash = onlyHash(values('xt'), 'urn:btih:', parseInfoHash)
  const infoHashV2 = onlyHash(values('xt'), 'urn:btmh:', parseMultihash)
  if (infoHash === undefined && infoHashV2 === undefined) {
    throw new PlayheadError(
      'INVALID_LINK',
      'The magnet link has no BitTorrent info hash (xt=urn:btih:...); copy the whole link again.'
    )
  }
  const name = percentDecode(raw('dn')[0]?.replaceAll('+', ' ') ?? '').trim()
  return {
    infoHash,
    infoHashV2,
    name: printable(name) || undefined,
    trackers: trackerUrls(values('tr')),
    webSeeds: webUrls(values('ws')),
    peers: [...new Set(values('x.pe').filter(isPeerAddress))],
    torrentUrls: webUrls(values('xs')),
    selection: parseSelection(values('so'))
  }
}

function onlyHash(topics: string[], prefix: string, parse: (text: string) => string): string | undefined {
  const matching = topics.filter(topic => topic.toLowerCase().startsWith(prefix))
  const [hash, other] = new Set(matching.map(topic => parse(topic.slice(prefix.length))))
  if (other) throw new PlayheadError('INVALID_LINK', 'The magnet link names several torrents; give one link for each.')
  return hash
}

function parseSelection(lists: string[]): TorrentSource['selection'] {
  const items = lists.flatMap(list => list.split(',')).filter(item => item !== '')
  if (items.length === 0) return undefined
  return items.map(item => {
    const [, first, last = first] = /^ *(\d{1,15})(?:-(\d{1,15}))?$/.exec(item) ?? []
    if (Number(first) <= Number(last)) return [Number(first), Number(last)]
    throw new PlayheadError(
      'INVALID_LINK',
      `The magnet link selects files with "${printable(item.slice(0, 40))}", which is no index or range; write it like so=0,2,4-6.`
    )
  })
}

function isPeerAddress(text: string): boolean {
  const port = Number(PEER.exec(text)?.[1])
  return port >= 1 && port <= 65535
}

/** A `%` that starts no escape stands for itself. */
export function percentDecode(text: string): string {
  const binary = Buffer.from(text).toString('latin1')
  return decodeText(binary.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))))
}
