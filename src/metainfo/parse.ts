// parse-torrent hashes the info dictionary as it would write it, not as it was written, and knows nothing of v2,
// padding or code pages.
import { hash } from 'node:crypto'
import { printable } from '../common/printable.js'
import { KiB } from '../common/units.js'
import { mapInSteps, type Steps, Work } from '../common/work.js'
import { Bencoded } from './bdecode.js'
import { decodeText, nameDecoder, strictUtf8 } from './text.js'
import { type FileList, readFileList, readText } from './file-list.js'
import { checkHybrid, checkPieceLayers, readFileTree } from './file-tree.js'
import { invalidTorrent } from './limits.js'
import type { FileEntry, Metainfo } from './metainfo.js'
import { SHA1_LENGTH } from './layout.js'
import { SafePaths } from './safe-paths.js'
import { trackerUrls, webUrls } from './urls.js'

const MAX_NAME_LENGTH = 1024
const MAX_DHT_NODES = 20
/** About two thousand files. */
export const MAX_BYTES_AT_ONCE = 128 * KiB

/** What a magnet link knows that the info dictionary does not. */
export interface Addresses {
  trackers?: readonly string[]
  webSeeds?: readonly string[]
}

export function parseTorrentFile(bytes: Uint8Array): Metainfo {
  return new Work(readTorrent(bytes)).result
}

/** For where streams may be running: 200,000 files take a second. */
export function parseTorrentFileInSlices(bytes: Uint8Array): Promise<Metainfo> {
  return inSlices(readTorrent(bytes), bytes)
}

/** For metadata that came from peers. */
export function parseInfo(infoBytes: Uint8Array, addresses: Addresses = {}): Metainfo {
  return new Work(readBareInfo(infoBytes, addresses)).result
}

export function parseInfoInSlices(infoBytes: Uint8Array, addresses: Addresses): Promise<Metainfo> {
  return inSlices(readBareInfo(infoBytes, addresses), infoBytes)
}

async function inSlices(steps: Steps<Metainfo>, bytes: Uint8Array): Promise<Metainfo> {
  const work = new Work(steps)
  if (bytes.length > MAX_BYTES_AT_ONCE) await work.finish()
  return work.result
}

function* readTorrent(bytes: Uint8Array): Steps<Metainfo> {
  const torrent = Bencoded.decode(bytes)
  if (!torrent.isDictionary) throw invalidTorrent('it is not a dictionary')
  const encoding = readText(torrent, 'encoding') ?? torrent.get('codepage')?.integer?.toString()
  const comment =
    strictUtf8(readText(torrent, 'comment.utf-8')) ?? decodeText(readText(torrent, 'comment') ?? '', encoding)
  // BEP 12: the list replaces the single tracker.
  const listed = trackerUrls(stringsIn(torrent.get('announce-list')))
  return {
    ...(yield* readInfo(torrent.get('info'), encoding, torrent.get('piece layers'))),
    trackers: listed.length > 0 ? listed : trackerUrls(stringsIn(torrent.get('announce'))),
    trackerTiers: tiersOf(torrent.get('announce-list'), listed),
    webSeeds: webUrls([...stringsIn(torrent.get('url-list')), ...plainFileUrls(torrent.get('httpseeds'))]),
    dhtNodes: nodesOf(torrent.get('nodes')),
    comment: printable(comment.replace(/\s+/g, ' ').trim()) || undefined,
    encoding
  }
}

function* readBareInfo(infoBytes: Uint8Array, { trackers = [], webSeeds = [] }: Addresses): Steps<Metainfo> {
  const info = Bencoded.decode(infoBytes)
  if (info.raw.length !== infoBytes.length) throw invalidTorrent('other bytes follow its info dictionary')
  return { ...(yield* readInfo(info)), trackers: trackerUrls(trackers), webSeeds: webUrls(webSeeds) }
}

