// What the state folder's documents refer to: files on disk, and each other.
import { join } from 'node:path'
import { isInfoHash } from '../../common/guards.js'
import { SharedRuns } from '../../common/shared-runs.js'
import type { Metainfo } from '../../metainfo/metainfo.js'
import { namesIn, sizeIn, stampOf, statOrNothing, versionIn } from '../io/file-io.js'
import { loadResume, locationOf, type ResumedFile, resumeNames, savedResumes } from './resume.js'
import type { StateFolder } from './state-folder.js'

/** Each has a document for a torrent, named after its hash, that is of use only while these refer to the torrent. */
const DEPENDENT = ['metadata', 'peers']
/** A film that has left the cache stays in the history, and `playhead continue` needs no link for it. */
const REFERRING = ['torrents', 'resume', 'positions']
const ANY_FILE = 'any'

/** The `keyOf` each file in a resume state, as of one `revision` of that. */
interface Summary {
  infoHash: string
  revision: string | number | undefined
  keys: ReadonlySet<string>
  /** They take the metadata too, and so are read only once a key has matched. */
  files?: Promise<{ key: string; path: string }[]>
}

export class References {
  /** The resume states of the stores that this process has open. It knows when those change. */
  readonly open = new Set<string>()
  readonly #state: StateFolder
  readonly #loadMetadata: (infoHash: string) => Promise<Metainfo | undefined>
  readonly #summarising = new SharedRuns(() => this.#summarise())
  #summaries = new Map<string, Summary>()

  constructor(state: StateFolder, loadMetadata: (infoHash: string) => Promise<Metainfo | undefined>) {
    this.#state = state
    this.#loadMetadata = loadMetadata
  }

  /** The paths of the files that may be the ones with these stamps, in every resume state but the one named. */
  async filesLike(stamps: readonly string[], except: string): Promise<string[]> {
    const keys = new Set([ANY_FILE, ...stamps.flatMap(stamp => [versionIn(stamp), String(sizeIn(stamp))])])
    const alike: string[] = []
    for (const [name, summary] of await this.#summarising.run('')) {
      if (name === except || !overlap(keys, summary.keys)) continue
      for (const { key, path } of await (summary.files ??= this.#filesIn(name, summary.infoHash)))
        if (keys.has(key)) alike.push(path)
    }
    return alike
  }

  /** Deletes the resume state of torrents that are not remembered, and whose files have all been deleted. */
  async pruneResumes(isMeant: (infoHash: string) => boolean): Promise<void> {
    const remembered = await this.#torrentsIn(['torrents'])
    for await (const saved of savedResumes(this.#state, each => isMeant(each) && !remembered.has(each))) {
      // A folder that is missing or empty may be on a disk that is not mounted.
      const names = await namesIn(saved.resume.dir)
      if (names.length === 0 || names.includes(`.playhead-${saved.infoHash}`)) continue
      // Without the metadata there is no telling where the files would be.
      if (!(await this.#loadMetadata(saved.infoHash))) continue
      const files = await this.#filesIn(saved.name, saved.infoHash)
      if (!(await isAnyThere(files.map(file => file.path)))) await this.#state.delete(saved.name)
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

  /** The same for one torrent, without looking at the others' documents. */
  async pruneTorrent(infoHash: string, isMeant: () => boolean): Promise<void> {
    const lists = await Promise.all(REFERRING.map(folder => this.#state.list(folder)))
    if (!isMeant() || lists.some(names => names.some(name => name.startsWith(infoHash)))) return
    const names = DEPENDENT.map(folder => `${folder}/${infoHash}.${folder === 'metadata' ? 'torrent' : 'json'}`)
    await Promise.all(names.map(name => this.#state.delete(name)))
  }

  /** Those that are in place. */
  async #filesIn(name: string, infoHash: string): Promise<{ key: string; path: string }[]> {
    const resume = await loadResume(this.#state, name)
    const metainfo = await this.#loadMetadata(infoHash)
    return (resume?.files ?? []).flatMap(file => {
      const entry = metainfo?.files[file.index]
      const location = entry && locationOf(file, entry)
      return resume && location !== undefined ? { key: keyOf(file), path: join(resume.dir, location) } : []
    })
  }

  /** Reads only what has changed since the last time. */
  async #summarise(): Promise<Map<string, Summary>> {
    const summaries = new Map<string, Summary>()
    for (const { name, infoHash } of await resumeNames(this.#state)) {
      const stats = this.open.has(name) ? undefined : await statOrNothing(join(this.#state.path, name))
      const revision = this.open.has(name) ? this.#state.revisionOf(name) : stats && stampOf(stats)
      const known = this.#summaries.get(name)
      if (known && revision !== undefined && known.revision === revision) summaries.set(name, known)
      else {
        const files = (await loadResume(this.#state, name))?.files.filter(file => file.place !== 'aside')
        if (files) summaries.set(name, { infoHash, revision, keys: new Set(files.map(keyOf)) })
      }
    }
    return (this.#summaries = summaries)
  }

  async #torrentsIn(folders: string[]): Promise<Set<string>> {
    const names = await Promise.all(folders.map(folder => this.#state.list(folder)))
    return new Set(names.flat().map(name => name.slice(0, 40)))
  }
}

/** Many files share a size. One that a torrent owns is also known by its time, since only that torrent writes to it. */
function keyOf({ stamp, own }: ResumedFile): string {
  if (stamp === undefined) return ANY_FILE
  return own ? versionIn(stamp) : String(sizeIn(stamp))
}

function overlap(a: ReadonlySet<string>, b: ReadonlySet<string>): boolean {
  if (a.size > b.size) return overlap(b, a)
  for (const key of a) if (b.has(key)) return true
  return false
}

async function isAnyThere(paths: string[]): Promise<boolean> {
  for (const path of paths) if (await statOrNothing(path)) return true
  return false
}
