import { constants } from 'node:fs'
import { chmod, copyFile, lstat, rm, truncate } from 'node:fs/promises'
import type { Bitfield } from '../../common/bitfield.js'
import { throwIfAborted } from '../../common/errors.js'
import { KiB } from '../../common/units.js'
import type { CheckedReader } from '../disk/checked-reader.js'
import type { DiskContext } from '../disk/context.js'
import { ignore, inLanes, statOrNothing } from '../disk/io.js'
import type { FileSet } from './file-set.js'
import type { Candidate } from './locate.js'
import { stampOf, type StoredFile } from './stored-file.js'

const HASHING_LANES = 2
const PROBE = Buffer.alloc(4 * KiB)

export interface SurveyTask {
  /** The files in doubt, each with what it may be. */
  candidates: Map<StoredFile, Candidate[]>
  /** Pieces to hash although their files are not in doubt. */
  alsoCheck: readonly number[]
  /** `if-written` spares the hashing of what looks like a hole in a sparse file. */
  shouldCheck(piece: number): 'yes' | 'no' | 'if-written'
  /** Gets the verdict on each piece that was in doubt. */
  held: Bitfield
  signal: AbortSignal
  onProgress?: (fraction: number) => void
}

/** Decides, by hashing, which things on disk are the torrent's files and which pieces they hold. */
export class Survey {
  readonly #context: DiskContext
  readonly #files: FileSet
  readonly #reader: CheckedReader
  readonly #readOnly: boolean

  constructor(context: DiskContext, files: FileSet, reader: CheckedReader, readOnly: boolean) {
    this.#context = context
    this.#files = files
    this.#reader = reader
    this.#readOnly = readOnly
  }

  async run(task: SurveyTask): Promise<void> {
    const { candidates } = task
    const chosen = new Map<StoredFile, Candidate | undefined>()
    let open = [...candidates.keys()]
    let alsoCheck = task.alsoCheck
    // Each pass tries the next candidate of the files that the last pass could not prove.
    for (let pass = 0; open.length > 0 || alsoCheck.length > 0; pass++) {
      for (const file of open) {
        const candidate = candidates.get(file)?.[pass]
        chosen.set(file, candidate)
        file.stamp = undefined
        await file.closeHandles()
        file.place = candidate?.place
      }
      await this.#check(new Set([...this.#files.piecesOf(open), ...alsoCheck]), chosen, task)
      alsoCheck = []
      open = open.filter(file => {
        const isLastResort = this.#readOnly && pass + 1 === candidates.get(file)?.length
        return file.place && !isLastResort && !this.#isProven(file, chosen.get(file), task.held)
      })
    }
    for (const [file, candidate] of chosen) {
      if (!candidate) continue
      const hasPartAside = candidates.get(file)?.some(({ place }) => place === 'aside')
      if (hasPartAside && candidate.place !== 'aside' && !this.#readOnly) await this.#removePartAside(file)
      const mayStay = this.#readOnly || (await this.#mayStay(file, candidate, task.held))
      if (!mayStay) await this.#copyAside(file, task.held)
      else if (!this.#readOnly && candidate.stats.size > file.entry.length) await file.trim().catch(ignore)
      else file.stamp = stampOf(candidate.stats)
    }
  }

  async #check(pieces: Set<number>, chosen: Map<StoredFile, Candidate | undefined>, task: SurveyTask): Promise<void> {
    let done = 0
    await inLanes(pieces, HASHING_LANES, async piece => {
      throwIfAborted(task.signal)
      const need = task.shouldCheck(piece)
      const isWorthHashing =
        need !== 'no' &&
        this.#files.holding([piece]).every(file => file.place) &&
        (need === 'yes' || !(await this.#looksLikeHole(piece, chosen)))
      if (isWorthHashing && (await this.#reader.verify(piece))) task.held.add(piece)
      else task.held.delete(piece)
      done++
      if (isWorthHashing || done === pieces.size) task.onProgress?.(done / pieces.size)
    })
  }

  async #looksLikeHole(piece: number, chosen: Map<StoredFile, Candidate | undefined>): Promise<boolean> {
    const size = this.#context.layout.pieceSize(piece)
    const [file, ...others] = this.#files.holding([piece])
    const stats = file && chosen.get(file)?.stats
    const isSparse = stats !== undefined && stats.blocks * 512n < stats.size
    if (!isSparse || others.length > 0 || size < 16 * PROBE.length || this.#reader.isZeros(piece)) return false
    const sample = Buffer.allocUnsafe(PROBE.length)
    for (const offset of [0, size - PROBE.length])
      if ((await this.#files.read(piece, offset, sample)) && !sample.equals(PROBE)) return false
    return true
  }

  /** A file is the torrent's if it has a right piece. A piece of zeros alone proves nothing: many files have those. */
  #isProven(file: StoredFile, candidate: Candidate | undefined, held: Bitfield): boolean {
    if (file.place === 'aside') return true
    const pieces = this.#files.piecesOf([file])
    if (pieces.length === 0) return candidate?.stats.size === 0n
    const right = pieces.filter(piece => held.has(piece))
    return right.length === pieces.length || right.some(piece => !this.#reader.isZeros(piece))
  }

  /** A file in sight is not ours to cut if it is too long, and we do not write through a link. */
  async #mayStay(file: StoredFile, { stats }: Candidate, held: Bitfield): Promise<boolean> {
    const { folder } = this.#context
    if (file.place === 'aside') return true
    if (stats.size > file.entry.length) return false
    return this.#files.isComplete(file, held) || folder.holdsFile(file.path)
  }

  async #removePartAside(file: StoredFile): Promise<void> {
    const path = file.pathAt('aside')
    if (await this.#context.folder.holdsFile(path)) await rm(path).catch(ignore)
  }

  /** Carries on with a copy, and leaves the file that was found as it is. */
  async #copyAside(file: StoredFile, held: Bitfield): Promise<void> {
    const { folder } = this.#context
    const copy = file.pathAt('aside')
    let stats
    try {
      await folder.make(folder.hidden)
      await rm(copy, { force: true })
      await copyFile(file.path, copy, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE)
      await chmod(copy, (await lstat(copy)).mode | 0o200)
      await truncate(copy, file.entry.length)
      stats = await statOrNothing(copy)
    } catch {
      // The pieces are fetched again instead, and the write that then fails tells the user why.
      for (const piece of this.#files.piecesOf([file])) held.delete(piece)
    }
    await file.closeHandles()
    file.place = stats && 'aside'
    file.stamp = stats && stampOf(stats)
    file.created = true
  }
}
