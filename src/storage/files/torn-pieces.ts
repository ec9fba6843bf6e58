import { readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { isIndex, listOf } from '../../common/guards.js'
import { ignore, parseJson, writeFully } from '../io/file-io.js'
import type { FilesContext } from './file-set.js'

/**
 * The pieces that are being written, and those that a crash, a full disk or another client has left half written. Without this record
 * in the hidden folder, their bytes would look like another program's, and the file would no longer be the torrent's own.
 */
export class TornPieces {
  readonly #context: FilesContext
  #pieces: readonly number[] = []
  /** Of the record. It is overwritten in place, with spaces to that length. */
  #length = 0

  constructor(context: FilesContext) {
    this.#context = context
  }

  /** There is a record, and it names no piece that is still torn. */
  get isOutdated(): boolean {
    return this.#length > 0 && this.#pieces.every(piece => this.#context.held.has(piece))
  }

  get pieces(): readonly number[] {
    return this.#pieces
  }

  async load(): Promise<void> {
    const text = await readFile(this.#path).catch(ignore)
    const pieces = parseJson(text)
    this.#length = text ? Math.max(1, text.length) : 0
    if (listOf(isIndex)(pieces)) this.#pieces = pieces
  }

  /** Call before writing them, with the lock. */
  async add(pieces: readonly number[]): Promise<void> {
    if (pieces.length > 0) await this.#save([...new Set([...this.#pieces, ...pieces])])
  }

  /** Call after writing. */
  async dropHeld(): Promise<void> {
    const torn = this.#pieces.filter(piece => !this.#context.held.has(piece))
    if (torn.length < this.#pieces.length) await this.#save(torn)
  }

  async clear(): Promise<void> {
    await this.closeHandle()
    if (await this.#context.folder.holdsFile(this.#path)) await rm(this.#path, { force: true })
    this.#pieces = []
    this.#length = 0
  }

  closeHandle(): Promise<void> {
    return this.#context.resources.handles.forget(this.#path)
  }

  get #path(): string {
    return join(this.#context.folder.hidden, 'writing')
  }

  async #save(pieces: number[]): Promise<void> {
    const text = Buffer.from(JSON.stringify(pieces).padEnd(this.#length))
    this.#pieces = pieces
    this.#length = text.length
    await this.#context.resources.handles.use(this.#path, 'write', handle => writeFully(handle, [text], 0))
  }
}
