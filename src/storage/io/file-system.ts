// What the file system under a folder can do.
import {
  access,
  constants,
  link,
  lstat,
  open,
  realpath,
  rename,
  stat,
  statfs,
  unlink,
  writeFile
} from 'node:fs/promises'
import { dirname } from 'node:path'
import { systemCode } from '../../common/errors.js'
import { GiB, KiB } from '../../common/units.js'
import { ignore, isMissing, reasonFor, statOrNothing } from './file-io.js'

/** More than one cluster of an exFAT drive of any usual size. */
const PROBE_LENGTH = 512 * KiB
/** MSDOS_SUPER_MAGIC in statfs(2). Only Linux names the file system. */
const FAT = 0x4d44
export const LONGEST_ON_FAT = 4 * GiB - 1

/** Whether a hole in a file takes no room, and so no time. It makes a file at `path` for a moment. */
export async function keepsHoles(path: string): Promise<boolean> {
  const handle = await open(path, 'wx')
  try {
    await handle.truncate(PROBE_LENGTH)
    return (await handle.stat()).blocks * 512 < PROBE_LENGTH
  } finally {
    await handle.close()
    await unlink(path).catch(ignore)
  }
}

/** Infinity where it is not known. */
export async function longestFileIn(folder: string): Promise<number> {
  return (await statfs(folder).catch(ignore))?.type === FAT ? LONGEST_ON_FAT : Infinity
}

/** In bytes, of the disk that a path is on, or would be on if it were made. Undefined where it cannot be told. */
export async function spaceIn(path: string): Promise<{ free: number; total: number } | undefined> {
  try {
    const { bavail, blocks, bsize } = await statfs(path)
    // Some network file systems give all zeros.
    return blocks > 0 ? { free: bavail * bsize, total: blocks * bsize } : undefined
  } catch (error) {
    return isMissing(error) && dirname(path) !== path ? spaceIn(dirname(path)) : undefined
  }
}

/** Why the folder could not be written to, or made. Nothing is written to find out, so Windows's permissions are not seen. */
export async function whyUnwritable(path: string): Promise<string | undefined> {
  try {
    if (!(await stat(path)).isDirectory()) return 'a file is in the place of a folder'
    await access(path, constants.W_OK | constants.X_OK)
    return undefined
  } catch (error) {
    if (systemCode(error) !== 'ENOENT' || dirname(path) === path) return reasonFor(error)
    // Another process may have made the folder since, so it is not enough that something is there.
    const isDeadLink = (await lstat(path).catch(ignore))?.isSymbolicLink()
    return isDeadLink ? `the link ${path} leads nowhere` : whyUnwritable(dirname(path))
  }
}

/** The device that a path is on, or would be on if it were made. */
export async function deviceOf(path: string): Promise<bigint | undefined> {
  const stats = await statOrNothing(path)
  return stats?.dev ?? (dirname(path) === path ? undefined : deviceOf(dirname(path)))
}

/** Where the disk is mounted that a path is on, or would be on. Undefined for the root's own disk. */
export async function mountPointOf(path: string): Promise<string | undefined> {
  const real = await realpath(path).catch(ignore)
  if (real === undefined) return dirname(path) === path ? undefined : mountPointOf(dirname(path))
  const device = await deviceOf(real)
  for (let folder = real; dirname(folder) !== folder; folder = dirname(folder))
    if ((await deviceOf(dirname(folder))) !== device) return folder
  return undefined
}

/** Makes what was renamed or deleted in a folder survive a power cut. Windows and some file systems cannot. */
export async function syncFolder(path: string): Promise<void> {
  const handle = await open(path, 'r').catch(ignore)
  await handle?.sync().catch(ignore)
  await handle?.close().catch(ignore)
}

/** Unlike `rename`, it replaces nothing, whatever other processes do meanwhile. False if the name is taken. */
export async function renameUnlessTaken(from: string, to: string): Promise<boolean> {
  const isTaken = (error: unknown): boolean => systemCode(error) === 'EEXIST'
  let finish = (): Promise<void> => unlink(from)
  try {
    await link(from, to).catch(async (error: unknown) => {
      if (isTaken(error)) throw error
      // Where there are no hard links, as on exFAT, an empty file holds the name.
      await writeFile(to, '', { flag: 'wx' })
      finish = () => rename(from, to)
    })
  } catch (error) {
    if (isTaken(error)) return false
    throw error
  }
  await finish().catch(async (error: unknown) => {
    if (await statOrNothing(from)) await unlink(to).catch(ignore)
    throw error
  })
  return true
}
