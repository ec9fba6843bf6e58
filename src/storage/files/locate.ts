import type { BigIntStats } from 'node:fs'
import { basename, dirname } from 'node:path'
import type { FileEntry } from '../../metainfo/metainfo.js'
import type { Folder } from '../disk/folder.js'
import { inLanes, namesIn, statOrNothing } from '../disk/io.js'
import { LANES } from './file-set.js'
import type { Place, StoredFile } from './stored-file.js'

/** Something on disk that may be one of the torrent's files. */
export interface Candidate {
  place: Place
  stats: BigIntStats
}

/** Looks for each file in every place where it may be, the likeliest first. Files found nowhere are left out. */
export async function locate(
  files: readonly StoredFile[],
  folder: Folder,
  readOnly: boolean
): Promise<Map<StoredFile, Candidate[]>> {
  const found = new Map<StoredFile, Candidate[]>()
  const parents = new Map<string, Promise<BigIntStats | undefined>>()
  const inodes = new Set<string>()

  async function look(file: StoredFile, place: Place): Promise<void> {
    const path = file.pathAt(place)
    // One look at a missing folder answers for all the files in it.
    const parent = parents.get(dirname(path)) ?? statOrNothing(dirname(path))
    parents.set(dirname(path), parent)
    const stats = (await parent) && (await statOrNothing(path))
    if (!stats?.isFile()) return
    // Original spellings need not be unique, and two of the torrent's files must never be written to one.
    const inode = `${stats.dev}:${stats.ino}`
    if (place === 'original' && !readOnly && inodes.has(inode)) return
    inodes.add(inode)
    found.set(file, [...(found.get(file) ?? []), { place, stats }])
  }

  const [aside] = await Promise.all([namesIn(folder.hidden), inLanes(files, LANES, file => look(file, 'proper'))])
  for (const file of files) if (hasUsableOriginal(file.entry)) await look(file, 'original')
  const names = new Set(aside)
  const keptAside = names.size === 0 ? [] : files.filter(file => names.has(basename(file.pathAt('aside'))))
  await inLanes(keptAside, LANES, async file => {
    // What is aside may be a copy, since added to, of a file that could not be written to.
    const usable: Candidate[] = []
    for (const { place, stats } of found.get(file) ?? [])
      if (readOnly || (stats.size <= file.entry.length && (await folder.holdsFile(file.pathAt(place)))))
        usable.push({ place, stats })
    found.set(file, usable)
    await look(file, 'aside')
  })
  return found
}

function hasUsableOriginal({ path, originalPath }: FileEntry): boolean {
  return originalPath.length > 0 && originalPath.join('/') !== path && originalPath.every(isHarmless)
}

const HARMFUL = /^\.{0,2}$|[/\0]|^\.playhead-/
const HARMFUL_ON_WINDOWS = /[\\:*?"<>|\p{Cc}]|[. ]$|^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|conin\$|conout\$) *(\.|$)/iu

/** Whether a part of a path names an ordinary entry of its folder on this system. */
function isHarmless(part: string): boolean {
  return !HARMFUL.test(part) && !(process.platform === 'win32' && HARMFUL_ON_WINDOWS.test(part))
}