function* readInfo(
  info: Bencoded | undefined,
  encoding?: string,
  pieceLayers?: Bencoded
): Steps<Omit<Metainfo, 'trackers' | 'webSeeds'>> {
  if (!info?.isDictionary) throw invalidTorrent('it has no info dictionary')
  const pieceLength = info.get('piece length')?.integer
  if (pieceLength === undefined || pieceLength <= 0) throw invalidTorrent('its piece length is missing or not positive')
  const version = info.get('meta version')?.integer ?? 1
  if (version > 2) throw invalidTorrent(`it is of version ${version}, and only 1 and 2 are known`)

  const tree = version === 2 ? yield* readFileTree(info, pieceLength) : undefined
  const list = tree && !info.get('pieces') ? tree : yield* readFileList(info)
  const isV1 = list !== tree
  if (tree && isV1) {
    checkHybrid(list, tree)
    for (const [index, file] of list.files.entries()) file.piecesRoot = tree.files[index]?.piecesRoot
  }
  if (tree && pieceLayers) checkPieceLayers(pieceLayers, tree, pieceLength)
  if (!list.files.some(file => file.length > 0)) throw invalidTorrent('it holds no data')
  if (!Number.isSafeInteger(list.length)) throw invalidTorrent('its files are too large')

  const infoHash = isV1 ? hash('sha1', info.raw) : undefined
  const infoHashV2 = tree && hash('sha256', info.raw)
  return {
    ...(yield* nameFiles(info, list, encoding, infoHash ?? infoHashV2 ?? '')),
    infoHash,
    infoHashV2,
    infoBytes: info.raw,
    pieceLength,
    pieceHashes: isV1 ? readPieceHashes(info, Math.ceil(list.length / pieceLength)) : new Uint8Array(),
    pieceLayers: tree && pieceLayers?.raw,
    length: list.length,
    private: (info.get('private')?.integer ?? 0) !== 0
  }
}

function readPieceHashes(info: Bencoded, pieceCount: number): Uint8Array {
  const hashes = info.get('pieces')?.bytes
  if (!hashes) throw invalidTorrent('it has no piece hashes')
  if (hashes.length !== pieceCount * SHA1_LENGTH) {
    throw invalidTorrent('the number of its piece hashes does not fit the size of its files')
  }
  return hashes
}

function* nameFiles(
  info: Bencoded,
  list: FileList,
  encoding: string | undefined,
  fallbackName: string
): Steps<{ name: string; files: FileEntry[] }> {
  const utf8Name = strictUtf8(readText(info, 'name.utf-8'))
  const rawName = readText(info, 'name')
  if (rawName === undefined && utf8Name === undefined) throw invalidTorrent('it has no name')

  const decode = nameDecoder([rawName ?? '', ...list.files.flatMap(file => file.path)], encoding)
  const name = utf8Name || decode(rawName ?? '') || fallbackName
  const places = new SafePaths()
  // Dots alone would name no folder, and spill the files into the download folder.
  const folder = name === '.' || name === '..' ? '_' : name

  const files = yield* mapInSteps(list.files, ({ path, utf8Path, length, offset, piecesRoot }, index) => {
    const utf8Parts = utf8Path?.map(strictUtf8)
    const parts = utf8Parts?.every(part => part !== undefined) ? utf8Parts : path.map(decode)
    // A spread would leave room for 16 more parts in each.
    const originalPath = list.hasFolder ? [name].concat(parts) : parts
    const safePath = places.place(list.hasFolder ? [folder, ...parts] : [parts[0] || name])
    return { index, path: safePath, originalPath, length, offset, ...(piecesRoot !== undefined && { piecesRoot }) }
  })
  return { name: printable(name.slice(0, MAX_NAME_LENGTH)), files }
}

/** A tracker that is named twice stays in its first tier. */
function tiersOf(list: Bencoded | undefined, trackers: readonly string[]): string[][] | undefined {
  const unplaced = new Set(trackers)
  const tiers: string[][] = []
  for (const tier of list?.items() ?? []) {
    const urls = trackerUrls(stringsIn(tier, 1)).filter(url => unplaced.delete(url))
    if (urls.length > 0) tiers.push(urls)
  }
  return trackers.length > 1 ? tiers : undefined
}

/** `httpseeds` is meant for the scripts of BEP 17, which we do not speak. Debian and others put plain files there. */
function plainFileUrls(list: Bencoded | undefined): string[] {
  return webUrls(stringsIn(list)).filter(url => !/\.(php|cgi|aspx?|jsp)$/i.test(new URL(url).pathname))
}

function nodesOf(list: Bencoded | undefined): string[] | undefined {
  const nodes: string[] = []
  for (const node of list?.items() ?? []) {
    const [host, port] = node.items()
    if (host?.bytes && port?.integer) nodes.push(`${host.bytes.toString('latin1', 0, 255)}:${port.integer}`)
    if (nodes.length === MAX_DHT_NODES) break
  }
  return list && nodes
}

/** Clients write a string, a list or a list of lists, whichever the specification asks for. */
function* stringsIn(value: Bencoded | undefined, depth = 0): Generator<string> {
  const text = value?.bytes?.toString()
  if (text !== undefined) yield text
  if (depth < 2) for (const item of value?.items() ?? []) yield* stringsIn(item, depth + 1)
}
