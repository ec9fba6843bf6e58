// Files that the user has moved by hand, or that a new mount shows under another path.
import type { BigIntStats } from 'node:fs'
import { join } from 'node:path'
import type { FileEntry } from '../../metainfo/metainfo.js'
import { forEachLimited, inodeOf, sizeIn, stampOf, statOrNothing } from '../io/file-io.js'
import { locationOf, type Resume, type ResumedFile } from '../state/resume.js'
import { FILES_AT_ONCE } from './file-set.js'

/** A few files tell as well as all of them where a torrent is. */
const MAX_SAMPLES = 8
/** FAT keeps times to two seconds. */
const COARSEST_TIME_NS = 2_000_000_000n

/**
 * The resume state for `dir`, where the files are now. One that was the torrent's own stays so if it has gone from where
 * it was, and has kept its inode, or else its size and time. `isOldSeen` is false if the old folder cannot tell what
 * has gone: its disk is away, or it is the same folder.
 */
export async function resumeAt(
  dir: string,
  resume: Resume,
  entries: readonly FileEntry[],
  isOldSeen: boolean
): Promise<Resume> {
  const files = resume.files.map(file => ({ ...file }))
  await forEachLimited(isOldSeen ? files : [], FILES_AT_ONCE, async file => {
    const location = file.own ? placeOf(file, entries) : undefined
    if (location === undefined) return
    const [old, stats] = await Promise.all([resume.dir, dir].map(folder => statOrNothing(join(folder, location))))
    // What is in the new folder is then someone's copy of it, or hard link to it.
    if (old) Object.assign(file, { own: false, inode: undefined })
    else if (stats && isCopy(stats, file)) file.inode = inodeOf(stats)
  })
  return { ...resume, dir, files }
}

/** Whether any of the files that the resume state has in place is in `dir`: with its size, or as the very same file. */
export async function holdsAny(
  dir: string,
  resume: Resume,
  entries: readonly FileEntry[],
  likeness: 'size' | 'stamp' = 'size'
): Promise<boolean> {
  for (const file of inPlace(resume).slice(0, MAX_SAMPLES)) {
    const stats = await statOrNothing(join(dir, placeOf(file, entries) ?? ''))
    if (!stats?.isFile()) continue
    // After a crash, a file may have grown since the state was saved.
    const longest = Math.max(sizeIn(file.stamp), entries[file.index]?.length ?? 0)
    if (likeness === 'size' ? stats.size >= sizeIn(file.stamp) && stats.size <= longest : stampOf(stats) === file.stamp)
      return true
  }
  return false
}

/** Whether every one of them has left `dir`. Samples would not do, since what is left there is then deleted. */
export async function holdsNone(dir: string, resume: Resume, entries: readonly FileEntry[]): Promise<boolean> {
  for (const file of inPlace(resume)) if (await statOrNothing(join(dir, placeOf(file, entries) ?? ''))) return false
  return true
}

function inPlace({ files }: Resume): ResumedFile[] {
  return files.filter(file => file.place !== 'aside' && sizeIn(file.stamp) > 0)
}

function placeOf(file: ResumedFile, entries: readonly FileEntry[]): string | undefined {
  const entry = entries[file.index]
  return entry && locationOf(file, entry)
}

function isCopy(stats: BigIntStats, { stamp = '' }: ResumedFile): boolean {
  const [, size, time] = /^(\d+):(\d+):/.exec(stamp) ?? []
  if (size === undefined || time === undefined) return false
  const lag = BigInt(time) - stats.mtimeNs
  return stats.size === BigInt(size) && lag < COARSEST_TIME_NS && -lag < COARSEST_TIME_NS
}
