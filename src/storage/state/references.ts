// What the state folder's documents refer to: files on disk, and each other.
import { join } from 'node:path'
import { isInfoHash } from '../../common/guards.js'
import type { Metainfo } from '../../metainfo/metainfo.js'
import { namesIn, sizeIn, statOrNothing } from '../io/file-io.js'
import { locationOf, type ResumedFile, type SavedResume, savedResumes } from './resume.js'
import type { StateFolder } from './state-folder.js'

/** Each has a document for a torrent, named after its hash, that is of use only while these refer to the torrent. */
const DEPENDENT = ['metadata', 'peers']
/** A film that has left the cache stays in the history, and `playhead continue` needs no link for it. */
const REFERRING = ['torrents', 'resume', 'positions']

export class References {
  readonly #state: StateFolder
  readonly #loadMetadata: (infoHash: string) => Promise<Metainfo | undefined>

  constructor(state: StateFolder, loadMetadata: (infoHash: string) => Promise<Metainfo | undefined>) {
    this.#state = state
    this.#loadMetadata = loadMetadata
  }

  /** The paths of the files of these sizes in every resume state but the one named. */
  async filesOfSizes(sizes: ReadonlySet<number>, except: string): Promise<string[]> {
    const paths: string[][] = []
    for await (const saved of savedResumes(this.#state)) {
      const alike = saved.resume.files.filter(({ stamp }) => stamp === undefined || sizes.has(sizeIn(stamp)))
      if (saved.name !== except && alike.length > 0) paths.push((await this.#pathsOf(alike, saved)) ?? [])
    }
    return paths.flat()
  }

  /** Deletes the resume state of torrents that are not remembered, and whose files have all been deleted. */
  async pruneResumes(isMeant: (infoHash: string) => boolean): Promise<void> {
    const remembered = await this.#torrentsIn(['torrents'])
    for await (const saved of savedResumes(this.#state, each => isMeant(each) && !remembered.has(each))) {
      // A folder that is missing or empty may be on a disk that is not mounted.
      const names = await namesIn(saved.resume.dir)
      if (names.length === 0 || names.includes(`.playhead-${saved.infoHash}`)) continue
      const paths = await this.#pathsOf(saved.resume.files, saved)
      if (paths && !(await isAnyThere(paths))) await this.#state.delete(saved.name)
    }
  }

  /** Deletes the metadata and peers of torrents that nothing refers to, if they were saved before `savedBefore`. */
  async pruneMetadata(isMeant: (infoHash: string) => boolean, savedBefore = Infinity): Promise<void> {
    const referred = await this.#torrentsIn(REFERRING)
    for (const folder of DEPENDENT) {
      for (const name of await this.#state.list(folder)) {
        const infoHash = name.slice(0, 40)
        if (!isInfoHash(infoHash) || referred.has(infoHash) || !isMeant(infoHash)) continue
        const stats = await statOrNothing(join(this.#state.path, folder, name))
        if (stats && stats.mtimeMs < savedBefore && isMeant(infoHash)) await this.#state.delete(`${folder}/${name}`)
      }
    }
  }

  async #torrentsIn(folders: string[]): Promise<Set<string>> {
    const names = await Promise.all(folders.map(folder => this.#state.list(folder)))
    return new Set(names.flat().map(name => name.slice(0, 40)))
  }

  /** Of those that are in place. Undefined if the metadata is lost. */
  async #pathsOf(files: ResumedFile[], { infoHash, resume }: SavedResume): Promise<string[] | undefined> {
    const metainfo = await this.#loadMetadata(infoHash)
    if (!metainfo) return undefined
    return files.flatMap(file => {
      const entry = metainfo.files[file.index]
      const location = entry && locationOf(file, entry)
      return location === undefined ? [] : [join(resume.dir, location)]
    })
  }
}

async function isAnyThere(paths: string[]): Promise<boolean> {
  for (const path of paths) if (await statOrNothing(path)) return true
  return false
}
