import { printable } from '../common/printable.js'
import { MAX_FOLDERS, tooMany } from './limits.js'

const MAX_NAME_BYTES = 255
/** With a name and the download folder, this keeps a path within the 1,024 bytes that macOS allows. */
const MAX_FOLDER_BYTES = 640

const FORBIDDEN = /[<>:"/\\|?*\ufffd\ufffe\uffff]/g
const DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i
const EXTENSION = /(?<=.)\.[^. ]{1,12}$/u
/** Storage keeps its own files beside the data under such names. */
export const RESERVED_PREFIX = '.playhead'

/**
 * Gives each file of a torrent a unique path. Paths are the same on every system, so that a download can move
 * between them, and none leaves the folder.
 */
export class SafePaths {
  readonly #root = new Folder('')
  #folders = 0

  place(parts: readonly string[]): string {
    let folder = this.#root
    for (const part of parts.slice(0, -1)) {
      if (part === '' || part === '.' || part === '..') continue
      folder = folder.subfolder(part) ?? this.#addFolder(folder, part)
    }
    return folder.prefix + folder.claim(parts.at(-1) ?? '')
  }

  #addFolder(parent: Folder, original: string): Folder {
    if (++this.#folders > MAX_FOLDERS) throw tooMany(MAX_FOLDERS, 'folders')
    return parent.addSubfolder(original)
  }
}

class Folder {
  /** Empty, or ends in a slash. */
  readonly prefix: string
  readonly #taken = new Set<string>()
  #subfolders: Map<string, Folder> | undefined
  #copies: Map<string, number> | undefined

  constructor(prefix: string) {
    this.prefix = prefix
  }

  subfolder(original: string): Folder | undefined {
    return this.#subfolders?.get(original)
  }

  /** The files of a folder whose path would be too long go in this one. */
  addSubfolder(original: string): Folder {
    const bytes = Buffer.byteLength(this.prefix) + Math.min(MAX_NAME_BYTES, Buffer.byteLength(original))
    const folder = bytes > MAX_FOLDER_BYTES ? this : new Folder(`${this.prefix}${this.claim(original)}/`)
    this.#subfolders ??= new Map()
    this.#subfolders.set(original, folder)
    return folder
  }

  claim(original: string): string {
    const wanted = safeName(original)
    for (let name = wanted; ; name = fit(wanted, ` (${this.#nextCopy(wanted)})`)) {
      const key = fold(name)
      if (this.#taken.has(key)) continue
      this.#taken.add(key)
      return name
    }
  }

  /** Counted by the start of the name, which shortening keeps, so that no number is tried twice. */
  #nextCopy(name: string): number {
    this.#copies ??= new Map()
    const key = fold(name).slice(0, 48)
    const copy = (this.#copies.get(key) ?? 1) + 1
    this.#copies.set(key, copy)
    return copy
  }
}

function safeName(original: string): string {
  const name = fit(printable(original).replace(FORBIDDEN, '_'), '') || '_'
  return DEVICE.test(name) || fold(name).startsWith(RESERVED_PREFIX) ? fit(`_${name}`, '') : name
}

/** Puts `suffix` before the extension, and shortens what comes before them until the name fits. */
function fit(untrimmed: string, suffix: string): string {
  const name = trimEnd(untrimmed)
  if (suffix === '' && Buffer.byteLength(name) <= MAX_NAME_BYTES) return name
  const extension = EXTENSION.exec(name.slice(-32))?.[0] ?? ''
  const stem = name.slice(0, name.length - extension.length)
  const room = new Uint8Array(MAX_NAME_BYTES - Buffer.byteLength(suffix + extension))
  const { read } = new TextEncoder().encodeInto(stem, room)
  return trimEnd(stem.slice(0, read) + suffix + extension)
}

/** Windows drops dots and spaces from the end of a name. A regular expression for this takes quadratic time. */
function trimEnd(name: string): string {
  let end = name.length
  while (name[end - 1] === '.' || name[end - 1] === ' ') end--
  return name.slice(0, end)
}

/** Equal for two names that some file system takes as one: by case, by normal form or by invisible characters. */
function fold(name: string): string {
  if (/^[ -~]*$/.test(name)) return name.toLowerCase()
  const visible = name.replace(/\p{Default_Ignorable_Code_Point}/gu, '')
  return visible.normalize('NFD').toLowerCase().toUpperCase().toLowerCase().normalize('NFD')
}
