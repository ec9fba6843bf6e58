import { hash } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { bencode } from './bencode.js'
import { keystream, sha1 } from './random.js'
import { cached, tempDir } from './temp.js'

export interface LinkOptions {
  trackers?: readonly string[]
  webSeeds?: readonly string[]
  /** `host:port`, for a magnet's `x.pe`. */
  peers?: readonly string[]
}

interface Content {
  name: string
  length: number
  pieceLength: number
  /** The bencoded info dictionary. */
  info: Buffer
  /** Of a v2 or hybrid torrent. */
  v2?: {
    isHybrid: boolean
    /** Bencoded. */
    pieceLayers: Buffer
    /** The payload of `hashes` after the request's fields, given those. */
    answer?: (request: Buffer) => Buffer
  }
  /** Bytes of all files laid end to end. */
  read: (offset: number, length: number) => Buffer
  /** Writes the files as a client would lay them out, and gives the folder that holds `name`. */
  onDisk: () => Promise<string>
}

export interface TestTorrent extends Content {
  /** For a v2-only torrent, the truncated v2 hash. */
  infoHash: string
  infoHashV2: string | undefined
  pieceCount: number
  piece(index: number): Buffer
  magnet(options?: LinkOptions): string
  torrentFile(options?: LinkOptions): Buffer
  /** Saves the .torrent in a temporary folder and gives its path. */
  torrentPath(options?: LinkOptions): string
}

export interface TorrentOptions {
  name?: string
  pieceLength?: number
  private?: boolean
}

/** A one-file torrent from bytes, or a multi-file one from `{ 'folder/file': bytes }`, in that order. */
export function makeTorrent(
  data: Uint8Array | Record<string, Uint8Array | string>,
  options: TorrentOptions = {}
): TestTorrent {
  const single = data instanceof Uint8Array
  const { name = single ? 'film.mkv' : 'files', pieceLength = 32 * 1024 } = options
  const files = Object.entries(single ? { '': data } : data).map(([file, bytes]) => ({
    file,
    bytes: Buffer.from(bytes)
  }))
  const whole = Buffer.concat(files.map(({ bytes }) => bytes))
  const read = (offset: number, length: number): Buffer => whole.subarray(offset, offset + length)
  const info = bencode({
    name,
    length: single ? whole.length : undefined,
    files: single ? undefined : files.map(({ file, bytes }) => ({ path: file.split('/'), length: bytes.length })),
    'piece length': pieceLength,
    pieces: hashPieces(read, whole.length, pieceLength),
    private: options.private ? 1 : undefined
  })

  async function onDisk(): Promise<string> {
    const dir = tempDir()
    for (const { file, bytes } of files) {
      const target = path.join(dir, name, file)
      await fs.promises.mkdir(path.dirname(target), { recursive: true })
      await fs.promises.writeFile(target, bytes)
    }
    return dir
  }
  return describe({ name, length: whole.length, pieceLength, info, read, onDisk })
}

/** A one-file torrent of a file on disk, such as a generated film. */
export function torrentOfFile(file: string, options: TorrentOptions = {}): TestTorrent {
  return makeTorrent(fs.readFileSync(file), { name: path.basename(file), ...options })
}

/** The same for a file too large for memory, which is alone in a folder that `cached` made. Its hashes are cached too. */
export async function torrentOfCachedFile(file: string, pieceLength: number): Promise<TestTorrent> {
  const { dir, base: name } = path.parse(file)
  const { size: length, mtimeMs } = fs.statSync(file)
  function read(offset: number, wanted: number): Buffer {
    const [bytes, descriptor] = [Buffer.alloc(wanted), fs.openSync(file, 'r')]
    const count = fs.readSync(descriptor, bytes, { position: offset })
    fs.closeSync(descriptor)
    return bytes.subarray(0, count)
  }
  const info = await cachedInfo(`${path.basename(dir)}-${mtimeMs.toFixed()}`, { name, length, pieceLength, read })
  return describe({ name, length, pieceLength, info, read, onDisk: () => Promise.resolve(dir) })
}

async function cachedInfo(key: string, content: Omit<Content, 'info' | 'onDisk'>): Promise<Buffer> {
  const { name, length, pieceLength, read } = content
  const file = await cached(`${key}-${length}-${pieceLength}.info`, target => {
    const pieces = hashPieces(read, length, pieceLength)
    fs.writeFileSync(target, bencode({ name, length, 'piece length': pieceLength, pieces }))
  })
  return fs.readFileSync(file)
}

