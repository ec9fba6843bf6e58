import { fileURLToPath } from 'node:url'
import { PlayheadError, systemCode, throwIfAborted } from '../common/errors.js'
import { isWebUrl } from '../common/links.js'
import { printable } from '../common/printable.js'
import { KiB } from '../common/units.js'
import type { HttpClient } from '../net/http-client.js'
import { decompress } from '../net/http-response.js'
import { parseInfoHash } from './info-hash.js'
import { MAX_TORRENT_BYTES, tooLarge } from './limits.js'
import { decodeTextFile, findLink, isMagnet, isWebPage, unwrap } from './link-text.js'
import { parseMagnet } from './magnet.js'
import type { TorrentSource } from './metainfo.js'
import { parseTorrentFileInSlices } from './parse.js'
import { readLocalFile } from './read-input.js'

export interface ResolveOptions {
  signal?: AbortSignal
  /** For URLs, which are refused without it. */
  http?: HttpClient
  /** False refuses local files. */
  allowPaths?: boolean
  /** For a URL. */
  cookies?: string
}

const MAX_TEXT_BYTES = 256 * KiB
const ADVICE = 'give a magnet link, an info hash, a .torrent file or its URL'

/** Resolves any input: a link, a hash, a URL, a path, or the bytes of a file. */
export async function resolveSource(input: string | Uint8Array, options: ResolveOptions = {}): Promise<TorrentSource> {
  const { signal, allowPaths = true } = options
  throwIfAborted(signal)
  // Copied, since the result points into the bytes and the caller may reuse them.
  if (input instanceof Uint8Array) return fromContent(Buffer.from(input), 'The data', options)
  if (typeof input !== 'string')
    throw new PlayheadError('INVALID_ARGUMENT', `The source is not text or bytes; ${ADVICE}.`)

  const link = findLink(input)
  if (link !== undefined && (isMagnet(link) || isWebUrl(link))) return fromLink(link, options)
  // What looks like a hash may still be the name of a file.
  for (const path of allowPaths ? pathsMeantBy(input) : []) {
    const content = await readLocalFile(path, signal)
    if (content) return fromContent(content, printable(path), options)
  }
  if (link !== undefined) return fromLink(link, options)

  const shown = printable(unwrap(input).slice(0, 200))
  if (shown === '') throw new PlayheadError('INVALID_LINK', `The link is empty; ${ADVICE}.`)
  if (allowPaths)
    throw new PlayheadError('NOT_FOUND', `"${shown}" is not a link, and there is no such file; ${ADVICE}.`)
  throw new PlayheadError('INVALID_LINK', `"${shown}" is not a link; give a magnet link, an info hash or a URL.`)
}

/** Whether this file has a torrent or a link in it. No link is followed. */
export async function holdsTorrent(path: string): Promise<boolean> {
  try {
    const bytes = await readLocalFile(path)
    if (bytes) await readContent(await unpacked(bytes, path), path)
    return bytes !== undefined
  } catch {
    return false
  }
}

function pathsMeantBy(input: string): Iterable<string> {
  const text = unwrap(input)
  if (!/^file:\/\//i.test(text)) return new Set([input, text])
  try {
    return [fileURLToPath(text)]
  } catch {
    return []
  }
}

async function fromContent(bytes: Uint8Array, origin: string, options: ResolveOptions): Promise<TorrentSource> {
  const found = await readContent(await unpacked(bytes, origin), origin)
  return typeof found === 'string' ? fromLink(found, options) : found
}

async function fromLink(link: string, { http, signal, cookies }: ResolveOptions): Promise<TorrentSource> {
  if (!isWebUrl(link)) return fromMagnetOrHash(link)
  if (!http) throw new PlayheadError('INVALID_LINK', 'A URL cannot be used here; give the .torrent file itself.')
  const { download } = await import('./download.js')
  const result = await download(link, http, signal, cookies)
  if ('magnet' in result) return parseMagnet(result.magnet)

  const origin = `The answer from ${result.host}`
  const found = await readContent(await unpacked(result.body, origin), origin, result.isHtml)
  if (typeof found !== 'string') return found
  if (isWebUrl(found)) throw new PlayheadError('INVALID_LINK', `${origin} is only another URL; give that one instead.`)
  return fromMagnetOrHash(found)
}

function fromMagnetOrHash(link: string): TorrentSource {
  if (isMagnet(link)) return parseMagnet(link)
  const hash = /^[\da-f]{64}$/i.test(link) ? { infoHashV2: link.toLowerCase() } : { infoHash: parseInfoHash(link) }
  return { ...hash, trackers: [], webSeeds: [], peers: [], torrentUrls: [] }
}

/** Some sites send every .torrent gzipped, and some browsers and scripts save it that way. */
async function unpacked(bytes: Uint8Array, origin: string): Promise<Uint8Array> {
  try {
    return await decompress(bytes, MAX_TORRENT_BYTES)
  } catch (cause) {
    if (systemCode(cause) === 'EMSGSIZE') throw tooLarge()
    throw new PlayheadError('INVALID_TORRENT', `${origin} is gzipped, but cut short or damaged; get it again.`, {
      cause
    })
  }
}

/** The torrent in some bytes, or the link in their text. Servers mislabel torrents, so the bytes decide. */
async function readContent(bytes: Uint8Array, origin: string, labelledHtml = false): Promise<TorrentSource | string> {
  if (bytes.length > MAX_TORRENT_BYTES) throw tooLarge()
  if (bytes.length === 0) throw new PlayheadError('INVALID_TORRENT', `${origin} is empty; ${ADVICE}.`)
  // A hash may start with `d` and a digit too, but has no colon.
  if (/^(d\d+:|de$|l[ld]|\d+:)/.test(String.fromCharCode(...bytes.subarray(0, 12)))) {
    const metainfo = await parseTorrentFileInSlices(bytes)
    const { infoHash, infoHashV2, name, trackers, webSeeds } = metainfo
    return { infoHash, infoHashV2, name, trackers, webSeeds, peers: [], torrentUrls: [], metainfo }
  }

  const text = decodeTextFile(bytes.subarray(0, MAX_TEXT_BYTES))
  const link = isWebPage(text) || bytes.length > MAX_TEXT_BYTES ? undefined : findLink(text)
  if (link !== undefined) return link
  if (labelledHtml || isWebPage(text)) {
    throw new PlayheadError(
      'INVALID_TORRENT',
      `${origin} is a web page, perhaps a login page, and not a torrent; open it in a browser and take the magnet link or the .torrent from there.`
    )
  }
  throw new PlayheadError('INVALID_TORRENT', `${origin} is not a torrent and holds no link; ${ADVICE}.`)
}
