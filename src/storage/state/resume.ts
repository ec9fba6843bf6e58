import { createHash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import { isBoolean, isIndex, isInfoHash, isString, listOf, oneOf, optional, shaped } from '../../common/guards.js'
import type { FileEntry } from '../../metainfo/metainfo.js'
import type { SaveOptions, StateFolder } from './state-folder.js'

const FOLDER = 'resume'

export interface ResumedFile {
  index: number
  /** `proper` is the file's safe path, `aside` the hidden folder, and `original` any other. */
  place: 'proper' | 'original' | 'aside'
  /** Where an `original` is. The default is the torrent's own spelling. */
  path?: string
  stamp?: string
  /** Absent in a resume state from before files had owners. */
  own?: boolean
  inode?: string
  segments?: [number: number, size: number][]
  /** It is aside only for a move, and goes back into place even if it is skipped. */
  due?: boolean
}

/** Undefined for a file that is aside. */
export function locationOf({ place, path }: ResumedFile, entry: FileEntry): string | undefined {
  if (place === 'aside') return undefined
  return place === 'proper' ? entry.path : (path ?? entry.originalPath.join('/'))
}

export function placeOf(location: string | undefined, entry: FileEntry): Pick<ResumedFile, 'place' | 'path'> {
  if (location === undefined) return { place: 'aside' }
  return location === entry.path ? { place: 'proper' } : { place: 'original', path: location }
}

/** What one folder holds of one torrent. The pieces can be found again from the files, but not whose the files are. */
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
  /** The `folderId` of the state folder that it was saved in. */
  stateId?: string
}

const isPair = (value: unknown): value is [number, number] => listOf(isIndex)(value) && value.length === 2

const hasShape = shaped<Resume & { crc32: number }>({
  dir: isString,
  readOnly: isBoolean,
  files: listOf(
    shaped<ResumedFile>({
      index: isIndex,
      place: oneOf('proper', 'original', 'aside'),
      path: optional(isString),
      stamp: optional(isString),
      own: optional(isBoolean),
      inode: optional(isString),
      segments: optional(listOf(isPair)),
      due: optional(isBoolean)
    })
  ),
  have: isString,
  unsynced: isString,
  boot: isString,
  checksums: isString,
  stateId: optional(isString),
  crc32: isIndex
})

/** A flipped bit can leave valid JSON that claims pieces which were never written. */
function sealOf({ files, have, unsynced, checksums }: Resume): number {
  return crc32(JSON.stringify([files, have, unsynced, checksums]))
}

function isResume(value: unknown): value is Resume {
  return hasShape(value) && value.crc32 === sealOf(value)
}

/** Stands for a folder in a file's name. */
export function folderId(dir: string): string {
  return createHash('sha256').update(dir).digest('hex').slice(0, 16)
}

export class ResumeFile {
  readonly #state: StateFolder
  readonly name: string

  constructor(state: StateFolder, infoHash: string, dir: string) {
    this.#state = state
    this.name = `${FOLDER}/${infoHash}-${folderId(dir)}.json`
  }

  load(): Promise<Resume | undefined> {
    return loadResume(this.#state, this.name)
  }

  save(resume: Resume, options: SaveOptions): Promise<void> {
    return this.#state.saveJson(this.name, { ...resume, crc32: sealOf(resume) }, options)
  }

  /** Resolves once the last save is on disk, and rejects if the disk refuses it. */
  saved(): Promise<void> {
    return this.#state.saved(this.name)
  }

  delete(): Promise<void> {
    return this.#state.delete(this.name)
  }
}

export interface SavedResume {
  name: string
  infoHash: string
  resume: Resume
}

/** The documents' names, each with its torrent's hash. */
export async function resumeNames(state: StateFolder): Promise<Omit<SavedResume, 'resume'>[]> {
  return (await state.list(FOLDER))
    .map(entry => ({ name: `${FOLDER}/${entry}`, infoHash: entry.slice(0, 40) }))
    .filter(({ name, infoHash }) => isInfoHash(infoHash) && name.endsWith('.json'))
}

export function loadResume(state: StateFolder, name: string): Promise<Resume | undefined> {
  return state.readJson(name, isResume)
}

/** Reads, one at a time, those whose torrents `isMeant` picks. */
export async function* savedResumes(
  state: StateFolder,
  isMeant: (infoHash: string) => boolean
): AsyncGenerator<SavedResume> {
  for (const { name, infoHash } of await resumeNames(state)) {
    const resume = isMeant(infoHash) ? await loadResume(state, name) : undefined
    if (resume) yield { name, infoHash, resume }
  }
}
