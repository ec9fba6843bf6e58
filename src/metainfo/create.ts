// create-torrent adds public trackers and the date, drops files that it takes for junk, and cannot be stopped.
import { basename, resolve } from 'node:path'
import { PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { formatBytes, MiB } from '../common/units.js'
import { type Bencodable, type BencodableDictionary, bencode, type BinaryDictionary } from './bencode.js'
import { describeTorrent, type TorrentInfo } from './describe.js'
import { encodeTorrentFile } from './encode.js'
import { type HashedFile, hashFiles } from './hash-files.js'
import { BLOCK_LENGTH } from './layout.js'
import { MAX_PIECE_LENGTH, MAX_TORRENT_BYTES } from './limits.js'
import { assertUnchanged, listFiles, type LocalFile } from './local-files.js'
import { encodePieceLayers } from './merkle-trees.js'
import type { Metainfo } from './metainfo.js'
import { parseTorrentFile } from './parse.js'
import { trackerUrls, webUrls } from './urls.js'

export interface CreateOptions {
  /** The default is `v1`. A `hybrid` is for clients of either version. */
  format?: 'v1' | 'hybrid' | 'v2'
  trackers?: readonly string[]
  webSeeds?: readonly string[]
  /** Keeps the torrent off DHT, PEX and LSD. */
  private?: boolean
  /** A power of two from 16 KiB to 128 MiB. The default gives at most 2,048 pieces, of up to 16 MiB. */
  pieceLength?: number
  comment?: string
  /** For a path that a remote caller chose: leaves out hidden files, and refuses links. @internal */
  confined?: boolean
  signal?: AbortSignal
  onProgress?: (hashedBytes: number, totalBytes: number) => void
}

export interface CreatedTorrent {
  torrentFile: Uint8Array
  magnet: string
  info: TorrentInfo
}

type Hashes = Pick<Metainfo, 'infoBytes' | 'pieceLayers'>

const TARGET_PIECE_COUNT = 2048
const MAX_DEFAULT_PIECE_LENGTH = 16 * MiB
/** Of hashes in the .torrent. */
const BYTES_PER_PIECE = { v1: 20, hybrid: 52, v2: 32 }

/** A torrent of a file or folder. The same files and options always give the same bytes. */
export async function createTorrent(path: string, options: CreateOptions = {}): Promise<CreatedTorrent> {
  return withSources(await hashTorrent(path, await filesFor(path, options), options), options)
}

/** Checks the options too, and reads no file. */
export async function filesFor(path: string, options: CreateOptions): Promise<LocalFile[]> {
  checkOptions(path, options)
  const files = await listFiles(resolve(path), options)
  if (files.some(file => file.length > 0)) return files
  throw invalid(`${printable(path)} holds no data; name a file or folder that is not empty.`)
}

export async function hashTorrent(path: string, files: readonly LocalFile[], options: CreateOptions): Promise<Hashes> {
  const { format = 'v1', signal } = options
  const length = files.reduce((sum, file) => sum + file.length, 0)
  const pieceLength = options.pieceLength ?? defaultPieceLength(length)
  const versions = { v1: format !== 'v2', v2: format !== 'v1' }
  if ((length / pieceLength) * BYTES_PER_PIECE[format] > MAX_TORRENT_BYTES) {
    throw invalid(`The torrent would be over ${formatBytes(MAX_TORRENT_BYTES)}; choose a larger piece size.`)
  }

  const onProgress = (hashed: number): void => options.onProgress?.(hashed, length)
  onProgress(0)
  const { files: hashed, pieces } = await hashFiles(files, { ...versions, pieceLength, signal, onProgress })
  for (const file of files) await assertUnchanged(file)

  const name = basename(resolve(path))
  const infoBytes = bencode({
    ...(versions.v1 && { ...fileList(hashed, versions.v2), pieces }),
    ...(versions.v2 && { 'file tree': fileTree(hashed, name), 'meta version': 2 }),
    name,
    'piece length': pieceLength,
    private: options.private ? 1 : undefined
  })
  const layers = hashed.flatMap(({ tree, length }) =>
    tree && length > pieceLength ? [[tree.root.toString('hex'), tree.pieceHashes] as const] : []
  )
  return { infoBytes, pieceLayers: versions.v2 ? encodePieceLayers(layers) : undefined }
}

/** Adds what lies outside the hash. */
export function withSources({ infoBytes, pieceLayers }: Hashes, options: CreateOptions): CreatedTorrent {
  const { trackers = [], webSeeds = [], comment } = options
  const torrentFile = encodeTorrentFile({
    infoBytes,
    pieceLayers,
    trackers: trackerUrls(trackers),
    webSeeds: webUrls(webSeeds),
    comment
  })
  const info = describeTorrent(parseTorrentFile(torrentFile))
  return { torrentFile, magnet: info.magnet, info }
}

function checkOptions(path: string, { trackers = [], webSeeds = [], format = 'v1', pieceLength }: CreateOptions): void {
  if (path === '') throw invalid('The path is empty; name a file or folder.')
  if (!Object.hasOwn(BYTES_PER_PIECE, format)) throw invalid('The format must be "v1", "hybrid" or "v2".')
  for (const url of trackers) {
    if (trackerUrls([url]).length > 0) continue
    throw invalid(`"${printable(url)}" is not a tracker's URL; give one that starts with http, https, udp, ws or wss.`)
  }
  for (const url of webSeeds) {
    if (webUrls([url]).length > 0) continue
    throw invalid(`"${printable(url)}" is not a web seed's URL; give one that starts with http or https.`)
  }
  if (pieceLength === undefined) return
  if (!Number.isInteger(Math.log2(pieceLength)) || pieceLength < BLOCK_LENGTH || pieceLength > MAX_PIECE_LENGTH) {
    throw invalid(`A piece size of ${pieceLength} bytes will not do; choose a power of two from 16 KiB to 128 MiB.`)
  }
}

function defaultPieceLength(length: number): number {
  const fitting = 2 ** Math.ceil(Math.log2(length / TARGET_PIECE_COUNT))
  return Math.min(MAX_DEFAULT_PIECE_LENGTH, Math.max(BLOCK_LENGTH, fitting))
}

function fileList(files: readonly HashedFile[], attributes: boolean): BencodableDictionary {
  const describe = ({ length, isExecutable }: HashedFile): BencodableDictionary => ({
    attr: attributes && isExecutable ? 'x' : undefined,
    length
  })
  if (files[0]?.parts.length === 0) return describe(files[0])
  return {
    files: files.flatMap(file => [
      { ...describe(file), path: file.parts },
      ...(file.padding > 0 ? [{ attr: 'p', length: file.padding, path: ['.pad', String(file.padding)] }] : [])
    ])
  }
}

function fileTree(files: readonly HashedFile[], name: string): BinaryDictionary {
  const top: BinaryDictionary = new Map()
  for (const { parts, length, isExecutable, tree } of files) {
    let node = top
    for (const part of parts.length > 0 ? parts : [name]) {
      const key = Buffer.from(part).toString('latin1')
      const known = node.get(key)
      const child = known instanceof Map ? known : new Map<string, Bencodable>()
      node.set(key, child)
      node = child
    }
    node.set('', { attr: isExecutable ? 'x' : undefined, length, 'pieces root': tree?.root })
  }
  return top
}

function invalid(message: string): PlayheadError {
  return new PlayheadError('INVALID_ARGUMENT', message)
}
