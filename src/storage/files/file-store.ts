import { Bitfield } from '../../common/bitfield.js'
import { allocateFresh, copyOf } from '../../common/buffer-pool.js'
import { PlayheadError, toError } from '../../common/errors.js'
import { CheckedReader } from '../io/checked-reader.js'
import type { DiskContext } from '../io/context.js'
import { ignore } from '../io/file-io.js'
import { WriteQueue } from '../io/write-queue.js'
import type { KeptFile, PieceStore, StoreOptions } from '../piece-store.js'
import type { ResumeFile } from '../state/resume.js'
import { FileKeeper } from './file-keeper.js'
import { type FilesContext, FileSet } from './file-set.js'
import type { StoredFile } from './stored-file.js'

/** While a torrent is being read, the files concerned are looked at this often for changes from outside. */
const INSPECT_MS = 1000

/** A look at all the files that has been asked for. It runs at the start of a round, where nothing else does. */
interface Review {
  purpose: Parameters<FileKeeper['review']>[0]
  resolve(): void
  reject(error: Error): void
}

/** Keeps a torrent as its real files. */
export class FileStore implements PieceStore {
  readonly have: Bitfield
  readonly #context: FilesContext
  readonly #keeper: FileKeeper
  readonly #queue: WriteQueue
  readonly #reviews: Review[] = []
  #isOpen = false
  #hasDropped = false
  #inspected = -Infinity
  #closing: Promise<void> | undefined

