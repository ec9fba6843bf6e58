// create-torrent adds public trackers and the date, drops files that it takes for junk, and cannot be stopped.
import { createHash } from 'node:crypto'
import { basename, resolve } from 'node:path'
import { PlayheadError, throwIfAborted } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { formatBytes, MiB } from '../common/units.js'
import { bencode } from './bencode.js'
import { describeTorrent, type TorrentInfo } from './describe.js'
import { encodeTorrentFile } from './encode.js'
import { BLOCK_LENGTH } from './layout.js'
import { MAX_PIECE_LENGTH, MAX_TORRENT_BYTES } from './limits.js'
import { assertUnchanged, listFiles, type LocalFile, readChunks } from './local-files.js'
import { parseTorrentFile } from './parse.js'
import { trackerUrls, webUrls } from './urls.js'

export interface CreateOptions {
  trackers?: readonly string[]
  webSeeds?: readonly string[]
  /** Keeps the torrent off DHT, PEX and LSD. */
  private?: boolean
  /** A power of two from 16 KiB to 128 MiB. The default gives at most 2,048 pieces, of up to 16 MiB. */
  pieceLength?: number
  comment?: string
  signal?: AbortSignal
  onProgress?: (hashedBytes: number, totalBytes: number) => void
}

export interface CreatedTorrent {
  torrentFile: Uint8Array
  magnet: string
  info: TorrentInfo
}

const TARGET_PIECE_COUNT = 2048
const MAX_DEFAULT_PIECE_LENGTH = 16 * MiB
const READ_LENGTH = MiB

/** A v1 torrent of a file or folder. The same files and options always give the same bytes. */
export async function createTorrent(path: string, options: CreateOptions = {}): Promise<CreatedTorrent> {
  const { trackers = [], webSeeds = [], comment, signal } = options
  checkOptions(path, options)
  const root = resolve(path)
  const files = await listFiles(root, signal)
  const length = files.reduce((sum, file) => sum + file.length, 0)
  if (length === 0) throw invalid(`${printable(path)} holds no data; name a file or folder that is not empty.`)
  const pieceLength = options.pieceLength ?? defaultPieceLength(length)
  if ((length / pieceLength) * 20 > MAX_TORRENT_BYTES) {
    throw invalid(`The torrent would be over ${formatBytes(MAX_TORRENT_BYTES)}; choose a larger piece size.`)
  }

  const pieces = await hashPieces(files, length, pieceLength, options)
  for (const file of files) await assertUnchanged(file)

  const isLoneFile = files[0]?.parts.length === 0
  const infoBytes = bencode({
    ...(isLoneFile ? { length } : { files: files.map(file => ({ length: file.length, path: file.parts })) }),
    name: basename(root),
    'piece length': pieceLength,
    pieces,
    private: options.private ? 1 : undefined
  })
  const torrentFile = encodeTorrentFile({
    infoBytes,
    trackers: trackerUrls(trackers),
    webSeeds: webUrls(webSeeds),
    comment
  })
  const info = describeTorrent(parseTorrentFile(torrentFile))
  return { torrentFile, magnet: info.magnet, info }
}

function checkOptions(path: string, { trackers = [], webSeeds = [], pieceLength }: CreateOptions): void {
  if (path === '') throw invalid('The path is empty; name a file or folder.')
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

/** Reads through one small buffer, whatever the size of the pieces. */
async function hashPieces(
  files: readonly LocalFile[],
  length: number,
  pieceLength: number,
  { signal, onProgress }: CreateOptions
): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(READ_LENGTH)
  const digests: Buffer[] = []
  let piece = createHash('sha1')
  let hashed = 0
  onProgress?.(0, length)
  for (const file of files) {
    for await (let chunk of readChunks(file, buffer)) {
      throwIfAborted(signal)
      while (chunk.length > 0) {
        const part = chunk.subarray(0, pieceLength - (hashed % pieceLength))
        piece.update(part)
        hashed += part.length
        chunk = chunk.subarray(part.length)
        if (hashed % pieceLength === 0 || hashed === length) {
          digests.push(piece.digest())
          piece = createHash('sha1')
        }
      }
      onProgress?.(hashed, length)
    }
  }
  return Buffer.concat(digests)
}

function invalid(message: string): PlayheadError {
  return new PlayheadError('INVALID_ARGUMENT', message)
}
