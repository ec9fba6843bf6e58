import { basename, join } from 'node:path'
import type { FileEntry } from '../../metainfo/metainfo.js'
import type { DiskContext } from '../io/context.js'
import { ignore, isMissing, readFully, sizeIn, stampOf, statOrNothing, writeFully } from '../io/file-io.js'
import { UNFINISHED_SUFFIXES } from './names.js'
import { type Run, SEGMENT_LENGTH, Segments, splitAtSegments } from './segments.js'

/** One of a torrent's files. It is either in place, under a name that the user sees, or aside, in the hidden folder. */
export class StoredFile {
  /** With the path that the user has given it, if any. */
  readonly entry: FileEntry
  readonly segments: Segments
  readonly #context: DiskContext
  wanted: boolean
  /** Although it is skipped, it goes into place once it is complete. */
  kept = false
  /** It is aside only for a move, and goes back into place even if it is skipped. */
  isDue = false
  timesHashed = 0
  /** From the torrent's folder, with `/` between the parts. Undefined while nothing on disk is this file. */
  location: string | undefined
  /** How it looked when its pieces were last known to be right. Undefined while that is in doubt. */
  stamp: string | undefined
  /** It has gone from `location`, and is being waited for. */
  isMissing = false
  /** See `Ownership`, which alone decides this. */
  isOwn = false
  /** Of the last file that the torrent brought into place for it. */
  inode: string | undefined
  /** It was not there when the store opened. */
  created = false
  #moving: Promise<unknown> | undefined

  constructor(entry: FileEntry, wanted: boolean, context: DiskContext) {
    this.entry = entry
    this.wanted = wanted
    this.#context = context
    this.segments = new Segments(entry.index, context)
  }

  get path(): string {
    return this.pathOf(this.location ?? this.entry.path)
  }

  /** Its location in the hidden folder. */
  get aside(): string {
    return `${basename(this.#context.folder.hidden)}/${this.entry.index}.part`
  }

  get isAside(): boolean {
    return this.location?.endsWith('.part') === true && this.location === this.aside
  }

  get isInPlace(): boolean {
    return this.location !== undefined && !this.isAside
  }

  /** It has the name that another client gives a file until it is complete. */
  get hasUnfinishedName(): boolean {
    const { location = '', entry } = this
    const hasSuffix = (suffix: string): boolean => location.endsWith(suffix) && !entry.path.endsWith(suffix)
    return UNFINISHED_SUFFIXES.some(hasSuffix) && !this.isAside
  }

  get size(): number {
    return sizeIn(this.stamp)
  }

  pathOf(location: string): string {
    return join(this.#context.folder.path, location)
  }

  async isUnchanged(): Promise<boolean> {
    const stats = await statOrNothing(this.path)
    return stats !== undefined && stampOf(stats) === this.stamp
  }

  /** False if the bytes are not all there. */
  async read(position: number, target: Buffer): Promise<boolean> {
    if (this.segments.isEmpty) return this.#readMain(position, target)
    for (const run of splitAtSegments({ position, length: target.length, buffers: [target] })) {
      const part = target.subarray(run.position - position, run.position - position + run.length)
      // A segment may be merged at any moment, so the file itself comes second.
      if (!(await this.segments.read(run.position, part)) && !(await this.#readMain(run.position, part))) return false
    }
    return true
  }

  /**
   * Call `Ownership.prepareWrite` first. A new file starts aside, even a wanted one, and moves into place once the
   * whole of a piece is written. So a crash never leaves a file in place that holds nothing.
   */
  async write(runs: Run[]): Promise<void> {
    const near: Run[] = []
    let end = this.size
    for (const whole of runs) {
      for (const run of this.segments.isEmpty && whole.position <= end ? [whole] : splitAtSegments(whole)) {
        if (await this.segments.takes(run.position, end)) await this.#checked(this.segments.write(run))
        else {
          near.push(run)
          end = Math.max(end, run.position + run.length)
        }
      }
    }
    await this.#writeMain(near)
  }

  /** Call `Ownership.prepareWrite` first. */
  async mergeSegment(): Promise<void> {
    await this.#checked(this.segments.mergeFirst(run => this.#writeMain([run])))
  }

  /** The file has grown as far as its first segment. */
  get hasSegmentInReach(): boolean {
    return this.segments.start <= this.size + SEGMENT_LENGTH
  }

  /** False if `rename` declines. */
  async moveTo(location: string, rename: (from: string, to: string) => Promise<boolean>): Promise<boolean> {
    const [from, to] = [this.path, this.pathOf(location)]
    const { handles } = this.#context.resources
    // Windows keeps the old name for as long as a handle is open by it.
    await handles.forget(from)
    const move = rename(from, to).then(isMoved => {
      if (isMoved) this.location = location
      return isMoved
    })
    this.#moving = move.catch(ignore)
    if (!(await move)) return false
    const [stats] = await Promise.all([statOrNothing(to), handles.forget(from), handles.forget(to)])
    this.stamp = stats && stampOf(stats)
    return true
  }

  /** Waits until what was written would survive a power cut. */
  async sync(): Promise<void> {
    const { handles, syncing } = this.#context.resources
    for (const path of [this.path, ...this.segments.takeUnsynced()])
      await syncing(() => handles.use(path, 'sync', handle => handle.datasync()))
  }

  async closeHandles(): Promise<void> {
    const { handles } = this.#context.resources
    await Promise.all([this.path, ...this.segments.paths].map(path => handles.forget(path)))
  }

  async #readMain(position: number, target: Buffer): Promise<boolean> {
    const { location } = this
    if (location === undefined) return false
    const { handles } = this.#context.resources
    try {
      return await handles.use(this.path, 'read', handle => readFully(handle, target, position))
    } catch (error) {
      if (!isMissing(error)) throw error
      await this.#moving
      return this.location !== location && this.#readMain(position, target)
    }
  }

  async #writeMain(runs: Run[]): Promise<void> {
    const { handles } = this.#context.resources
    await handles.use(this.pathOf(this.location ?? this.aside), 'write', async handle => {
      if (this.location === undefined) {
        this.location = this.aside
        this.created = true
      }
      try {
        for (const { buffers, position } of runs) await writeFully(handle, buffers, position)
      } finally {
        this.stamp = stampOf(await handle.stat({ bigint: true }))
      }
    })
  }

  /** Has the file hashed by the next round if one of its segments turns out to have changed. */
  async #checked(work: Promise<void>): Promise<void> {
    try {
      await work
    } catch (error) {
      if (this.segments.isInDoubt) this.stamp = undefined
      throw error
    }
  }
}
