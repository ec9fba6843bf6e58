import { rm } from 'node:fs/promises'
import { throwIfAborted } from '../../common/errors.js'
import { TimeSlicer } from '../../common/time-slicer.js'
import { KiB } from '../../common/units.js'
import { forEachLimited, ignore, inodeOf, stampOf } from '../io/file-io.js'
import type { FilesContext } from './file-set.js'
import type { Candidate } from './locate.js'
import type { Ownership } from './ownership.js'
import type { StoredFile } from './stored-file.js'

const HASHED_AT_ONCE = 2
const PROBE = Buffer.alloc(4 * KiB)

export interface RecheckTask {
  /** The files in doubt, each with what it may be. */
  candidates: Map<StoredFile, Candidate[]>
  /** Pieces to hash although their files are not in doubt. */
  alsoCheck: readonly number[]
  /** `if-written` spares the hashing of what looks like a hole in a sparse file. */
  shouldCheck(piece: number): 'yes' | 'no' | 'if-written'
  signal: AbortSignal
  onProgress?: (fraction: number) => void
}

type Choices = Map<StoredFile, Candidate | undefined>

/** Decides, by hashing, which things on disk serve as the torrent's files and which pieces they hold. */
export class Recheck {
  readonly #context: FilesContext
  readonly #ownership: Ownership
  readonly #slicer = new TimeSlicer()

  constructor(context: FilesContext, ownership: Ownership) {
    this.#context = context
    this.#ownership = ownership
  }

  async run(task: RecheckTask): Promise<void> {
    const { files, held, options } = this.#context
    const { candidates } = task
    const chosen: Choices = new Map()
    const best = new Map<StoredFile, { candidate: Candidate; pieces: number }>()
    let open = [...candidates.keys()]
    // Each pass tries the next candidate of the files that are not yet complete.
    for (let pass = 0; pass === 0 || open.length > 0; pass++) {
      for (const file of open) chosen.set(file, candidates.get(file)?.[pass])
      await this.#try(open, chosen, task, pass === 0 ? task.alsoCheck : [])
      for (const file of open) {
        if (this.#slicer.isOver) await this.#slicer.next()
        const candidate = chosen.get(file)
        if (!candidate || !this.#isOfUse(file, candidate)) continue
        const pieces = files.piecesOf([file]).filter(piece => held.has(piece)).length
        // What is aside comes last, and wins a tie since it can be written to.
        if (pieces + Number(file.isAside) > (best.get(file)?.pieces ?? -1)) best.set(file, { candidate, pieces })
      }
      const isSettled = (file: StoredFile): boolean => best.has(file) && files.isComplete(file, held)
      open = open.filter(file => !isSettled(file) && pass + 1 < (candidates.get(file)?.length ?? 0))
    }

    const changed = [...chosen.keys()].filter(file => chosen.get(file) !== best.get(file)?.candidate)
    for (const file of changed) chosen.set(file, best.get(file)?.candidate)
    await this.#try(changed, chosen, task)

    for (const [file, candidate] of chosen) {
      if (this.#slicer.isOver) await this.#slicer.next()
      file.stamp = candidate && stampOf(candidate.stats)
      if (candidate) await this.#ownership.checkOwnership(file, candidate.stats)
      const hasPartAside = candidates.get(file)?.some(({ location }) => location === file.aside)
      if (hasPartAside && !file.isAside && !options.readOnly) await this.#removePartAside(file)
    }
  }

  async #try(open: StoredFile[], chosen: Choices, task: RecheckTask, alsoCheck: readonly number[] = []): Promise<void> {
    const { files, held, reader } = this.#context
    for (const file of open) {
      if (this.#slicer.isOver) await this.#slicer.next()
      file.stamp = undefined
      file.timesHashed++
      await file.closeHandles()
      file.location = chosen.get(file)?.location
      // Another torrent may have left a handle open to a file that has since been replaced.
      await file.closeHandles()
    }
    const pieces = new Set([...files.piecesOf(open), ...alsoCheck])
    let done = 0
    await forEachLimited(pieces, HASHED_AT_ONCE, async piece => {
      throwIfAborted(task.signal)
      const holders = files.holding([piece])
      const need = task.shouldCheck(piece)
      const isWorthHashing =
        need !== 'no' &&
        holders.every(file => file.location !== undefined && !file.isMissing) &&
        (need === 'yes' || !(await this.#looksLikeHole(piece, chosen)))
      if (isWorthHashing && (await reader.verify(piece))) held.add(piece)
      // A piece that a missing file has a share of is hashed when that file returns.
      else if (!holders.some(file => file.isMissing)) held.delete(piece)
      done++
      if (isWorthHashing || done === pieces.size) task.onProgress?.(done / pieces.size)
    })
  }

  async #looksLikeHole(piece: number, chosen: Choices): Promise<boolean> {
    const { files, reader, layout } = this.#context
    const size = layout.pieceSize(piece)
    const [file, ...others] = files.holding([piece])
    const stats = file && chosen.get(file)?.stats
    const isSparse = stats !== undefined && stats.blocks * 512n < stats.size
    if (!isSparse || others.length > 0 || size < 16 * PROBE.length || reader.isZeros(piece)) return false
    const sample = Buffer.allocUnsafe(PROBE.length)
    for (const offset of [0, size - PROBE.length])
      if ((await files.read(piece, offset, sample)) && !sample.equals(PROBE)) return false
    return true
  }

  /** Whether a file that the torrent did not create has a right piece. One of zeros does not count: many have those. */
  #isOfUse(file: StoredFile, { stats }: Candidate): boolean {
    const { files, held, reader, options } = this.#context
    if (file.isAside || file.inode === inodeOf(stats) || options.readOnly) return true
    const pieces = files.piecesOf([file])
    if (pieces.length === 0) return stats.size === 0n
    const right = pieces.filter(piece => held.has(piece))
    return right.length === pieces.length || right.some(piece => !reader.isZeros(piece))
  }

  async #removePartAside(file: StoredFile): Promise<void> {
    const path = file.pathOf(file.aside)
    if (await this.#context.folder.holdsFile(path)) await rm(path).catch(ignore)
  }
}
