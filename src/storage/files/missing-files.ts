import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { SharedRuns } from '../../common/shared-runs.js'
import { stampOf, statOrNothing } from '../io/file-io.js'
import { deviceOf } from '../io/file-system.js'
import { describeFiles, type FilesContext } from './file-set.js'
import type { Candidate } from './locate.js'
import { folded } from './names.js'
import type { StoredFile } from './stored-file.js'

/** How many missing files are looked for each second. The rest are looked for when one of these is back. */
const MAX_WATCHED_FILES = 8

/** At a start, every torrent in a folder looks at it. */
const folders = new SharedRuns(async path => {
  const stats = await statOrNothing(path)
  return { device: stats?.dev ?? (await deviceOf(path)), inode: stats?.ino }
})

/** When to wait for files that have gone. */
export type WaitPolicy = 'always' | 'if the disk has gone' | 'never'

/** Files that the torrent had and that have gone, as when they are moved or their disk is unplugged. */
export class MissingFiles {
  readonly #context: FilesContext
  #missing: StoredFile[] = []
  /** Nothing at all of the torrent is left. */
  #isEverything = false
  /** The folder's mount point, while nothing is mounted there. */
  #unmounted: string | undefined
  #device: bigint | undefined
  #folderSeen: { device: bigint | undefined; inode: bigint | undefined } | undefined
  #lastLook: string | undefined

  constructor(context: FilesContext) {
    this.#context = context
  }

  get all(): readonly StoredFile[] {
    return this.#missing
  }

  /** Why nothing may be written, while files or their disk are being waited for. */
  get error(): PlayheadError | undefined {
    if (this.#missing.length === 0 && this.#unmounted === undefined) return undefined
    const inPlace = this.#missing.filter(file => file.isInPlace)
    const what = inPlace.length > 0 ? describeFiles(inPlace) : `the data in ${printable(this.#context.folder.path)}`
    const disk = this.#isEverything ? 'connect the disk or ' : ''
    const remedy =
      this.#unmounted === undefined ? `${disk}put the data back` : `mount the disk at ${printable(this.#unmounted)}`
    return new PlayheadError('DATA_MISSING', `Cannot find ${what}; ${remedy}, or have playhead fetch what is missing.`)
  }

  /** Whether the folder is no longer the one that it was at the last call, as when its disk has gone. */
  async isFolderReplaced(): Promise<boolean> {
    const [before, now] = [this.#folderSeen, await folders.run(this.#context.folder.path)]
    this.#folderSeen = now
    return before !== undefined && (before.device !== now.device || (before.inode ?? now.inode) !== now.inode)
  }

  /** Takes what a search for all the files has found, decides whether to wait, and says which have gone. */
  async update(found: Map<StoredFile, Candidate[]>, policy: WaitPolicy): Promise<StoredFile[]> {
    const { folder, mount, files } = this.#context
    const known = files.onDisk
    const gone = known.filter(file => hasGone(file, found.get(file) ?? []))
    const withData = gone.filter(file => file.entry.length > 0)
    this.#isEverything = gone.length === known.length && withData.length > 0
    const matters = this.#isEverything || withData.some(file => file.wanted && file.isInPlace)

    if (policy === 'never' && this.#unmounted !== undefined) await mount?.forget()
    const { device } = await folders.run(folder.path)
    const unmounted = await mount?.unmounted(device)
    // Files that are all there have been moved to another disk.
    this.#unmounted = gone.length === known.length ? unmounted : undefined
    if (unmounted !== this.#unmounted) await mount?.forget()
    const isOtherDevice = this.#device !== undefined && this.#device !== device
    const waits =
      this.#unmounted !== undefined ||
      (policy === 'always' && matters) ||
      (policy !== 'never' && isOtherDevice && this.#isEverything)

    for (const file of this.#missing) file.isMissing = false
    this.#missing = waits ? gone : []
    for (const file of this.#missing) file.isMissing = true
    this.#lastLook = undefined
    if (waits) return gone
    this.#device = device
    await mount?.update(device)
    return gone
  }

  /** Whether the disk or a file seems to be back. A file that is still being copied is left until it stops changing. */
  async seemsBack(): Promise<boolean> {
    if (this.#unmounted !== undefined && (await this.#context.mount?.unmounted()) === undefined) return true
    const watched = this.#missing.slice(0, MAX_WATCHED_FILES)
    const found = await Promise.all(watched.map(file => statOrNothing(file.path)))
    const stamps = found.map(stats => (stats?.isFile() ? stampOf(stats) : undefined))
    const lastLook = this.#lastLook
    this.#lastLook = stamps.join()
    return stamps.some((stamp, place) => stamp && (stamp === watched[place]?.stamp || this.#lastLook === lastLook))
  }
}

/** A file that is aside may have been moved into place by a process that was then killed, and the reverse. */
function hasGone(file: StoredFile, candidates: Candidate[]): boolean {
  if (file.isAside) return candidates.length === 0
  return !candidates.some(({ location }) => location === file.aside || folded(location) === folded(file.location ?? ''))
}