/** A "film" of any size that takes no memory. Its hashes and its copy on disk are cached: never write to that copy. */
export async function keystreamTorrent(length: number, pieceLength: number, seed = 7): Promise<TestTorrent> {
  const name = 'film.mkv'
  const key = Buffer.alloc(16, seed)
  const read = (offset: number, wanted: number): Buffer => keystream(key, offset, Math.min(wanted, length - offset))
  const info = await cachedInfo(`keystream-${seed}`, { name, length, pieceLength, read })

  function* pieces(): Generator<Buffer> {
    for (let offset = 0; offset < length; offset += pieceLength) yield read(offset, pieceLength)
  }
  const onDisk = (): Promise<string> =>
    cached(`keystream-${seed}-${length}`, async dir => {
      await fs.promises.mkdir(dir)
      await fs.promises.writeFile(path.join(dir, name), pieces())
    })
  return describe({ name, length, pieceLength, info, read, onDisk })
}

/** A one-file torrent of any size, quick to hash: all zeros, but for random bytes in the pieces named. */
export function mostlyZerosTorrent(length: number, pieceLength: number, randomPieces: readonly number[]): TestTorrent {
  const name = 'film.mkv'
  function read(offset: number, wanted: number): Buffer {
    const bytes = Buffer.alloc(Math.min(wanted, length - offset))
    for (const piece of randomPieces) {
      const start = Math.max(offset, piece * pieceLength)
      const end = Math.min(offset + bytes.length, (piece + 1) * pieceLength)
      if (end > start) keystream(Buffer.alloc(16), start, end - start).copy(bytes, start - offset)
    }
    return bytes
  }
  const zerosHash = sha1(Buffer.alloc(pieceLength))
  const hashes = Array.from({ length: Math.ceil(length / pieceLength) }, (_, piece) => {
    const isPlain = !randomPieces.includes(piece) && (piece + 1) * pieceLength <= length
    return isPlain ? zerosHash : sha1(read(piece * pieceLength, pieceLength))
  })
  const info = bencode({ name, length, 'piece length': pieceLength, pieces: Buffer.concat(hashes) })
  const onDisk = (): Promise<string> => Promise.reject(new Error('This torrent is for scripted peers only.'))
  return describe({ name, length, pieceLength, info, read, onDisk })
}

function hashPieces(read: Content['read'], length: number, pieceLength: number): Buffer {
  const count = Math.ceil(length / pieceLength)
  return Buffer.concat(Array.from({ length: count }, (_, index) => sha1(read(index * pieceLength, pieceLength))))
}

export function describe(content: Content): TestTorrent {
  const { info, length, pieceLength, read, v2 } = content
  const infoHashV2 = v2 && hash('sha256', info)
  const infoHash = infoHashV2 && !v2.isHybrid ? infoHashV2.slice(0, 40) : sha1(info).toString('hex')
  const topics = [v2?.isHybrid !== false && `xt=urn:btih:${infoHash}`, infoHashV2 && `xt=urn:btmh:1220${infoHashV2}`]

  function magnet({ trackers = [], webSeeds = [], peers = [] }: LinkOptions = {}): string {
    const fields = Object.entries({ tr: trackers, ws: webSeeds, 'x.pe': peers }).flatMap(([key, values]) =>
      values.map(value => `&${key}=${encodeURIComponent(value)}`)
    )
    return `magnet:?${topics.filter(Boolean).join('&')}${fields.join('')}`
  }

  function torrentFile({ trackers = [], webSeeds = [] }: LinkOptions = {}): Buffer {
    const tiers = trackers.length > 0 ? trackers.map(url => [url]) : undefined
    const beforeInfo = bencode({ announce: trackers[0], 'announce-list': tiers }).subarray(0, -1)
    const afterInfo = bencode({ 'url-list': webSeeds.length > 0 ? [...webSeeds] : undefined }).subarray(1)
    const layers = v2 ? [bencode('piece layers'), v2.pieceLayers] : []
    return Buffer.concat([beforeInfo, bencode('info'), info, ...layers, afterInfo])
  }

  function torrentPath(options?: LinkOptions): string {
    const file = path.join(tempDir(), `${infoHash}.torrent`)
    fs.writeFileSync(file, torrentFile(options))
    return file
  }

  const piece = (index: number): Buffer => read(index * pieceLength, pieceLength)
  return {
    ...content,
    infoHash,
    infoHashV2,
    pieceCount: Math.ceil(length / pieceLength),
    piece,
    magnet,
    torrentFile,
    torrentPath
  }
}
