// What was watched. There is no record of it but the positions, and the metadata that they keep from being pruned.
import { join } from 'node:path'
import { type Guard, isBoolean, isInfoHash, shaped } from '../../common/guards.js'
import { describeTorrent, type TorrentInfo } from '../../metainfo/describe.js'
import { encodeTorrentFile } from '../../metainfo/encode.js'
import type { Metainfo } from '../../metainfo/metainfo.js'
import { namesIn, parseJson, statOrNothing } from '../io/file-io.js'
import { isMarkedPublicOnly, metadataName } from './metadata.js'
import { recordName } from './records.js'
import { savedResumes } from './resume.js'
import type { StateFolder } from './state-folder.js'

const FOLDER = 'positions'

const hasRestriction = shaped<{ torrent: { publicOnly: boolean } }>({ torrent: shaped({ publicOnly: isBoolean }) })

export interface Watched<Document> {
  infoHash: string
  /** What its positions file holds. */
  saved: Document
}

export class History {
  readonly #state: StateFolder
  readonly #loadMetadata: (infoHash: string) => Promise<Metainfo | undefined>

  constructor(state: StateFolder, loadMetadata: (infoHash: string) => Promise<Metainfo | undefined>) {
    this.#state = state
    this.#loadMetadata = loadMetadata
  }

  async infoHashes(): Promise<string[]> {
    return (await this.#state.list(FOLDER)).map(name => /^(.*)\.json$/.exec(name)?.[1]).filter(isInfoHash)
  }

  async list<Document>(isValid: Guard<Document>): Promise<Watched<Document>[]> {
    const found = await Promise.all(
      (await this.infoHashes()).map(async infoHash => {
        const saved = await this.#state.readJson(`${FOLDER}/${infoHash}.json`, isValid)
        return saved ? [{ infoHash, saved }] : []
      })
    )
    return found.flat()
  }

  async infoOf(infoHash: string): Promise<TorrentInfo | undefined> {
    const metainfo = await this.#loadMetadata(infoHash)
    return metainfo && describeTorrent(metainfo)
  }

  async torrentFileOf(infoHash: string): Promise<Uint8Array | undefined> {
    const metainfo = await this.#loadMetadata(infoHash)
    return metainfo && encodeTorrentFile(metainfo)
  }

  /**
   * Whether a stranger's link brought it. Metadata from 0.1.0 has no mark, so a daemon's record counts too. That is
   * only read, and never repaired.
   */
  async isPublicOnly(infoHash: string): Promise<boolean> {
    if (isMarkedPublicOnly(await this.#state.read(metadataName(infoHash)))) return true
    const record = parseJson(await this.#state.read(recordName(infoHash)))
    return hasRestriction(record) && record.torrent.publicOnly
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
