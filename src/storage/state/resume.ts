import { createHash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import type { Place } from '../files/stored-file.js'
import { isBoolean, isIndex, isString, listOf, oneOf, optional, shaped } from './guards.js'
import type { SaveOptions, StateFolder } from './state-folder.js'

const FOLDER = 'resume'

export interface ResumedFile {
  index: number
  place: Place
  stamp?: string
}

/** What one folder holds of one torrent. It only saves hashing: all of it can be found again from the files. */
export interface Resume {
  dir: string
  readOnly: boolean
  files: ResumedFile[]
  /** A bitfield, in base64. */
  have: string
  /** A bitfield, in base64, of the pieces that a power cut may have lost if the boot is no longer `boot`. */
  unsynced: string
  boot: string
  /** In base64. */
  checksums: string
}

const hasShape = shaped<Resume & { crc32: number }>({
  dir: isString,
  readOnly: isBoolean,
  files: listOf(
    shaped<ResumedFile>({ index: isIndex, place: oneOf('proper', 'original', 'aside'), stamp: optional(isString) })
  ),
  have: isString,
  unsynced: isString,
  boot: isString,
  checksums: isString,
  crc32: isIndex
})

/** A flipped bit can leave valid JSON that claims pieces which were never written. */
function sealOf({ files, have, unsynced, checksums }: Resume): number {
  return crc32(JSON.stringify([files, have, unsynced, checksums]))
}

function isResume(value: unknown): value is Resume {
  return hasShape(value) && value.crc32 === sealOf(value)
}

export class ResumeFile {
  readonly #state: StateFolder
  readonly #name: string

  constructor(state: StateFolder, infoHash: string, dir: string) {
    this.#state = state
    this.#name = `${FOLDER}/${infoHash}-${createHash('sha256').update(dir).digest('hex').slice(0, 16)}.json`
  }

  async load(): Promise<Resume | undefined> {
    const resume = await this.#state.readJson(this.#name, isResume)
    return resume === 'damaged' ? undefined : resume
  }

  save(resume: Resume, options: SaveOptions): Promise<void> {
    return this.#state.saveJson(this.#name, { ...resume, crc32: sealOf(resume) }, options)
  }

  delete(): Promise<void> {
    return this.#state.delete(this.#name)
  }
}

/** What is known of a torrent in any folder. */
export async function findResume(state: StateFolder, infoHash: string): Promise<Resume | undefined> {
  for (const name of await state.list(FOLDER)) {
    if (!name.startsWith(infoHash) || !name.endsWith('.json')) continue
    const resume = await state.readJson(`${FOLDER}/${name}`, isResume)
    if (typeof resume === 'object') return resume
  }
  return undefined
}
