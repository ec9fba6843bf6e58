// v2 and hybrid torrents, made by libtorrent so that a fault in our own hashing cannot hide in the fixtures.
// @module-tag system
import { hash } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { Bencoded } from '../../src/metainfo/bdecode.js'
import { PYTHON } from './libtorrent.js'
import { run } from './program.js'
import { cached, tempDir } from './temp.js'
import { describe, keystreamTorrent, makeTorrent, type TestTorrent, type TorrentOptions } from './torrents.js'

export type Format = 'hybrid' | 'v2'

const BLOCK_LENGTH = 16384

export async function libtorrentCreate(
  source: string,
  pieceLength: number,
  format: Format,
  target = path.join(tempDir(), 'made.torrent')
): Promise<string> {
  await run(PYTHON, [
    path.join(import.meta.dirname, 'libtorrent_create.py'),
    source,
    String(pieceLength),
    format,
    target
  ])
  return target
}

/** Like `makeTorrent`. The files must be given in the order of their names. */
export async function makeV2Torrent(
  format: Format,
  data: Uint8Array | Record<string, Uint8Array | string>,
  options: TorrentOptions = {}
): Promise<TestTorrent> {
  const { name, pieceLength, onDisk } = makeTorrent(data, options)
  const made = await libtorrentCreate(path.join(await onDisk(), name), pieceLength, format)
  const files = (data instanceof Uint8Array ? [data] : Object.values(data)).map(bytes => Buffer.from(bytes))
  const padded = (file: Buffer): Buffer => Buffer.concat([file], Math.ceil(file.length / pieceLength) * pieceLength)
  const whole = Buffer.concat(files.length > 1 ? files.map(padded) : files)
  const read = (offset: number, length: number): Buffer => whole.subarray(offset, offset + length)
  const trees = files.filter(file => file.length > 0).map(layersOf)
  return withHashes({ name, pieceLength, onDisk, read, length: whole.length }, made, format, request =>
    answer(trees, request)
  )
}

/** Like `keystreamTorrent`, and of the same film. Only a real client can give its hashes. */
export async function keystreamV2Torrent(format: Format, length: number, pieceLength: number): Promise<TestTorrent> {
  const film = await keystreamTorrent(length, pieceLength)
  const made = await cached(`${format}-${film.infoHash}.torrent`, async target => {
    await libtorrentCreate(path.join(await film.onDisk(), film.name), pieceLength, format, target)
  })
  return withHashes(film, made, format)
}

function withHashes(
  content: Pick<TestTorrent, 'name' | 'length' | 'pieceLength' | 'read' | 'onDisk'>,
  torrentPath: string,
  format: Format,
  answer?: (request: Buffer) => Buffer
): TestTorrent {
  const torrent = Bencoded.decode(fs.readFileSync(torrentPath))
  const [info, pieceLayers] = ['info', 'piece layers'].map(key => torrent.get(key)?.raw)
  if (!info || !pieceLayers) throw new Error('libtorrent made no v2 torrent.')
  return describe({ ...content, info, v2: { isHybrid: format === 'hybrid', pieceLayers, answer } })
}

/** Every node of a file's tree, padding included, from the leaves up. */
function layersOf(file: Buffer): Buffer[][] {
  const width = 2 ** Math.ceil(Math.log2(Math.ceil(file.length / BLOCK_LENGTH)))
  let layer = Array.from({ length: width }, (_, block): Buffer => {
    const bytes = file.subarray(block * BLOCK_LENGTH, (block + 1) * BLOCK_LENGTH)
    return bytes.length > 0 ? hash('sha256', bytes, 'buffer') : Buffer.alloc(32)
  })
  const layers = [layer]
  while (layer.length > 1) {
    const below = layer
    const parent = (_: unknown, index: number): Buffer =>
      hash('sha256', Buffer.concat(below.slice(2 * index, 2 * index + 2)), 'buffer')
    layers.push((layer = Array.from({ length: below.length / 2 }, parent)))
  }
  return layers
}

function answer(trees: Buffer[][][], request: Buffer): Buffer {
  const layers = trees.find(tree => tree.at(-1)?.[0]?.equals(request.subarray(0, 32))) ?? []
  const [base = 0, index = 0, length = 0, proofLayers = 0] = [32, 36, 40, 44].map(at => request.readUInt32BE(at))
  const hashes = layers[base]?.slice(index, index + length) ?? []
  for (let above = Math.log2(length); above <= proofLayers; above++) {
    hashes.push(layers[base + above]?.[(index >> above) ^ 1] ?? Buffer.alloc(0))
  }
  return Buffer.concat(hashes)
}
