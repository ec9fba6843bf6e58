import { Bitfield } from '../../common/bitfield.js'
import { allocateFresh } from '../../common/buffer-pool.js'
import { copyOf } from '../copy-of.js'
import { CheckedReader } from '../disk/checked-reader.js'
import type { DiskContext } from '../disk/context.js'
import { WriteQueue } from '../disk/write-queue.js'
import type { PieceStore, StoreOptions } from '../piece-store.js'
import type { ResumeFile } from '../state/resume.js'
import { FileKeeper } from './file-keeper.js'
import { FileSet } from './file-set.js'

/** While a torrent is being read, the files concerned are looked at this often for changes from outside. */
const INSPECT_MS = 1000

/** Keeps a torrent as its real files. */
export class FileStore implements PieceStore {
  readonly have: Bitfield
  readonly #context: DiskContext
  readonly #readOnly: boolean
  readonly #files: FileSet
  readonly #reader: CheckedReader
  readonly #keeper: FileKeeper
  readonly #queue: WriteQueue
  #inspected = -Infinity
  #closing: Promise<void> | undefined

  static async open(context: DiskContext, options: StoreOptions, resumeFile: ResumeFile): Promise<FileStore> {
    const store = new FileStore(context, options, resumeFile)
    try {
      await store.#keeper.open(options)
    } catch (error) {
      await store.#keeper.close()
      throw error
    }
    for (const piece of store.#keeper.onDisk) store.have.add(piece)
    // The listener cannot be told of a failure before it has the store.
    if (store.#keeper.hasChores) setImmediate(() => store.#queue.wake())
    return store
  }

  private constructor(context: DiskContext, { readOnly, wanted }: StoreOptions, resumeFile: ResumeFile) {
    const { layout, pieceHashes, folder, resources, listener } = context
    const files = new FileSet(context, wanted)
    const source = { read: files.read.bind(files), untouched: readOnly ? this.#isUntouched.bind(this) : undefined }
    const reader = new CheckedReader(layout, pieceHashes, source, resources)
    this.have = new Bitfield(layout.pieceCount)
    this.#context = context
    this.#readOnly = readOnly
    this.#files = files
    this.#reader = reader
    this.#keeper = new FileKeeper(context, { files, reader, resumeFile, readOnly, onLost: lost => this.#drop(lost) })
    this.#queue = new WriteQueue(folder.path, resources, listener, {
      write: pieces => this.#keeper.round(pieces),
      written: pieces => {
        for (const piece of pieces) reader.keep(piece)
        context.onGrowth(pieces.length * layout.pieceLength)
        if (this.#keeper.hasChores) this.#queue.wake()
      }
    })
  }

  get congested(): boolean {
    return this.#queue.congested
  }

  allocate(length: number): Buffer {
    return this.#context.resources.buffers.take(length)
  }

  put(piece: number, data: Buffer): void {
    if (this.#readOnly || this.#closing || !this.have.add(piece)) return
    this.#queue.add({ index: piece, data })
  }

  async read(piece: number, offset: number, length: number, allocate = allocateFresh): Promise<Buffer | undefined> {
    if (this.#closing || !this.have.has(piece)) return undefined
    const unwritten = (): Buffer | undefined => copyOf(this.#queue.get(piece), offset, length, allocate)
    const data = unwritten() ?? (await this.#reader.read(piece, offset, length, allocate)) ?? unwritten()
    if (!data) {
      await this.#keeper.lose(piece)
      // A check under way may have got there first, and reports only when it has finished.
      this.#drop([piece])
    }
    if (!data || performance.now() - this.#inspected > INSPECT_MS) this.#inspect(piece)
    return data
  }

  setWanted(fileIndex: number, wanted: boolean): void {
    const file = this.#files.at(fileIndex)
    file.wanted = wanted
    this.#keeper.showIfWanted(file)
    if (this.#keeper.hasChores) this.#queue.wake()
  }

  async flush(): Promise<void> {
    this.#keeper.inspect(this.#files.onDisk)
    await this.#queue.flush()
    await this.#keeper.checkpoints.save()
  }

  close(remove?: 'all' | 'created'): Promise<void> {
    this.#closing ??= this.#close(remove)
    return this.#closing
  }

  async #close(remove?: 'all' | 'created'): Promise<void> {
    if (this.#keeper.hasChores && !remove) this.#queue.wake()
    this.#keeper.stop()
    await this.#queue.close({ discard: remove === 'all' })
    await this.#keeper.close(remove)
    this.#reader.clearCache()
    await this.#context.onClose()
  }

  #inspect(piece: number): void {
    this.#inspected = performance.now()
    this.#keeper.inspect(this.#files.holding([piece]))
    this.#queue.wake()
  }

  /** Only for a store that never writes: our own writes would hide someone else's. */
  async #isUntouched(piece: number): Promise<boolean> {
    for (const file of this.#files.holding([piece])) {
      if (await file.isUnchanged()) continue
      this.#inspect(piece)
      return false
    }
    // A check that ended during the read has given the file a new stamp, and may have found this piece wrong.
    return this.#keeper.onDisk.has(piece)
  }

  #drop(pieces: number[]): void {
    for (const piece of pieces)
      if (!this.#closing && !this.#queue.get(piece) && this.have.delete(piece)) this.#context.listener.dropped(piece)
  }
}
