import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { ignore, isDiskFull, reasonFor, statOrNothing } from '../io/file-io.js'
import type { KeptFile, Relocation } from '../piece-store.js'
import type { FileKeeper } from './file-keeper.js'
import type { FilesContext, Site } from './file-set.js'
import { FolderCopy, moveError } from './folder-copy.js'
import { holdsNone, resumeAt } from './moved-files.js'

export interface OpenSite {
  readonly context: FilesContext
  readonly keeper: FileKeeper
}

/** What a `FileStore` does for it. */
interface Host {
  /** Runs work while nothing is written. Reads go on. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result>
  open(site: Site): Promise<OpenSite>
  /** From here on, reads and writes go there. */
  switchTo(site: OpenSite): void
}

/**
 * Takes a store from one folder to another. The new folder is made ready while the old one serves, then the torrent's
 * record names the new one, and only then is anything deleted. So the record always names a folder that has it all.
 */
export class Relocator {
  /** Gives the files that a move has left behind. */
  readonly ended: Promise<readonly KeptFile[]>
  readonly #from: OpenSite
  readonly #relocation: Relocation
  readonly #host: Host
  readonly #stopping = new AbortController()
  #copy: FolderCopy | undefined
  #hasSwitched = false

  constructor(from: OpenSite, siteThere: () => Promise<Site>, relocation: Relocation, host: Host) {
    this.#from = from
    this.#relocation = relocation
    this.#host = host
    this.ended = siteThere().then(to => this.#run(to))
  }

  written(pieces: readonly number[]): void {
    this.#copy?.written(pieces)
  }

  stop(): void {
    this.#stopping.abort()
  }

  async #run(to: Site): Promise<readonly KeptFile[]> {
    try {
      const [here, there] = await Promise.all([this.#from.context, to].map(site => statOrNothing(site.folder.path)))
      const isSameFolder = here !== undefined && here.dev === there?.dev && here.ino === there.ino
      if (this.#relocation.move && !isSameFolder) return await this.#move(to)
      await this.#host.inTurn(() => this.#point(to, isSameFolder))
      return []
    } finally {
      await (this.#hasSwitched ? this.#from.context : to).onClose()
    }
  }

  async #move(to: Site): Promise<readonly KeptFile[]> {
    const { context, keeper } = this.#from
    if (keeper.missing) throw keeper.missing
    const copy = (this.#copy = new FolderCopy(context, to, this.#stopping.signal, this.#relocation.onProgress))
    try {
      await copy.begin()
      return await this.#host.inTurn(() => this.#finishMove(copy, to))
    } catch (error) {
      if (!this.#hasSwitched && !(await copy.discard())) this.#relocation.onCopyLeft()
      if (error instanceof PlayheadError) throw error
      throw moveError(to.folder.path, reasonFor(error), isDiskFull(error) ? 'DISK_FULL' : 'DISK_FAILED', error)
    }
  }

  async #finishMove(copy: FolderCopy, to: Site): Promise<readonly KeptFile[]> {
    const old = this.#from.keeper
    const { site, isSaved } = await old
      .finishCopy(copy)
      .then(() => this.#enter(to, true))
      .catch(async (error: unknown) => {
        await copy.discard()
        await old.restamp()
        throw error
      })
    // The files have their names before the old ones go. What fails here is tried again by the next round.
    await site.keeper.round([]).catch(ignore)
    await site.keeper.checkpoints.save()
    await old.close(isSaved ? 'all' : undefined)
    await site.keeper.restamp()
    await site.keeper.checkpoints.save()
    return old.kept
  }

  async #point(to: Site, isSameFolder: boolean): Promise<void> {
    const { context, keeper } = this.#from
    const { layout, folder, mount } = context
    const resume = keeper.checkpoints.snapshot()
    if (!(await to.resumeFile.load())) {
      const isOldSeen = !isSameFolder && (await mount?.unmounted()) === undefined
      await to.resumeFile.save(await resumeAt(to.folder.path, resume, layout.files, isOldSeen), { durable: true })
    }
    if (isSameFolder) await keeper.releaseLock()
    const { site, isSaved } = await this.#enter(to, false)

    // Once the files have been taken away, the rest of what the old folder holds is of no use.
    const hasLeft = isSaved && !site.keeper.missing && (await holdsNone(folder.path, resume, layout.files))
    await keeper.close(hasLeft && !isSameFolder ? 'all' : undefined)
    if (isSaved && isSameFolder) await context.resumeFile.delete()
  }

  async #enter(to: Site, hasCopied: boolean): Promise<{ site: OpenSite; isSaved: boolean }> {
    const { files } = this.#from.context
    const { signal } = this.#stopping
    const site = await this.#host.open({
      ...to,
      options: {
        ...to.options,
        hashedAt: undefined,
        ownsFound: false,
        // A wrong folder must not start the download afresh.
        waitForMissing: to.options.waitForMissing === 'never' ? 'never' : 'from the start',
        wanted: index => files.at(index).wanted,
        signal
      }
    })
    try {
      throwIfAborted(signal)
      const isSaved = await this.#relocation.commit(hasCopied)
      this.#host.switchTo(site)
      this.#hasSwitched = true
      return { site, isSaved }
    } catch (error) {
      await site.keeper.close()
      throw error
    }
  }
}
