import { createHash } from 'node:crypto'

export const PIECE = 16384

export const sha1 = bytes => createHash('sha1').update(bytes).digest('hex')
export const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest()

/** Apart from the encoder under test. A Map keeps its order and takes binary keys; `{ raw }` is spliced in as it is. */
export function encode(value) {
  return Buffer.from(binary(value), 'latin1')
}

function binary(value) {
  if (typeof value === 'number') return `i${value}e`
  if (typeof value === 'string') return binary(Buffer.from(value))
  if (value instanceof Uint8Array) return `${value.length}:${Buffer.from(value).toString('latin1')}`
  if (Array.isArray(value)) return `l${value.map(binary).join('')}e`
  if ('raw' in value) return value.raw
  const entries = value instanceof Map ? [...value] : Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))
  return `d${entries.map(([key, entry]) => (entry === undefined ? '' : binary(key) + binary(entry))).join('')}e`
}

const hashesFor = length => Buffer.alloc(20 * Math.ceil(length / PIECE), 7)

export function singleFile(extra = {}) {
  return { name: 'film.mkv', length: 20000, 'piece length': PIECE, pieces: hashesFor(20000), ...extra }
}

/** Each file is a path with slashes, a list of parts, or a whole entry. The first two are one byte long. */
export function multiFile(entries, extra = {}) {
  const files = entries.map(entry => {
    if (typeof entry === 'string') return { length: 1, path: entry.split('/') }
    return Array.isArray(entry) ? { length: 1, path: entry } : entry
  })
  const length = files.reduce((sum, file) => sum + file.length, 0)
  return { name: 'top', files, 'piece length': PIECE, pieces: hashesFor(length), ...extra }
}

export const torrentOf = (info, extra = {}) => encode({ info, ...extra })

/** A file of three pieces less 100 bytes, then one of 5 bytes. */
export function v2Torrent({ hybrid }) {
  const leaves = [1, 2, 3].map(byte => sha256(Buffer.from([byte])))
  const root = sha256(sha256(leaves[0], leaves[1]), sha256(leaves[2], Buffer.alloc(32)))
  const length = 3 * PIECE - 100
  const padding = { attr: 'p', length: 100, path: ['.pad', '100'] }
  const info = {
    ...(hybrid ? multiFile([{ length, path: ['a'] }, padding, { length: 5, path: ['sub', 'b'] }]) : {}),
    name: 'top',
    'piece length': PIECE,
    'meta version': 2,
    'file tree': {
      a: { '': { length, 'pieces root': root } },
      sub: { b: { '': { length: 5, 'pieces root': leaves[0] } } }
    }
  }
  return { info, 'piece layers': new Map([[root, Buffer.concat(leaves)]]) }
}
