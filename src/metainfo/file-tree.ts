// BitTorrent v2 (BEP 52): the file tree and the piece layers.
import type { Steps } from '../common/work.js'
import type { Bencoded } from './bdecode.js'
import { clip } from './text.js'
import { type FileList, hasAttribute, type ListedFile, readLength } from './file-list.js'
import { FileCounter, invalidTorrent } from './limits.js'
import { BLOCK_LENGTH } from './layout.js'
import { isPieceLayerOf, treeOf } from './merkle-trees.js'
import { HASH_LENGTH, paddingAt } from './merkle.js'

export interface FileTree extends FileList {
  /** The length of the file that has each Merkle root. Roots are in hex. */
  roots: Map<string, number>
}

export function* readFileTree(info: Bencoded, pieceLength: number): Steps<FileTree> {
  if (!info.isCanonical()) throw invalidTorrent('its bencoding has unsorted keys or leading zeros, which v2 forbids')
  if (pieceLength < BLOCK_LENGTH || 2 ** Math.round(Math.log2(pieceLength)) !== pieceLength) {
    throw invalidTorrent('its piece length is not a power of two of at least 16 KiB, as v2 requires')
  }
  const files: ListedFile[] = []
  const roots = new Map<string, number>()
  const counter = new FileCounter()
  let end = 0

  function readFile(entry: Bencoded, path: string[]): void {
    if (hasAttribute(entry, 'p')) throw invalidTorrent('its file tree holds padding, which v2 forbids')
    const length = readLength(entry)
    const offset = length === 0 ? end : Math.ceil(end / pieceLength) * pieceLength
    counter.add(path)
    files.push({ path, length, offset, piecesRoot: length === 0 ? undefined : readRoot(entry, length) })
    end = offset + length
  }

  function readRoot(entry: Bencoded, length: number): string {
    const bytes = entry.get('pieces root')?.bytes
    if (bytes?.length !== HASH_LENGTH || bytes.equals(paddingAt(0))) throw invalidTorrent('a file has no root hash')
    const root = bytes.toString('hex')
    if ((roots.get(root) ?? length) !== length)
      throw invalidTorrent('files of different lengths have the same root hash')
    roots.set(root, length)
    return root
  }

  function* readFolder(folder: Bencoded | undefined, path: string[]): Steps<void> {
    if (!folder?.isDictionary) throw invalidTorrent('its file tree is missing or damaged')
    for (const [name, node] of folder.entries()) {
      const entry = node.get('')
      if (entry) readFile(entry, [...path, clip(name)])
      else yield* readFolder(node, [...path, clip(name)])
      yield
    }
  }

  yield* readFolder(info.get('file tree'), [])
  return { files, roots, length: end, hasFolder: files.length > 1 || files[0]?.path.length !== 1 }
}

/** The two halves of a hybrid must describe the same bytes, or v1 and v2 clients would get different files. */
export function checkHybrid(list: FileList, tree: FileTree): void {
  const agrees = (file: ListedFile, twin: ListedFile | undefined): boolean =>
    file.length === twin?.length &&
    (file.length === 0 || file.offset === twin.offset) &&
    file.path.length === twin.path.length &&
    file.path.every((part, depth) => part === twin.path[depth])
  if (list.files.length !== tree.files.length || !list.files.every((file, index) => agrees(file, tree.files[index]))) {
    throw invalidTorrent('its v1 and v2 halves describe different files')
  }
}

/** A layer may be absent, since peers can supply it, but one that is there must be right. */
export function checkPieceLayers(layers: Bencoded, tree: FileTree, pieceLength: number): void {
  for (const [key, { bytes: layer }] of layers.entries()) {
    const root = Buffer.from(key, 'latin1').toString('hex')
    const length = tree.roots.get(root)
    if (length === undefined) throw invalidTorrent('a piece layer belongs to no file')
    const merkleTree = treeOf(root, length, pieceLength)
    if (layer?.length !== merkleTree.pieceCount * HASH_LENGTH) {
      throw invalidTorrent('a piece layer is the wrong size for its file')
    }
    if (!isPieceLayerOf(merkleTree, layer)) throw invalidTorrent("a piece layer does not match its file's root hash")
  }
}