  static async open(context: DiskContext, options: StoreOptions, resumeFile: ResumeFile): Promise<FileStore> {
    const store = new FileStore(context, options, resumeFile)
    try {
      await store.#keeper.open()
    } catch (error) {
      await store.#keeper.close()
      throw error
    }
    for (const piece of store.#keeper.readable) store.have.add(piece)
    store.#isOpen = true
    const { missing } = store.#keeper
    if (missing) store.#queue.block(missing)
    else if (store.#keeper.hasPendingWork) setImmediate(() => store.#queue.wake())
    return store
  }

  private constructor(context: DiskContext, options: StoreOptions, resumeFile: ResumeFile) {
    const { readOnly, wanted } = options
    const { layout, verifier, folder, resources, listener } = context
    const files = new FileSet(context, wanted)
    const source = { read: files.read.bind(files), untouched: readOnly ? this.#isUntouched.bind(this) : undefined }
    const reader = new CheckedReader(layout, verifier, source, resources)
    this.have = new Bitfield(layout.pieceCount)
    this.#context = { ...context, files, reader, resumeFile, options, held: new Bitfield(layout.pieceCount) }
    this.#keeper = new FileKeeper(this.#context, () => this.#revise())
    this.#queue = new WriteQueue(folder.path, resources, listener, {
      write: async pieces => {
        await this.#doReviews()
        await this.#keeper.round(pieces)
        if (this.#hasDropped) this.#revise()
      },
      written: pieces => {
        for (const piece of pieces) reader.keep(piece)
        context.onGrowth(pieces.length * layout.pieceLength)
        if (this.#keeper.hasPendingWork) this.#queue.wake()
      }
    })
  }

  get congested(): boolean {
    return this.#queue.congested
  }

  get missingFiles(): number[] | undefined {
    return this.#keeper.missing && this.#keeper.missingFiles.map(file => file.entry.index)
  }

  get kept(): readonly KeptFile[] {
    return this.#keeper.kept
  }

  saved(): Promise<void> {
    return this.#context.resumeFile.saved()
  }

  allocate(length: number): Buffer {
    return this.#context.resources.buffers.take(length)
  }

  put(piece: number, data: Buffer): void {
    if (this.#context.options.readOnly || this.#closing || !this.have.add(piece)) return
    this.#queue.add({ index: piece, data })
  }

  async read(piece: number, offset: number, length: number, allocate = allocateFresh): Promise<Buffer | undefined> {
    if (this.#closing || !this.have.has(piece)) return undefined
    const unwritten = (): Buffer | undefined => copyOf(this.#queue.get(piece), offset, length, allocate)
    const data = unwritten() ?? (await this.#context.reader.read(piece, offset, length, allocate)) ?? unwritten()
    if (!data) {
      await this.#keeper.lose(piece)
      // If its file has changed or gone, the next round finds out whether the piece is lost for good.
      this.#drop(piece)
      this.#hasDropped = true
    }
    if (!data || performance.now() - this.#inspected > INSPECT_MS) this.#inspect(piece)
    return data
  }

  setWanted(fileIndex: number, wanted: boolean): void {
    const file = this.#context.files.at(fileIndex)
    file.wanted = wanted
    // It may have been the last file that was being waited for.
    if (file.isMissing && this.#reviews.length === 0) this.#review(undefined).catch(ignore)
    this.#plan(file)
  }

  keep(fileIndex: number): void {
    const file = this.#context.files.at(fileIndex)
    file.kept = true
    this.#plan(file)
  }

  locationOf(fileIndex: number): string | undefined {
    const { isInPlace, location } = this.#context.files.at(fileIndex)
    return isInPlace ? location : undefined
  }

  recheck(): Promise<void> {
    return this.#review('recheck')
  }

  async giveUpMissing(): Promise<void> {
    if (this.#keeper.missing) await this.#review('give up on missing files')
  }

  async flush(): Promise<void> {
    this.#keeper.inspect(this.#context.files.onDisk)
    do await this.#queue.flush()
    while (this.#keeper.hasPendingWork)
    await this.#keeper.checkpoints.save()
  }

  close(remove?: 'all' | 'created'): Promise<void> {
    this.#closing ??= this.#close(remove)
    return this.#closing
  }

  async #close(remove?: 'all' | 'created'): Promise<void> {
    if (this.#keeper.hasPendingWork && !remove) this.#queue.wake()
    this.#keeper.stop()
    await this.#queue.close({ discard: remove === 'all' })
    for (const review of this.#reviews.splice(0)) review.reject(closedError())
    await this.#keeper.close(remove)
    this.#context.reader.clearCache()
    await this.#context.onClose()
  }

  #plan(file: StoredFile): void {
    this.#keeper.plan(file)
    if (this.#keeper.hasPendingWork) this.#queue.wake()
  }

  #review(purpose: Review['purpose']): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#closing) throw closedError()
      this.#reviews.push({ purpose, resolve, reject })
      this.#queue.wakeNow()
    })
  }

  async #doReviews(): Promise<void> {
    for (let review = this.#reviews.shift(); review; review = this.#reviews.shift()) {
      try {
        await this.#keeper.review(review.purpose)
        if (review.purpose) await this.#keeper.checkpoints.save()
        // Whoever asked should find the torrent in its new state. Any other trouble is reported by the round.
        this.#queue.report(this.#keeper.missing)
        review.resolve()
      } catch (error) {
        review.reject(this.#closing ? closedError() : toError(error))
      }
    }
  }

  #inspect(piece: number): void {
    this.#inspected = performance.now()
    this.#keeper.inspect(this.#context.files.holding([piece]))
    this.#queue.wake()
  }

  /** Only for a store that never writes: our own writes would hide someone else's. */
  async #isUntouched(piece: number): Promise<boolean> {
    for (const file of this.#context.files.holding([piece])) {
      if (await file.isUnchanged()) continue
      this.#inspect(piece)
      return false
    }
    // A check that ended during the read has given the file a new stamp, and may have found this piece wrong.
    return this.#context.held.has(piece)
  }

  /** Brings `have` into line with the disk. */
  #revise(): void {
    if (!this.#isOpen || this.#closing) return
    this.#hasDropped = false
    const { readable } = this.#keeper
    for (let piece = 0; piece < readable.size; piece++) {
      if (!readable.has(piece)) this.#drop(piece)
      else if (this.have.add(piece)) this.#context.listener.found(piece)
    }
  }

  #drop(piece: number): void {
    if (!this.#closing && !this.#queue.get(piece) && this.have.delete(piece)) this.#context.listener.dropped(piece)
  }
}

function closedError(): PlayheadError {
  return new PlayheadError('CLOSED', 'The torrent was closed before its files had been checked.')
}
