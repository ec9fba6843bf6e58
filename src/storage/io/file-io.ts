import type { BigIntStats } from 'node:fs'
import { type FileHandle, lstat, readdir, stat } from 'node:fs/promises'
import { messageOf, PlayheadError, systemCode } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { TimeSlicer } from '../../common/time-slicer.js'

/** Returns false if the file ends before `target` is full. */
export async function readFully(handle: FileHandle, target: Buffer, position: number): Promise<boolean> {
  for (let done = 0; done < target.length;) {
    const { bytesRead } = await handle.read(target, done, target.length - done, position + done)
    if (bytesRead === 0) return false
    done += bytesRead
  }
  return true
}

/** A disk that is filling up takes part of a write without an error; the error comes with the rest. */
export async function writeFully(handle: FileHandle, buffers: Buffer[], position: number): Promise<void> {
  let { bytesWritten: done } = await handle.writev(buffers, position)
  let start = 0
  for (const buffer of buffers) {
    const end = start + buffer.length
    while (done < end) done += (await handle.write(buffer, done - start, end - done, position + done)).bytesWritten
    start = end
  }
}

export function isMissing(error: unknown): boolean {
  const code = systemCode(error)
  return code === 'ENOENT' || code === 'ENOTDIR'
}

export function unlessMissing(error: unknown): undefined {
  if (!isMissing(error)) throw error
  return undefined
}

/** For tidying up, where a failure leaves nothing worse than a stray file. */
export function ignore(): undefined {
  return undefined
}

/** Undefined for whatever cannot be looked at. */
export function statOrNothing(path: string): Promise<BigIntStats | undefined> {
  return stat(path, { bigint: true }).catch(ignore)
}

export function lstatIfThere(path: string): Promise<BigIntStats | undefined> {
  return lstat(path, { bigint: true }).catch(unlessMissing)
}

export function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch(() => [])
}

export function parseJson(text: Buffer | string | undefined): unknown {
  try {
    return text?.length ? JSON.parse(text.toString()) : undefined
  } catch {
    return undefined
  }
}

const REASONS: Record<string, string> = {
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EBUSY: 'another program has a file there open',
  EROFS: 'it is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'its file system cannot hold a file this large',
  ENOENT: 'the folder is missing and cannot be made',
  ENOTDIR: 'a file is in the place of a folder',
  EEXIST: 'a file is in the place of a folder',
  ENAMETOOLONG: 'a path is too long',
  EIO: 'the disk reports an error'
}

export function reasonFor(error: unknown): string {
  return REASONS[systemCode(error) ?? ''] ?? printable(messageOf(error))
}

export function isDiskFull(error: unknown): boolean {
  const code = systemCode(error)
  return code === 'ENOSPC' || code === 'EDQUOT'
}

/** What to tell a person when pieces cannot be written. */
export function writeError(error: unknown, dir: string): PlayheadError {
  if (error instanceof PlayheadError) return error
  const cause = `Cannot write to ${printable(dir)} because ${reasonFor(error)}`
  return isDiskFull(error)
    ? new PlayheadError('DISK_FULL', `${cause}; the download goes on when there is room.`, { cause: error })
    : new PlayheadError('DISK_FAILED', `${cause}; mend that and the download goes on, or choose another folder.`, {
        cause: error
      })
}

/** Works through a list a few items at a time, starts no more after a failure, and waits for those it started. */
export async function forEachLimited<T>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<void>
): Promise<void> {
  const waiting = [...items].reverse()
  const slicer = new TimeSlicer()
  const worker = async (): Promise<void> => {
    try {
      for (let item = waiting.pop(); item !== undefined; item = waiting.pop()) {
        await work(item)
        // Work that finds nothing to ask of the disk never lets the event loop turn.
        if (waiting.length > 0 && slicer.isOver) await slicer.next()
      }
    } finally {
      waiting.length = 0
    }
  }
  const results = await Promise.allSettled(Array.from({ length: Math.min(limit, waiting.length) }, worker))
  for (const result of results) if (result.status === 'rejected') throw result.reason
}

/** Differs after any change to a file. A program can set the modification time back, but not the change time. */
export function stampOf(stats: BigIntStats): string {
  return `${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}`
}

export function sizeIn(stamp: string | undefined): number {
  return stamp === undefined ? 0 : parseInt(stamp)
}

/** The part of a stamp that a rename, a new link or a new mode leaves as it is. */
export function versionIn(stamp: string): string {
  return stamp.slice(0, stamp.lastIndexOf(':'))
}

/** Tells a file from another that has taken its name. An inode's number alone is soon used again. */
export function inodeOf(stats: BigIntStats): string {
  return `${stats.ino}:${stats.birthtimeNs}`
}
