import { randomUUID } from 'node:crypto'
import { lstat, mkdir, realpath, rm, rmdir, writeFile } from 'node:fs/promises'
import { dirname, isAbsolute, join, relative, sep } from 'node:path'
import { PlayheadError, systemCode } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { type Claim, liveClaims } from '../locks/claims.js'
import { ignore, isMissing, namesIn, statOrNothing } from './file-io.js'
import { keepsHoles } from './file-system.js'

/** Ends the name of a file in the hidden folder that is worth nothing once its process has ended. */
export const DRAFT = '.draft'

const LOCK_EXPIRY_MS = 10_000
const WINDOW_EXPIRY_MS = 24 * 3600_000

/** The folder that a torrent is kept in. It makes sure that no link leads a write out of it. */
export class Folder {
  readonly path: string
  /** Holds all that is ours and not the torrent's: parts of skipped files, the lock, a moving window. */
  readonly hidden: string
  readonly #created = new Set<string>()
  #isSparse: Promise<boolean> | undefined

  constructor(path: string, infoHash: string) {
    this.path = path
    this.hidden = join(path, `.playhead-${infoHash}`)
  }

  /** Whether something that exists is really in this folder, wherever links lead. */
  async contains(path: string): Promise<boolean> {
    const [root, target] = await Promise.all([realpath(this.path), realpath(path)])
    const route = relative(root, target)
    return route !== '..' && !route.startsWith(`..${sep}`) && !isAbsolute(route)
  }

  /** Whether there is a plain file at the path, and writing to it would stay inside this folder. */
  async holdsFile(path: string): Promise<boolean> {
    try {
      return (await lstat(path)).isFile() && (await this.contains(path))
    } catch {
      return false
    }
  }

  /** Makes a folder inside this one, and those above it. */
  async make(path: string): Promise<void> {
    const isInside = path.length > this.path.length
    try {
      if (!isInside) await realpath(path)
      else if (!(await this.contains(path))) throw this.#leadsOut(path)
      return
    } catch (error) {
      if (!isMissing(error) || dirname(path) === path) throw error
    }
    await this.make(dirname(path))
    try {
      await mkdir(path)
      this.#created.add(path)
    } catch (error) {
      // Either someone else has just made it, or it is a link to nowhere.
      if (systemCode(error) !== 'EEXIST') throw error
      if (isInside && !(await this.contains(path).catch(ignore))) throw this.#leadsOut(path)
    }
  }

  /** Whether a write far beyond a file's end is as quick as any other. If that cannot be told, the write will say why. */
  hasSparseFiles(): Promise<boolean> {
    return (this.#isSparse ??= this.make(this.hidden)
      .then(() => keepsHoles(join(this.hidden, `probe${DRAFT}`)))
      .catch(() => {
        this.#isSparse = undefined
        return true
      }))
  }

  /** Whether what is written here appears there too, as from a disk to its pool or share. No device or inode tells. */
  async showsIn(other: Folder): Promise<boolean> {
    const name = randomUUID() + DRAFT
    await this.make(this.hidden)
      .then(() => writeFile(join(this.hidden, name), ''))
      .catch(ignore)
    const isSeen = (await statOrNothing(join(other.hidden, name))) !== undefined
    await rm(join(this.hidden, name)).catch(ignore)
    await this.tidy()
    return isSeen
  }

  /** The claims in the hidden folder. Those of dead processes are cleared away. */
  claims(): Promise<Claim[]> {
    return liveClaims(this.hidden, subject => (subject === 'lock' ? LOCK_EXPIRY_MS : WINDOW_EXPIRY_MS))
  }

  /** Deletes the drafts that a killed process was writing. Call with the lock. */
  async clearDrafts(): Promise<void> {
    for (const name of await namesIn(this.hidden))
      if (name.endsWith(DRAFT)) await rm(join(this.hidden, name)).catch(ignore)
  }

  /** Removes the hidden folder if it holds nothing but dead claims. */
  async tidy(): Promise<void> {
    if (!(await this.contains(this.hidden).catch(ignore))) return
    await this.claims()
    await rmdir(this.hidden).catch(ignore)
  }

  /** Removes the folders made here, and those between this one and the given files, if they are empty. */
  async removeEmpty(above: readonly string[] = []): Promise<void> {
    const folders = new Set(this.#created)
    for (const file of above)
      for (let path = dirname(file); path.length > this.path.length; path = dirname(path)) folders.add(path)
    for (const path of [...folders].sort((a, b) => b.length - a.length)) await rmdir(path).catch(ignore)
  }

  #leadsOut(path: string): PlayheadError {
    return new PlayheadError(
      'DISK_FAILED',
      `Cannot write to ${printable(path)} because it is a link that leads out of ${printable(this.path)}; remove the link or choose another folder.`
    )
  }
}
