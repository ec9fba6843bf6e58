// What was watched. There is no record of it but the positions, and the metadata that they keep from being pruned.
import { join } from 'node:path'
import { type Guard, isInfoHash } from '../../common/guards.js'
import type { Metainfo } from '../../metainfo/metainfo.js'
import { namesIn, statOrNothing } from '../io/file-io.js'
import { savedResumes } from './resume.js'
import type { StateFolder } from './state-folder.js'

const FOLDER = 'positions'

export interface Watched<Document> {
  infoHash: string
  /** What its positions file holds. */
  saved: Document
}

export class History {
  readonly #state: StateFolder
  readonly metadataOf: (infoHash: string) => Promise<Metainfo | undefined>

  constructor(state: StateFolder, metadataOf: History['metadataOf']) {
    this.#state = state
    this.metadataOf = metadataOf
  }

  async list<Document>(isValid: Guard<Document>): Promise<Watched<Document>[]> {
    const names = await this.#state.list(FOLDER)
    const found = await Promise.all(
      names.map(async name => {
        const infoHash = /^(.*)\.json$/.exec(name)?.[1]
        if (!isInfoHash(infoHash)) return []
        const saved = await this.#state.readJson(`${FOLDER}/${name}`, isValid)
        return saved ? [{ infoHash, saved }] : []
      })
    )
    return found.flat()
  }

  /** The folder that the torrent was last in, of those that still hold something. */
  async folderOf(infoHash: string): Promise<string | undefined> {
    let latest: { dir: string; savedAt: bigint } | undefined
    for await (const { name, resume } of savedResumes(this.#state, each => each === infoHash)) {
      const savedAt = (await statOrNothing(join(this.#state.path, name)))?.mtimeNs ?? 0n
      const isUsable = !resume.readOnly && (await namesIn(resume.dir)).length > 0
      if (isUsable && (!latest || savedAt > latest.savedAt)) latest = { dir: resume.dir, savedAt }
    }
    return latest?.dir
  }
}
