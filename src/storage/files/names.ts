// The names that a torrent's file may have on disk, beside its own.
import { extname, join } from 'node:path'
import { ignore, lstatIfThere } from '../io/file-io.js'

/** Leaves room, within 255 bytes, for a suffix and the extension. */
const MAX_STEM_CHARACTERS = 50
const MAX_STEM_BYTES = 200

/** `Film.mkv` and `2` give `Film (2).mkv`. */
export function suffixed(name: string, suffix: string, kind: 'file' | 'folder' = 'file'): string {
  const extension = kind === 'file' && extname(name).length <= 10 ? extname(name) : ''
  let stem = name.slice(0, name.length - extension.length)
  if (Buffer.byteLength(stem) > MAX_STEM_BYTES) stem = Array.from(stem).slice(0, MAX_STEM_CHARACTERS).join('')
  return `${stem} (${suffix})${extension}`
}

/** The first choice is the name itself. */
export function numbered(name: string, number: number, kind: 'file' | 'folder' = 'file'): string {
  return number === 1 ? name : suffixed(name, String(number), kind)
}

/** The name as given, composed and decomposed. macOS writes `é` as two characters, and most other systems as one. */
export function spellingsOf(name: string): string[] {
  return [...new Set([name, name.normalize('NFC'), name.normalize('NFD')])]
}

/** The spelling that something in the folder has, or else the one given. */
export async function spellingIn(folder: string, name: string): Promise<string> {
  const spellings = spellingsOf(name)
  if (spellings.length === 1) return name
  for (const spelling of spellings) if (await lstatIfThere(join(folder, spelling)).catch(ignore)) return spelling
  return name
}

/** Equal for two paths that differ only in case or in normal form, which some file systems take as one. */
export function folded(path: string): string {
  return path.normalize('NFC').toLowerCase()
}

/** Splits a location into its folder, which is empty or ends in a slash, and its name. */
export function splitLocation(location: string): [folder: string, name: string] {
  const cut = location.lastIndexOf('/') + 1
  return [location.slice(0, cut), location.slice(cut)]
}

const HARMFUL = /^\.{0,2}$|[/\0]|^\.playhead-/
const HARMFUL_ON_WINDOWS = /[\\:*?"<>|\p{Cc}]|[. ]$|^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|conin\$|conout\$) *(\.|$)/iu

/** Whether a part of a path names an ordinary entry of its folder on this system. */
export function isHarmless(part: string): boolean {
  return !HARMFUL.test(part) && !(process.platform === 'win32' && HARMFUL_ON_WINDOWS.test(part))
}

/** Whether it is a path that stays inside a torrent's folder, with `/` between the parts. */
export function isFilePath(value: unknown): value is string {
  return typeof value === 'string' && value.split('/').every(isHarmless)
}

/** What Transmission and qBittorrent add to the name of a file until it is complete. */
export const UNFINISHED_SUFFIXES = ['.part', '.!qB']
