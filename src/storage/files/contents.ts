// Comparing what a file on disk holds with what the torrent says.
import type { Bitfield } from '../../common/bitfield.js'
import { KiB, MiB } from '../../common/units.js'
import { BLOCK_LENGTH, type Layout } from '../../metainfo/layout.js'
import { readFully } from '../io/file-io.js'
import type { HandlePool } from '../io/handle-pool.js'
import type { Run } from './segments.js'
import type { StoredFile } from './stored-file.js'

const STEP = MiB
const ZEROS = Buffer.alloc(32 * KiB)

export interface Span {
  piece: number
  position: number
  length: number
}

/** The part of the file that lies in each of its pieces. */
export function* spansOf({ entry }: StoredFile, layout: Layout): Generator<Span> {
  const { first, last } = layout.piecesOf(entry)
  for (let piece = first; piece <= last; piece++) {
    const position = Math.max(0, layout.pieceStart(piece) - entry.offset)
    yield { piece, position, length: Math.min(entry.length, layout.pieceEnd(piece) - entry.offset) - position }
  }
}

/** Whether writing the runs would change nothing. */
export async function alreadyHolds(file: StoredFile, runs: Run[]): Promise<boolean> {
  for (const run of runs) {
    let { position } = run
    for (const buffer of run.buffers) {
      const found = Buffer.allocUnsafe(buffer.length)
      if (!(await file.read(position, found).catch(() => false)) || !found.equals(buffer)) return false
      position += buffer.length
    }
  }
  return true
}

/** The pieces that are not `held`, and in which the file has anything but zeros. A long hole is judged by its two ends. */
export async function* strayPieces(file: StoredFile, layout: Layout, held: Bitfield): AsyncGenerator<number> {
  for (const { piece, position, length } of spansOf(file, layout)) {
    const end = Math.min(file.size, position + length)
    if (held.has(piece) || end <= position) continue
    const sample = Buffer.allocUnsafe(Math.min(ZEROS.length, end - position))
    const isHoleAt = async (start: number): Promise<boolean> =>
      (await file.read(start, sample).catch(() => false)) && isZeros(sample)
    if (!(await isHoleAt(position)) || !(await isHoleAt(end - sample.length))) yield piece
  }
}

/** `unfinished` is what a download of the file looks like: each block is either right or not yet written. */
export type Comparison = 'same' | 'unfinished' | 'different'

/** Compares another file, of `size` bytes, with one that is complete. */
export async function compare(file: StoredFile, path: string, size: number, handles: HandlePool): Promise<Comparison> {
  if (size > file.entry.length) return 'different'
  let isSame = size === file.entry.length
  try {
    // Each step but the first starts where a block of the torrent does.
    for (let step = -(file.entry.offset % BLOCK_LENGTH); step < size; step += STEP) {
      const position = Math.max(0, step)
      const ours = Buffer.allocUnsafe(Math.min(step + STEP, size) - position)
      const theirs = Buffer.allocUnsafe(ours.length)
      const hasTheirs = await handles.use(path, 'read', handle => readFully(handle, theirs, position))
      if (!hasTheirs || !(await file.read(position, ours))) return 'different'
      if (theirs.equals(ours)) continue
      isSame = false
      for (let at = step - position; at < ours.length; at += BLOCK_LENGTH) {
        const blockOf = (bytes: Buffer): Buffer => bytes.subarray(Math.max(0, at), at + BLOCK_LENGTH)
        if (!isZeros(blockOf(theirs)) && !blockOf(theirs).equals(blockOf(ours))) return 'different'
      }
    }
    return isSame ? 'same' : 'unfinished'
  } catch {
    return 'different'
  } finally {
    await handles.forget(path)
  }
}

function isZeros(bytes: Buffer): boolean {
  return bytes.equals(ZEROS.subarray(0, bytes.length))
}
