import type { BigIntStats } from 'node:fs'
import { open, realpath, rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import {
  forEachLimited,
  ignore,
  inodeOf,
  lstatIfThere,
  stampOf,
  statOrNothing,
  versionIn,
  writeFully
} from '../io/file-io.js'
import { DRAFT } from '../io/folder.js'
import { alreadyHolds, compare, spansOf, strayPieces } from './contents.js'
import { FILES_AT_ONCE, type FilesContext } from './file-set.js'
import { folded } from './names.js'
import { type OthersRecord, type OwnershipRecord, OwnershipRecords } from './ownership-records.js'
import type { Run } from './segments.js'
import type { StoredFile } from './stored-file.js'
import { TornPieces } from './torn-pieces.js'

/** What a complete file may do about another that has its name. */
export type ConflictAction = 'use it' | 'replace it' | 'move it aside' | 'leave it'

/**
 * The one place that decides what may be done to a file in place.
 *
 * A torrent owns a file that it created, for as long as nothing else has written to it. It writes only to a file that
 * it owns and that has no other link, and deletes only one that it owns and no other torrent uses. Any other file is
 * borrowed: it is read where it lies, and the first write that would change it goes to a copy.
 */
export class Ownership {
  readonly records: OwnershipRecords
  readonly torn: TornPieces
  readonly #context: FilesContext
  /** Paths that are known not to lead out of the folder through a link. */
  readonly #inside = new Set<string>()

  constructor(context: FilesContext) {
    this.#context = context
    this.records = new OwnershipRecords(context.folder, context.stateId)
    this.torn = new TornPieces(context)
  }

  /** Call when a file has been hashed. Right pieces do not make it the torrent's: two films may share them. */
  async checkOwnership(file: StoredFile, stats: BigIntStats): Promise<void> {
    this.#inside.delete(file.path)
    file.isOwn = file.isAside || (file.inode === inodeOf(stats) && !(await this.#hasStrayBytes(file)))
  }

  /** The user has said that the borrowed files are the torrent's. Call with the lock. */
  async ownBorrowed(): Promise<void> {
    const { folder, layout, files, held } = this.#context
    const inodes = new Map<StoredFile, string>()
    const torn: number[] = []
    await forEachLimited(files.borrowed, FILES_AT_ONCE, async file => {
      const stats = (await folder.holdsFile(file.path)) ? await statOrNothing(file.path) : undefined
      if (!stats || stampOf(stats) !== file.stamp || file.size > file.entry.length) return
      for await (const piece of strayPieces(file, layout, held)) torn.push(piece)
      inodes.set(file, inodeOf(stats))
    })
    await this.torn.add(torn)
    for (const [file, inode] of inodes) Object.assign(file, { inode, isOwn: true })
    await this.recordBorrowed()
  }

  /** Call when files may have become complete. What looked like another's bytes may have been a piece torn by a crash. */
  async recheckOwnership(suspects: readonly StoredFile[]): Promise<void> {
    const { files, held } = this.#context
    for (const file of suspects) {
      if (file.isOwn || file.inode === undefined || !files.isComplete(file, held)) continue
      const stats = await statOrNothing(file.path)
      if (stats && stampOf(stats) === file.stamp) await this.checkOwnership(file, stats)
    }
  }

  /** Call before every write. Resolves to whether the runs need writing, by which time the file may be written to. */
  async prepareWrite(file: StoredFile, runs?: Run[]): Promise<boolean> {
    if (file.location === undefined) return (file.isOwn = true)
    if (await this.#mayWrite(file)) return true
    if (runs && (await alreadyHolds(file, runs))) return false
    await this.copyAside(file)
    return true
  }

  /** Carries on with a copy of the right pieces, and leaves the file as it is. */
  async copyAside(file: StoredFile): Promise<void> {
    const { folder, layout, resources, held } = this.#context
    const [original, aside] = [file.path, file.pathOf(file.aside)]
    const draft = aside + DRAFT
    await folder.make(folder.hidden)
    await rm(draft, { force: true })
    const handle = await open(draft, 'wx')
    try {
      const buffer = Buffer.allocUnsafeSlow(Math.min(layout.pieceLength, file.entry.length))
      for (const { piece, position, length } of spansOf(file, layout)) {
        // What lies beyond the file's end is in its segments, which stay as they are.
        const data = buffer.subarray(0, Math.max(0, Math.min(length, file.size - position)))
        if (!held.has(piece) || data.length === 0) continue
        if (await file.read(position, data)) await writeFully(handle, [data], position)
      }
    } catch (error) {
      await handle.close()
      await rm(draft).catch(ignore)
      throw error
    }
    await handle.close()
    // A change during the copy leaves the stamp in doubt, so that the copy is hashed.
    const isSound = await file.isUnchanged()
    await rename(draft, aside)
    await resources.handles.forget(aside)
    file.location = file.aside
    file.isOwn = file.created = true
    const stats = await statOrNothing(aside)
    file.stamp = stats && isSound ? stampOf(stats) : undefined
    await resources.handles.forget(original)
  }

  /** For a complete file whose name is taken by what is at `path`. */
  async actionOnConflict(file: StoredFile, path: string, entry: BigIntStats): Promise<ConflictAction> {
    const stats = await statOrNothing(path)
    if (!stats?.isFile()) return 'leave it'
    const comparison = await compare(file, path, Number(stats.size), this.#context.resources.handles)
    if (comparison === 'same') return 'use it'
    const wasOwn = inodeOf(entry) === file.inode
    const losesNothing = comparison === 'unfinished' && (wasOwn || (entry.isFile() && entry.nlink === 1n))
    if (!losesNothing && !wasOwn) return 'leave it'
    if ((await otherUsersOf([path], this.records, this.#context)).size > 0) return 'leave it'
    return losesNothing ? 'replace it' : 'move it aside'
  }

  /** Says which of these files may be deleted. One that another torrent has borrowed passes to that torrent. */
  async release(files: readonly StoredFile[]): Promise<{ deletable: StoredFile[]; shared: StoredFile[] }> {
    const inherited = new Set((await this.records.inherited()).map(({ path, version }) => `${version} ${path}`))
    const owned = files.filter(file => file.isOwn || inherited.has(`${versionIn(file.stamp ?? '')} ${file.location}`))
    const inPlace = owned.filter(file => file.isInPlace).map(file => file.path)
    const users = await otherUsersOf(inPlace, this.records, this.#context)
    const shared = owned.filter(file => users.has(file.path))

    const transfers = new Map<OwnershipRecords, OwnershipRecord[]>()
    for (const file of shared) {
      for (const user of users.get(file.path) ?? []) {
        if (!user?.borrower) continue
        const records = transfers.get(user.borrower) ?? []
        transfers.set(user.borrower, records)
        records.push({ path: user.path, version: versionIn(file.stamp ?? '') })
      }
      file.isOwn = false
      file.inode = undefined
    }
    for (const [newOwner, records] of transfers) await newOwner.addInherited(records).catch(ignore)
    return { deletable: owned.filter(file => !users.has(file.path)), shared }
  }

  /** Tells other playheads which files are borrowed, or are about to be. A read-only folder gets no record. */
  async recordBorrowed(also: readonly string[] = []): Promise<void> {
    const borrowed = this.#context.files.borrowed.map(({ location = '' }) => location)
    await this.records.setBorrowed([...new Set([...borrowed, ...also])]).catch(ignore)
  }

  async #hasStrayBytes(file: StoredFile): Promise<boolean> {
    const { layout, held, reader } = this.#context
    if (file.size > file.entry.length) return true
    // A piece that begins and ends with zeros may have been taken for a hole, and so not have been hashed.
    for await (const piece of strayPieces(file, layout, held))
      if (!this.torn.pieces.includes(piece) && !(await reader.verify(piece))) return true
    return false
  }

  async #mayWrite({ isOwn, path }: StoredFile): Promise<boolean> {
    const entry = isOwn ? await lstatIfThere(path) : undefined
    if (!entry?.isFile() || entry.nlink > 1n) return false
    if (!this.#inside.has(path) && (await this.#context.folder.contains(dirname(path)))) this.#inside.add(path)
    return this.#inside.has(path)
  }
}

/** Another torrent that uses a file. It has an ownership record unless it is known only from the state folder. */
type OtherUser = OthersRecord | undefined

/** Finds which of these files other torrents use, whether or not those are running. */
async function otherUsersOf(
  paths: readonly string[],
  records: OwnershipRecords,
  { folder, othersFiles }: FilesContext
): Promise<Map<string, OtherUser[]>> {
  const users = new Map<string, OtherUser[]>()
  const byIdentity = new Map<string, string>()
  const stamps: string[] = []
  await forEachLimited(paths, FILES_AT_ONCE, async path => {
    const file = await identify(path)
    if (!file) return
    byIdentity.set(file.identity, path)
    stamps.push(file.stamp)
  })
  if (byIdentity.size === 0) return users

  // A torrent saves its resume state before it clears its records, so in this order none is missed.
  const inFolder = (await records.ofOthers()).map(record => ({ theirs: join(folder.path, record.path), user: record }))
  const inState = (await othersFiles(stamps)).map(theirs => ({ theirs, user: undefined }))
  await forEachLimited([...inFolder, ...inState], FILES_AT_ONCE, async ({ theirs, user }) => {
    const path = byIdentity.get((await identify(theirs))?.identity ?? '')
    if (path !== undefined) users.set(path, [...(users.get(path) ?? []), user])
  })
  return users
}

/**
 * The same for two paths to one entry of a folder, through symbolic links or in another case. An inode would not do:
 * hard links share one, and under FUSE each spelling may get its own.
 */
async function identify(path: string): Promise<{ identity: string; stamp: string } | undefined> {
  const [real, stats] = await Promise.all([realpath(path).catch(ignore), statOrNothing(path)])
  if (real === undefined || !stats) return undefined
  return { identity: `${folded(real)} ${stats.size} ${stats.mtimeNs}`, stamp: stampOf(stats) }
}
