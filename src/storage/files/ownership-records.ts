import { constants } from 'node:fs'
import { appendFile, readFile, rename, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { isIndex, isString, optional, shaped } from '../../common/guards.js'
import { SharedRuns } from '../../common/shared-runs.js'
import { namesIn, parseJson } from '../io/file-io.js'
import { Folder } from '../io/folder.js'
import { isFilePath } from './names.js'

const CREATED = 'created'
const BORROWED = 'borrowed.'
const INHERITED = 'inherited'
const HIDDEN_FOLDER = /^\.playhead-([0-9a-f]{40})$/
const WRITING = constants.O_WRONLY | constants.O_CREAT | constants.O_NOFOLLOW

/** One line of JSON about one file. */
export interface OwnershipRecord {
  /** From the torrent's folder. */
  path: string
  index?: number
  inode?: string
  /** Its size and modification time. */
  version?: string
}

export interface OthersRecord extends OwnershipRecord {
  /** Set if that torrent has borrowed the file. */
  borrower?: OwnershipRecords
}

interface RecordFile {
  hidden: string
  name: string
  records: OthersRecord[]
}

const isRecord = shaped<OwnershipRecord>({
  path: isFilePath,
  index: optional(isIndex),
  inode: optional(isString),
  version: optional(isString)
})

/**
 * What a torrent records about its files in its hidden folder, for playheads that do not share its state folder and
 * for itself after a crash. A torrent whose files are all finished and its own has no records.
 */
export class OwnershipRecords {
  /** `created` has given some, or some have been added since. */
  hasCreated = false
  readonly #folder: Folder
  readonly #borrowedName: string

  constructor(folder: Folder, stateId: string) {
    this.#folder = folder
    this.#borrowedName = BORROWED + stateId
  }

  async created(): Promise<OwnershipRecord[]> {
    const records = await this.#read(CREATED)
    this.hasCreated = records.length > 0
    return records
  }

  /** Call before the files come into place. */
  addCreated(records: OwnershipRecord[]): Promise<void> {
    this.hasCreated = true
    return this.#append(CREATED, records)
  }

  /** Call once the resume state says the same. */
  async clearCreated(): Promise<void> {
    await this.#delete(CREATED)
    this.hasCreated = false
  }

  /** Those whose owner has left them to this torrent. */
  inherited(): Promise<OwnershipRecord[]> {
    return this.#read(INHERITED)
  }

  addInherited(records: OwnershipRecord[]): Promise<void> {
    return this.#append(INHERITED, records)
  }

  async setBorrowed(paths: readonly string[]): Promise<void> {
    const text = linesOf(paths.map(path => ({ path })))
    const draft = `new-${this.#borrowedName}`
    await this.#delete(draft)
    if (text === linesOf(await this.#read(this.#borrowedName))) return
    if (paths.length === 0) {
      await this.#delete(this.#borrowedName)
      if (!(await namesIn(this.#folder.hidden)).some(name => name.startsWith(BORROWED))) await this.#delete(INHERITED)
      return this.#folder.tidy()
    }
    await this.#folder.make(this.#folder.hidden)
    await writeFile(this.#pathOf(draft), text, { flag: WRITING | constants.O_TRUNC })
    await rename(this.#pathOf(draft), this.#pathOf(this.#borrowedName))
  }

  /** Drops what was recorded for the state folder under a path that it no longer has. */
  forgetBorrowed(stateId: string): Promise<void> {
    return this.#delete(BORROWED + stateId)
  }

  /** The records of all other torrents in the folder, and what this one has borrowed for other state folders. */
  async ofOthers(): Promise<OthersRecord[]> {
    const all = await OwnershipRecords.#inFolder.run(this.#folder.path)
    const isOurs = ({ hidden, name }: RecordFile): boolean =>
      hidden === this.#folder.hidden && (name === CREATED || name === this.#borrowedName)
    return all.filter(file => !isOurs(file)).flatMap(({ records }) => records)
  }

  /** Torrents that are removed together share one look at their folder. */
  static readonly #inFolder = new SharedRuns(async path => {
    const found: RecordFile[] = []
    for (const entry of await namesIn(path)) {
      const infoHash = HIDDEN_FOLDER.exec(entry)?.[1]
      if (infoHash === undefined) continue
      const other = new OwnershipRecords(new Folder(path, infoHash), '')
      const { hidden } = other.#folder
      for (const name of await namesIn(hidden)) {
        if (name !== CREATED && !name.startsWith(BORROWED)) continue
        const borrower = name === CREATED ? undefined : other
        found.push({ hidden, name, records: (await other.#read(name)).map(record => ({ ...record, borrower })) })
      }
    }
    return found
  })

  async #read(name: string): Promise<OwnershipRecord[]> {
    const text = await readFile(this.#pathOf(name), 'utf8').catch(() => '')
    return text.split('\n').map(parseJson).filter(isRecord)
  }

  async #append(name: string, records: OwnershipRecord[]): Promise<void> {
    await this.#folder.make(this.#folder.hidden)
    // A crash may have left the last line unfinished.
    await appendFile(this.#pathOf(name), `\n${linesOf(records)}`, { flag: WRITING | constants.O_APPEND })
  }

  async #delete(name: string): Promise<void> {
    if (await this.#folder.holdsFile(this.#pathOf(name))) await rm(this.#pathOf(name), { force: true })
  }

  #pathOf(name: string): string {
    return join(this.#folder.hidden, name)
  }
}

/** The id of the state folder for which a torrent has borrowed files, if there is just one. */
export async function onlyBorrowerIn({ hidden }: Folder): Promise<string | undefined> {
  const [name, ...others] = (await namesIn(hidden)).filter(each => each.startsWith(BORROWED))
  return others.length === 0 ? name?.slice(BORROWED.length) : undefined
}

function linesOf(records: OwnershipRecord[]): string {
  return records.map(record => JSON.stringify(record)).join('\n')
}
