import type { BigIntStats } from 'node:fs'
import { rename } from 'node:fs/promises'
import { join } from 'node:path'
import type { FileEntry } from '../../metainfo/metainfo.js'
import type { DiskContext } from '../disk/context.js'
import { ignore, isMissing, readFully, statOrNothing, writeFully } from '../disk/io.js'

/**
 * `proper` is the file's safe path, `original` the torrent's own spelling of it,
 * and `aside` a numbered file in the hidden folder.
 */
export type Place = 'proper' | 'original' | 'aside'

/** Bytes that go to consecutive positions in a file. */
export interface Run {
  position: number
  length: number
  buffers: Buffer[]
}

/** Differs after any change to a file. A program can set the modification time back, but not the change time. */
export function stampOf(stats: BigIntStats): string {
  return `${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}`
}

/** One of a torrent's files, wherever it lies at present. */
export class StoredFile {
  readonly entry: FileEntry
  readonly #context: DiskContext
  wanted: boolean
  /** Undefined while nothing on disk is this file. */
  place: Place | undefined
  /** How it looked when its pieces were last known to be right. Undefined while that is in doubt. */
  stamp: string | undefined
  /** It was not there when the store opened. */
  created = false
  #moving: Promise<unknown> | undefined

  constructor(entry: FileEntry, wanted: boolean, context: DiskContext) {
    this.entry = entry
    this.wanted = wanted
    this.#context = context
  }

  get path(): string {
    return this.pathAt(this.place ?? 'proper')
  }

  pathAt(place: Place): string {
    const { folder } = this.#context
    if (place === 'aside') return join(folder.hidden, `${this.entry.index}.part`)
    return join(folder.path, place === 'proper' ? this.entry.path : this.entry.originalPath.join('/'))
  }

  async isUnchanged(): Promise<boolean> {
    const stats = await statOrNothing(this.path)
    return stats !== undefined && stampOf(stats) === this.stamp
  }

  /** False if the bytes are not all there. */
  async read(position: number, target: Buffer): Promise<boolean> {
    const { place } = this
    if (!place) return false
    const { handles } = this.#context.resources
    try {
      return await handles.use(this.path, 'read', handle => readFully(handle, target, position))
    } catch (error) {
      if (!isMissing(error)) throw error
      await this.#moving
      return this.place !== place && this.read(position, target)
    }
  }

  /**
   * A new file starts aside, even a wanted one, and moves into place once the whole of a piece is written.
   * So a crash never leaves a file in sight that no piece can show to be ours.
   */
  async write(runs: Run[]): Promise<void> {
    const { handles } = this.#context.resources
    await handles.use(this.pathAt(this.place ?? 'aside'), 'write', async handle => {
      if (!this.place) {
        this.place = 'aside'
        this.created = true
      }
      try {
        for (const { buffers, position } of runs) await writeFully(handle, buffers, position)
      } finally {
        this.stamp = stampOf(await handle.stat({ bigint: true }))
      }
    })
  }

  /** Cuts off whatever lies beyond the file's length. */
  async trim(): Promise<void> {
    const { folder, resources } = this.#context
    if (!(await folder.holdsFile(this.path))) return
    await resources.handles.use(this.path, 'write', async handle => {
      await handle.truncate(this.entry.length)
      this.stamp = stampOf(await handle.stat({ bigint: true }))
    })
  }

  async moveIntoPlace(): Promise<void> {
    const [from, to] = [this.path, this.pathAt('proper')]
    const move = rename(from, to).then(() => (this.place = 'proper'))
    this.#moving = move.catch(ignore)
    await move
    const { handles } = this.#context.resources
    const [stats] = await Promise.all([statOrNothing(to), handles.forget(from), handles.forget(to)])
    this.stamp = stats && stampOf(stats)
  }

  /** Waits until what was written would survive a power cut. */
  sync(): Promise<void> {
    const { handles, syncing } = this.#context.resources
    const access = process.platform === 'win32' ? 'write' : 'read'
    return syncing(() => handles.use(this.path, access, handle => handle.datasync()))
  }

  async closeHandles(): Promise<void> {
    await this.#context.resources.handles.forget(this.path)
  }
}
