// Turns another client's torrent into one of ours, by what is really on this machine's disks.
import { stat } from 'node:fs/promises'
import { dirname, isAbsolute, join, resolve } from 'node:path'
import { isLabel, MAX_LABELS, MAX_LENGTHS } from '../common/annotations.js'
import { systemCode } from '../common/errors.js'
import { isIndex, isString } from '../common/guards.js'
import type { ImportedTorrent } from '../common/imported.js'
import { encodeTorrentFile } from '../metainfo/encode.js'
import { parseMagnet } from '../metainfo/magnet.js'
import type { FileEntry } from '../metainfo/metainfo.js'
import { isFilePath, spellingsOf, UNFINISHED_SUFFIXES } from '../storage/files/names.js'
import { type SavedTorrent, unusable } from './saved-torrent.js'

const WINDOWS_PATH = /^(?:[a-z]:|\\\\)/i

export interface TranslateOptions {
  /** What the other client's paths start with, and what that is here. */
  mappings: readonly (readonly [from: string, to: string])[]
  /** Takes, paused, a torrent whose files or folder are not there. */
  allowMissing: boolean
}

export function nameOf({ source, title }: SavedTorrent): string | undefined {
  return title ?? (isString(source) ? parseMagnet(source) : source).name
}

/** The notes tell the user what will not be as it was. */
export async function translate(
  saved: SavedTorrent,
  { mappings, allowMissing }: TranslateOptions
): Promise<{ torrent: ImportedTorrent; notes: string[] }> {
  const { source } = saved
  const { name } = isString(source) ? parseMagnet(source) : source
  const files = isString(source) ? [] : source.files
  const renamed = files.flatMap(file => {
    const path = newPathOf(file, saved)
    return path === undefined ? [] : { index: file.index, path }
  })
  const paths = files.map(file => [file.path, file.originalPath.join('/')].filter(isFilePath))
  for (const { index, path } of renamed) paths[index] = [path]

  const folders = [...new Set(saved.folders.map(folder => mapped(folder, mappings)))]
  const usable = folders.filter(folder => isAbsolute(folder))
  const [destination] = usable
  if (destination === undefined)
    throw unusable(`Its folder, "${folders[0] ?? ''}", is no path on this system; say where it is with --map.`)
  const holder = await holderOf(usable, paths)
  const dir = holder ?? destination

  const notes: string[] = []
  // Taken as it is, it would be downloaded all over again, and perhaps to the wrong disk.
  const isMissing = holder === undefined && (saved.hasData || !(await hasPlace(dir)))
  if (isMissing) {
    const problem = saved.hasData ? `None of its files is in ${usable.join(' or ')}` : `There is no folder ${dir}`
    if (!allowMissing) throw unusable(`${problem}; give the right folder with --map, or use --allow-missing.`)
    notes.push(`${problem}, so it is paused.`)
  }
  if (dir !== destination) notes.push(`It stays in ${dir} when it is complete; move it to have it in ${destination}.`)
  const labels = tidyLabels(saved.labels)
  if (saved.labels.some(label => !labels.includes(label))) notes.push(`Its labels are now: ${labels.join(', ')}.`)

  const amount = (number: number | undefined): number | undefined => (isIndex(number) ? number : undefined)
  const torrent = {
    source: isString(source) ? source : encodeTorrentFile(source),
    dir,
    paused: saved.paused || isMissing,
    labels,
    title: saved.title === name ? undefined : saved.title?.slice(0, MAX_LENGTHS.title),
    renamed: renamed.length > 0 ? renamed : undefined,
    priorities: saved.files.length > 0 ? saved.files.map(file => Math.max(0, Math.min(file.priority, 7))) : undefined,
    downloaded: amount(saved.downloaded),
    uploaded: amount(saved.uploaded),
    addedAt: amount(saved.addedAt && saved.addedAt * 1000) || undefined
  }
  return { torrent, notes }
}

/** The longest mapping that fits counts. */
function mapped(folder: string, mappings: TranslateOptions['mappings']): string {
  const isWindows = WINDOWS_PATH.test(folder)
  const partsOf = (path: string): string[] => path.split(isWindows ? /[/\\]/ : '/').filter(part => part !== '')
  const isSame = (a: string, b = ''): boolean => (isWindows ? a.toLowerCase() === b.toLowerCase() : a === b)
  const parts = partsOf(folder)
  const [match] = mappings
    .map(([from, to]) => ({ start: partsOf(from), to }))
    .filter(({ start }) => start.every((part, place) => isSame(part, parts[place])))
    .sort((a, b) => b.start.length - a.start.length)
  if (match) return resolve(match.to, ...parts.slice(match.start.length))
  return isAbsolute(folder) ? resolve(folder) : folder
}

/** Undefined if the file goes by the torrent's own name for it. */
function newPathOf({ index, path, originalPath }: FileEntry, { files, folders }: SavedTorrent): string | undefined {
  const given = files[index]?.path
  if (given === undefined) return undefined
  const own = [path, originalPath.join('/')]
  const whole = folders.some(folder => WINDOWS_PATH.test(folder)) ? given.replaceAll('\\', '/') : given
  // qBittorrent marks an unfinished file by renaming it.
  const name = own.includes(whole) ? whole : whole.replace(/\.!qB$/, '')
  if (own.includes(name)) return undefined
  if (!isFilePath(name)) throw unusable(`Its file "${given}" does not lie inside its folder.`)
  return name
}

/** The folder that has the most of these files, each under any of its names. */
async function holderOf(folders: readonly string[], files: readonly string[][]): Promise<string | undefined> {
  let best: { folder?: string; found: number } = { found: 0 }
  for (const folder of folders) {
    let found = 0
    for (const paths of (await exists(folder)) ? files : []) {
      if (await hasAny(folder, paths)) found++
      if (found > 0 && folders.length === 1) break
    }
    if (found > best.found) best = { folder, found }
  }
  return best.folder
}

async function hasAny(folder: string, paths: readonly string[]): Promise<boolean> {
  for (const path of new Set(paths.flatMap(spellingsOf)))
    for (const suffix of ['', ...UNFINISHED_SUFFIXES]) if (await exists(join(folder, path + suffix))) return true
  return false
}

/** A client makes the folder for a category only with its first file. A container's /downloads is another matter. */
async function hasPlace(folder: string): Promise<boolean> {
  const above = dirname(folder)
  return (await exists(folder)) || (above !== dirname(above) && (await exists(above)))
}

function exists(path: string): Promise<boolean> {
  return stat(path).then(
    () => true,
    (error: unknown) => {
      if (systemCode(error) !== 'EACCES') return false
      throw unusable(`This user may not look at ${path}; give it access to the other client's downloads.`, error)
    }
  )
}

function tidyLabels(labels: readonly string[]): string[] {
  const tidy = labels.map(label =>
    label
      .replace(/\s*[,\p{Cc}]+\s*/gu, ' ')
      .slice(0, MAX_LENGTHS.label)
      .trim()
  )
  return [...new Set(tidy.filter(isLabel))].slice(0, MAX_LABELS)
}
