// What has to be put right in the records before their torrents start.
import { stat } from 'node:fs/promises'
import { join, parse, relative, sep } from 'node:path'
import { messageOf, PlayheadError } from '../../common/errors.js'
import { isString, optional, shaped } from '../../common/guards.js'
import { isWithin } from '../../common/paths.js'
import { printable } from '../../common/printable.js'
import type { KeptFile, Storage, TorrentRecord } from '../../storage/storage.js'
import type { Services } from './services.js'

type Warn = (warning: PlayheadError) => void

const isLastRun = shaped<{ dir?: string }>({ dir: optional(isString) })

/** Deletes a removed torrent's files in those of its folders that no store has open, and gives those that stay. */
export async function deleteFilesIn(
  dirs: readonly (string | undefined)[],
  { infoHash }: TorrentRecord,
  storage: Storage,
  warn: Warn
): Promise<KeptFile[]> {
  const kept: (readonly KeptFile[])[] = []
  for (const dir of dirs.filter(dir => dir !== undefined)) {
    const failed = (cause: unknown): KeptFile[] => {
      const message = `A removed torrent's files are left for the next start to delete. ${messageOf(cause)}`
      warn(new PlayheadError('DISK_FAILED', message, { cause }))
      return [{ path: dir, reason: 'failed' }]
    }
    kept.push(await storage.deleteFiles(infoHash, dir, warn).catch(failed))
  }
  return kept.flat()
}

/** For a removal that was cut short. If it fails again, as when the disk is away, the record stays for the next start. */
export async function finishRemoval(record: TorrentRecord, storage: Storage, warn: Warn): Promise<void> {
  const { infoHash, dir = storage.cacheDir(infoHash), movingTo, leftIn } = record
  const kept = await deleteFilesIn([dir, movingTo, leftIn], record, storage, warn)
  if (kept.some(({ reason }) => reason === 'failed')) return
  await storage.forget(infoHash)
  await storage.pruneTorrent(infoHash)
}

/**
 * Follows downloads that have been moved while no playhead ran, as when a container's mounts change. A torrent whose
 * files have left its folder is looked for in the client's folders, under each ending of its old path. One that has no
 * files yet goes where its neighbours went.
 */
export async function followMovedFolders(
  records: readonly TorrentRecord[],
  services: Services,
  warn: Warn
): Promise<readonly TorrentRecord[]> {
  const { storage, options } = services
  const roots = [options.dir ?? [], options.allowedDirs ?? []].flat()
  const lastRun = await services.stateFile<{ dir?: string }>('downloads.json', isLastRun, {})
  const gone = new Set<string>()
  for (const dir of new Set([lastRun.value.dir, ...records.map(record => record.dir)]))
    if (dir !== undefined && !(await stat(dir).catch(() => false))) gone.add(dir)

  const moves = new Map<string, string>()
  const found = new Map<TorrentRecord, string | undefined>()
  for (const record of records) {
    const { infoHash, dir, removed } = record
    // A removed torrent's files have left because they were deleted, and what looks like them is the user's copy.
    if (dir === undefined || removed || (!gone.has(dir) && roots.some(root => isWithin(root, dir)))) continue
    const candidates = candidatesFor(dir, roots)
    const place = await storage.findFiles(infoHash, dir, [...candidates.keys()])
    const move = candidates.get(place ?? '')
    found.set(record, place)
    if (move) moves.set(...move)
  }
  const { dir: lastDir } = lastRun.value
  if (lastDir && options.dir && gone.has(lastDir) && !(await storage.isUnmounted(lastDir)))
    moves.set(lastDir, options.dir)

  const followed = new Map<TorrentRecord, TorrentRecord>()
  for (const [record, place] of found) {
    const { infoHash, dir: from = '' } = record
    const [oldRoot, newRoot] = [...moves].findLast(([old]) => isWithin(old, from)) ?? []
    const dir = place ?? (oldRoot && newRoot && gone.has(from) ? join(newRoot, relative(oldRoot, from)) : from)
    if (dir === from) continue
    const dropOldResume = await storage.carryResume(infoHash, from, dir)
    followed.set(record, { ...record, dir })
    if (await storage.remember({ ...record, dir })) await dropOldResume()
  }
  for (const [from, to] of followed.size > 0 ? moves : []) {
    const message = `The downloads that were in ${printable(from)} are now in ${printable(to)}, so their torrents go on there.`
    if (from !== to) warn(new PlayheadError('DATA_CHANGED', message))
  }
  if (options.dir !== lastDir) {
    lastRun.value = { dir: options.dir }
    await lastRun.save()
  }
  return records.map(record => followed.get(record) ?? record)
}

/** `/old/tv` may have become `<root>/old/tv`, `<root>/tv` or `<root>`. Each comes with the move that would explain it. */
function candidatesFor(dir: string, roots: readonly string[]): Map<string, [from: string, to: string]> {
  const top = parse(dir).root
  const parts = dir.slice(top.length).split(sep)
  const candidates = new Map<string, [string, string]>()
  for (let cut = 0; cut <= parts.length; cut++)
    for (const root of roots) candidates.set(join(root, ...parts.slice(cut)), [join(top, ...parts.slice(0, cut)), root])
  candidates.delete(dir)
  return candidates
}
