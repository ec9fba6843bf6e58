import { Bitfield } from '../../common/bitfield.js'
import { allocateFresh, copyOf } from '../../common/buffer-pool.js'
import { PlayheadError, toError } from '../../common/errors.js'
import { CheckedReader } from '../io/checked-reader.js'
import { ignore } from '../io/file-io.js'
import { WriteQueue } from '../io/write-queue.js'
import type { KeptFile, PieceStore, Relocation } from '../piece-store.js'
import { FileKeeper } from './file-keeper.js'
import { type FilesContext, FileSet, type Site } from './file-set.js'
import type { OpenSite, Relocator } from './relocator.js'
import type { StoredFile } from './stored-file.js'

/** While a torrent is being read, the files concerned are looked at this often for changes from outside. */
const INSPECT_MS = 1000

/** Work on all the files that has been asked for. It runs at the start of a round, where nothing else does. */
interface Job {
  run(): Promise<void>
  reject(error: Error): void
}

/** Keeps a torrent as its real files. */
export class FileStore implements PieceStore {
  readonly have: Bitfield
  readonly #siteAt: (dir: string) => Promise<Site>
  readonly #queue: WriteQueue
  readonly #jobs: Job[] = []
  #site: OpenSite
  #relocator: Relocator | undefined
  #isOpen = false
  #hasDropped = false
  #inspected = -Infinity
  #closing: Promise<void> | undefined

  static async open(site: Site, siteAt: (dir: string) => Promise<Site>): Promise<FileStore> {
    const store = new FileStore(site, siteAt)
    await openKeeper(store.#site)
    for (const piece of store.#keeper.readable) store.have.add(piece)
    store.#isOpen = true
    const { missing } = store.#keeper
    if (missing) store.#queue.block(missing)
    else if (store.#keeper.hasPendingWork) setImmediate(() => store.#queue.wake())
    return store
  }

  private constructor(site: Site, siteAt: (dir: string) => Promise<Site>) {
    const { layout, resources, listener } = site
    this.have = new Bitfield(layout.pieceCount)
    this.#siteAt = siteAt
    this.#site = this.#prepare(site)
    this.#queue = new WriteQueue(() => this.#context.folder.path, resources, listener, {
      write: async pieces => {
        for (let job = this.#jobs.shift(); job; job = this.#jobs.shift()) await job.run()
        await this.#keeper.round(pieces).finally(() => this.#relocator?.written(pieces.map(piece => piece.index)))
        if (this.#hasDropped) this.#revise()
      },
      written: pieces => {
        for (const piece of pieces) this.#context.reader.keep(piece)
        this.#context.onGrowth(pieces.length * layout.pieceLength)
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

  get foundFiles(): number[] {
    return this.#context.files.borrowed.map(file => file.entry.index)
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
    const site = this.#site
    const data = unwritten() ?? (await site.context.reader.read(piece, offset, length, allocate)) ?? unwritten()
    if (!data && site !== this.#site) return this.read(piece, offset, length, allocate)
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
    if (file.isMissing && this.#jobs.length === 0) this.#review(undefined).catch(ignore)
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

  async ownFoundFiles(): Promise<void> {
    await this.#inTurn(() => this.#keeper.ownBorrowed())
  }

  async relocate(dir: string, relocation: Relocation): Promise<readonly KeptFile[]> {
    const { Relocator } = await import('./relocator.js')
    if (this.#closing) throw closedError()
    const relocator = (this.#relocator = new Relocator(this.#site, () => this.#siteAt(dir), relocation, {
      inTurn: work => this.#inTurn(work),
      open: site => openKeeper(this.#prepare(site)),
      switchTo: site => this.#switchTo(site)
    }))
    return relocator.ended.finally(() => (this.#relocator = undefined))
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
    this.#relocator?.stop()
    await this.#queue.close({ discard: remove === 'all' })
    for (const job of this.#jobs.splice(0)) job.reject(closedError())
    await this.#relocator?.ended.catch(ignore)
    await this.#keeper.close(remove)
    this.#context.reader.clearCache()
    await this.#context.onClose()
  }

  get #context(): FilesContext {
    return this.#site.context
  }

  get #keeper(): FileKeeper {
    return this.#site.keeper
  }

  #prepare(site: Site): OpenSite {
    const { layout, verifier, resources, options } = site
    const files = new FileSet(site, options)
    const untouched = options.readOnly ? (piece: number) => this.#isUntouched(context, piece) : undefined
    const reader = new CheckedReader(layout, verifier, { read: files.read.bind(files), untouched }, resources)
    const context: FilesContext = { ...site, files, reader, held: new Bitfield(layout.pieceCount) }
    return { context, keeper: new FileKeeper(context, () => this.#revise()) }
  }

  #switchTo(site: OpenSite): void {
    const before = this.#context
    this.#site = site
    for (const file of site.context.files.all) {
      const { wanted, kept } = before.files.at(file.entry.index)
      site.keeper.plan(Object.assign(file, { wanted, kept }))
    }
    before.reader.clearCache()
    this.#revise()
  }

  #plan(file: StoredFile): void {
    this.#keeper.plan(file)
    if (this.#keeper.hasPendingWork) this.#queue.wake()
  }

  #review(purpose: Parameters<FileKeeper['review']>[0]): Promise<void> {
    return this.#inTurn(async () => {
      await this.#keeper.review(purpose)
      if (purpose) await this.#keeper.checkpoints.save()
    })
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#closing) throw closedError()
      const run = async (): Promise<void> => {
        try {
          const result = await work()
          // Whoever asked should find the torrent in its new state. Any other trouble is reported by the round.
          this.#queue.report(this.#keeper.missing)
          resolve(result)
        } catch (error) {
          reject(this.#closing ? closedError() : toError(error))
        }
      }
      this.#jobs.push({ run, reject })
      this.#queue.wakeNow()
    })
  }

  #inspect(piece: number): void {
    this.#inspected = performance.now()
    this.#keeper.inspect(this.#context.files.holding([piece]))
    this.#queue.wake()
  }

  /** Only for a store that never writes: our own writes would hide someone else's. */
  async #isUntouched({ files, held }: FilesContext, piece: number): Promise<boolean> {
    for (const file of files.holding([piece])) {
      if (await file.isUnchanged()) continue
      this.#inspect(piece)
      return false
    }
    // A check that ended during the read has given the file a new stamp, and may have found this piece wrong.
    return held.has(piece)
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

async function openKeeper(site: OpenSite): Promise<OpenSite> {
  try {
    await site.keeper.open()
    return site
  } catch (error) {
    await site.keeper.close()
    throw error
  }
}

function closedError(): PlayheadError {
  return new PlayheadError('CLOSED', 'The torrent was closed before the work on its files was done.')
}
