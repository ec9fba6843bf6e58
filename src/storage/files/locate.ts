import type { BigIntStats } from 'node:fs'
import { join } from 'node:path'
import type { FileEntry } from '../../metainfo/metainfo.js'
import { forEachLimited, inodeOf, stampOf, statOrNothing } from '../io/file-io.js'
import type { Folder } from '../io/folder.js'
import { FILES_AT_ONCE, type FileSet } from './file-set.js'
import { isHarmless, numbered, spellingsOf, splitLocation, suffixed, UNFINISHED_SUFFIXES } from './names.js'
import type { StoredFile } from './stored-file.js'

/** Something on disk that may be one of the torrent's files. */
export interface Candidate {
  location: string
  stats: BigIntStats
}

/** Looks for files under every name that they may have. Make one for each search, since it remembers folders. */
export class Locator {
  readonly #folder: Folder
  readonly #files: FileSet
  readonly #hidden: ReadonlySet<string>
  readonly #suffixes: readonly string[]
  readonly #folders = new Map<string, Promise<string[]>>()

  /** `hidden` has the names in the hidden folder. With `unfinished`, it also tries the names that other clients give. */
  constructor(folder: Folder, files: FileSet, hidden: ReadonlySet<string>, unfinished: boolean) {
    this.#folder = folder
    this.#files = files
    this.#hidden = hidden
    this.#suffixes = unfinished ? UNFINISHED_SUFFIXES : []
  }

  /** What each file may be: the likeliest first, and its part aside last. */
  async locate(files: readonly StoredFile[]): Promise<Map<StoredFile, Candidate[]>> {
    const found = new Map(files.map((file): [StoredFile, Candidate[]] => [file, []]))
    await forEachLimited(files, FILES_AT_ONCE, async file => void found.set(file, await this.#candidatesFor(file)))
    return found
  }

  async #candidatesFor(file: StoredFile): Promise<Candidate[]> {
    const found = new Map<string, BigIntStats>()
    const look = async (location: string): Promise<boolean> => {
      const stats = found.get(location) ?? (await statOrNothing(file.pathOf(location)))
      if (stats?.isFile()) found.set(location, stats)
      return stats !== undefined
    }

    if (file.location !== undefined && file.isInPlace) await look(file.location)
    const [known] = found.values()
    if (!known || (stampOf(known) !== file.stamp && inodeOf(known) !== file.inode)) {
      for (const path of pathsOf(file.entry)) {
        const [folder, name] = splitLocation(path)
        for (const parent of await this.#foldersFor(folder)) await this.#tryNames(file, parent, name, look)
      }
    }
    if (this.#hidden.has(splitLocation(file.aside)[1])) await look(file.aside)
    return [...found].map(([location, stats]) => ({ location, stats }))
  }

  /** Goes on to `Film (2).mkv` and so on for as long as the names are taken. */
  async #tryNames(
    file: StoredFile,
    parent: string,
    name: string,
    look: (location: string) => Promise<boolean>
  ): Promise<void> {
    for (let number = 1; ; number++) {
      if (number > 1 && this.#files.isAnothersPath(parent + numbered(name, number), file)) continue
      let isTaken = false
      for (const spelling of spellingsOf(numbered(name, number))) isTaken = (await look(parent + spelling)) || isTaken
      for (const suffix of number === 1 ? this.#suffixes : [])
        if (!this.#files.isAnothersPath(parent + name + suffix, file)) await look(parent + name + suffix)
      if (!isTaken) return
      // Before files had owners, one torrent's file was moved there to give its name to another's.
      if (number === 1 && file.isInPlace) await look(parent + suffixed(name, 'kept'))
    }
  }

  /** The folders on disk that may be this one. One look at a missing folder answers for all the files in it. */
  #foldersFor(folder: string): Promise<string[]> {
    const found = this.#folders.get(folder) ?? this.#findFolders(folder)
    this.#folders.set(folder, found)
    return found
  }

  async #findFolders(folder: string): Promise<string[]> {
    if (folder === '') return ['']
    const [above, name] = splitLocation(folder.slice(0, -1))
    const found: string[] = []
    for (const parent of await this.#foldersFor(above)) {
      // A folder has a number if a file had its name.
      for (let number = 1, isFile = true; isFile; number++) {
        isFile = false
        for (const spelling of spellingsOf(numbered(name, number, 'folder'))) {
          const stats = await statOrNothing(join(this.#folder.path, parent, spelling))
          if (stats?.isDirectory()) found.push(`${parent}${spelling}/`)
          else if (stats) isFile = true
        }
      }
    }
    return found
  }
}

/** The safe path, and the torrent's own spelling if that differs and this system allows it. */
function pathsOf({ path, originalPath }: FileEntry): string[] {
  const isUsable = originalPath.length > 0 && originalPath.every(isHarmless)
  return [...new Set([path, ...(isUsable ? [originalPath.join('/')] : [])])]
}
