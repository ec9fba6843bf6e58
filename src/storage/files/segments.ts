import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { MiB } from '../../common/units.js'
import type { DiskContext } from '../io/context.js'
import { isMissing, readFully, statOrNothing, writeFully } from '../io/file-io.js'

/** The most zeros that one write makes the disk fill in. Part of the format on disk. */
export const SEGMENT_LENGTH = 4 * MiB

const SEGMENT_NAME = /^(\d+)\.(\d+)\.part$/

/** Bytes that go to consecutive positions in a file. */
export interface Run {
  position: number
  length: number
  buffers: Buffer[]
}

/**
 * The parts of one file that lie far beyond its present end, on a disk without sparse files. A write there would
 * first fill all that lies before it with zeros, which takes minutes for a film. So each stretch of SEGMENT_LENGTH
 * has a small file of its own in the hidden folder, until the file has grown that far.
 */
export class Segments {
  /** One has been cut or deleted by something else. */
  isInDoubt = false
  readonly #index: number
  readonly #context: DiskContext
  /** The size of each, by its number. Most files never have any, and an empty Map takes 200 bytes. */
  #sizes: Map<number, number> | undefined
  #unsynced: Set<number> | undefined

  constructor(fileIndex: number, context: DiskContext) {
    this.#index = fileIndex
    this.#context = context
  }

  get isEmpty(): boolean {
    return !this.#sizes?.size
  }

  /** Where the first one starts in the file. Infinity if there is none. */
  get start(): number {
    return this.#first * SEGMENT_LENGTH
  }

  get sizes(): [number: number, size: number][] {
    return [...(this.#sizes ?? [])].sort(([a], [b]) => a - b)
  }

  get paths(): string[] {
    return this.sizes.map(([number]) => this.#pathOf(number))
  }

  covers(position: number): boolean {
    return this.#sizes?.has(numberAt(position)) ?? false
  }

  /** Whether a write belongs in a segment, when the file itself ends at `end`. */
  async takes(position: number, end: number): Promise<boolean> {
    if (position >= this.start) return true
    return numberAt(position) * SEGMENT_LENGTH > end && !(await this.#context.folder.hasSparseFiles())
  }

  /** Finds those on disk. Any that a file of `fileSize` already covers is left over, and is given back. */
  async find(numbers: readonly number[], fileSize: number): Promise<string[]> {
    const found = new Map<number, number>()
    const leftOver: string[] = []
    for (const number of numbers) {
      const stats = await statOrNothing(this.#pathOf(number))
      if (!stats?.isFile()) continue
      if (number * SEGMENT_LENGTH + Number(stats.size) > fileSize) found.set(number, Number(stats.size))
      else leftOver.push(this.#pathOf(number))
    }
    this.assume([...found])
    return leftOver
  }

  assume(sizes: readonly (readonly [number: number, size: number])[]): void {
    this.#sizes = sizes.length > 0 ? new Map(sizes) : undefined
    this.isInDoubt = false
  }

  /** For bytes within one segment. False if it does not hold them all. */
  async read(position: number, target: Buffer): Promise<boolean> {
    if (!this.covers(position)) return false
    const { handles } = this.#context.resources
    try {
      const path = this.#pathOf(numberAt(position))
      return await handles.use(path, 'read', handle => readFully(handle, target, position % SEGMENT_LENGTH))
    } catch (error) {
      if (!isMissing(error)) throw error
      return false
    }
  }

  /** For a run within one segment. */
  async write({ position, buffers }: Run): Promise<void> {
    const { folder, resources } = this.#context
    const number = numberAt(position)
    if (this.#sizes?.has(number)) await this.#assertIntact(number)
    else await folder.make(folder.hidden)
    await resources.handles.use(this.#pathOf(number), 'write', async handle => {
      try {
        await writeFully(handle, buffers, position % SEGMENT_LENGTH)
      } finally {
        const { size } = await handle.stat()
        this.#sizes = (this.#sizes ?? new Map<number, number>()).set(number, size)
        this.#unsynced = (this.#unsynced ?? new Set<number>()).add(number)
      }
    })
  }

  /** Hands the first one's bytes to `write`, and deletes it. */
  async mergeFirst(write: (run: Run) => Promise<void>): Promise<void> {
    const [number, position] = [this.#first, this.start]
    await this.#assertIntact(number)
    const data = Buffer.allocUnsafeSlow(this.#sizes?.get(number) ?? 0)
    if (!(await this.read(position, data))) throw this.#changed(number)
    await write({ position, length: data.length, buffers: [data] })
    await this.#delete(number)
  }

  async deleteAll(): Promise<void> {
    for (const [number] of this.sizes) await this.#delete(number)
  }

  /** The paths of those written since the last call. */
  takeUnsynced(): string[] {
    const paths = [...(this.#unsynced ?? [])].map(number => this.#pathOf(number))
    this.#unsynced = undefined
    return paths
  }

  get #first(): number {
    let first = Infinity
    for (const number of this.#sizes?.keys() ?? []) first = Math.min(first, number)
    return first
  }

  async #delete(number: number): Promise<void> {
    this.#sizes?.delete(number)
    this.#unsynced?.delete(number)
    await this.#context.resources.handles.forget(this.#pathOf(number))
    await rm(this.#pathOf(number), { force: true })
  }

  async #assertIntact(number: number): Promise<void> {
    const stats = await statOrNothing(this.#pathOf(number))
    if (Number(stats?.size) !== this.#sizes?.get(number)) throw this.#changed(number)
  }

  #changed(number: number): PlayheadError {
    this.isInDoubt = true
    const message = `${printable(this.#pathOf(number))} has changed on disk; its pieces will be fetched again.`
    return new PlayheadError('DATA_CHANGED', message)
  }

  #pathOf(number: number): string {
    return join(this.#context.folder.hidden, `${this.#index}.${number}.part`)
  }
}

/** The numbers of each file's segments, by the file's index, from the names in the hidden folder. */
export function segmentsAmong(names: Iterable<string>): Map<number, number[]> {
  const byFile = new Map<number, number[]>()
  for (const name of names) {
    const [, index, number] = SEGMENT_NAME.exec(name) ?? []
    if (index === undefined) continue
    const numbers = byFile.get(Number(index)) ?? []
    byFile.set(Number(index), numbers)
    numbers.push(Number(number))
  }
  return byFile
}

/** Cuts a run wherever it passes from one segment into the next. */
export function splitAtSegments({ position, buffers }: Run): Run[] {
  const runs: Run[] = []
  for (let rest of buffers) {
    while (rest.length > 0) {
      let run = runs.at(-1)
      if (!run || position % SEGMENT_LENGTH === 0) runs.push((run = { position, length: 0, buffers: [] }))
      const part = rest.subarray(0, SEGMENT_LENGTH - (position % SEGMENT_LENGTH))
      run.buffers.push(part)
      run.length += part.length
      position += part.length
      rest = rest.subarray(part.length)
    }
  }
  return runs
}

function numberAt(position: number): number {
  return Math.floor(position / SEGMENT_LENGTH)
}
