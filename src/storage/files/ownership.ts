import type { BigIntStats } from 'node:fs'
import { open, rename, rm } from 'node:fs/promises'
import { dirname } from 'node:path'
import type { Bitfield } from '../../common/bitfield.js'
import type { DiskContext } from '../disk/context.js'
import { DRAFT } from '../disk/folder.js'
import { ignore, lstatIfThere, statOrNothing, writeFully } from '../disk/io.js'
import { alreadyHolds, compare, hasStrayBytes, spansOf } from './contents.js'
import type { FileSet } from './file-set.js'
import { Marks, type Mark } from './marks.js'
import { otherUsersOf } from './other-users.js'
import type { Run } from './segments.js'
import { inodeOf, stampOf, versionIn } from './stamps.js'
import type { StoredFile } from './stored-file.js'

/** What a complete file may do about another that has its name. */
export type Verdict = 'use it' | 'replace it' | 'move it aside' | 'leave it'

/**
 * The one place that decides what may be done to a file in place.
 *
 * A torrent owns a file that it created, for as long as nothing else has written to it. It writes only to a file that
 * it owns and that has no other link, and deletes only one that it owns and no other torrent uses. Any other file is
 * borrowed: it is read where it lies, and the first write that would change it goes to a copy.
 */
export class Ownership {
  readonly marks: Marks
  readonly #context: DiskContext
  readonly #files: FileSet
  readonly #held: Bitfield
  /** Paths that are known not to lead out of the folder through a link. */
  readonly #inside = new Set<string>()

  constructor(context: DiskContext, files: FileSet, held: Bitfield) {
    this.#context = context
    this.#files = files
    this.#held = held
    this.marks = new Marks(context.folder, context.stateId)
  }

  /** Call when a file has been hashed. Right pieces do not make it the torrent's: two films may share them. */
  async judge(file: StoredFile, stats: BigIntStats): Promise<void> {
    this.#inside.delete(file.path)
    const { layout } = this.#context
    file.isOwn = file.isAside || (file.inode === inodeOf(stats) && !(await hasStrayBytes(file, layout, this.#held)))
  }

  /** Call when files may have become complete. What looked like another's bytes may have been a piece torn by a crash. */
  async reconsider(files: readonly StoredFile[]): Promise<void> {
    for (const file of files) {
      if (file.isOwn || file.inode === undefined || !this.#files.isComplete(file, this.#held)) continue
      const stats = await statOrNothing(file.path)
      if (stats && stampOf(stats) === file.stamp) await this.judge(file, stats)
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
    const { folder, layout, resources } = this.#context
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
        if (!this.#held.has(piece) || data.length === 0) continue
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
  async weigh(file: StoredFile, path: string, entry: BigIntStats): Promise<Verdict> {
    const stats = await statOrNothing(path)
    if (!stats?.isFile()) return 'leave it'
    const likeness = await compare(file, path, Number(stats.size), this.#context.resources.handles)
    if (likeness === 'same') return 'use it'
    const wasOwn = inodeOf(entry) === file.inode
    const losesNothing = likeness === 'unfinished' && (wasOwn || (entry.isFile() && entry.nlink === 1n))
    if (!losesNothing && !wasOwn) return 'leave it'
    if ((await otherUsersOf([path], this.marks, this.#context)).size > 0) return 'leave it'
    return losesNothing ? 'replace it' : 'move it aside'
  }

  /** Says which of these files may be deleted. One that another torrent has borrowed passes to that torrent. */
  async release(files: readonly StoredFile[]): Promise<{ deletable: StoredFile[]; shared: StoredFile[] }> {
    const inherited = new Set((await this.marks.inherited()).map(({ path, version }) => `${version} ${path}`))
    const owned = files.filter(file => file.isOwn || inherited.has(`${versionIn(file.stamp ?? '')} ${file.location}`))
    const inPlace = owned.filter(file => file.isInPlace).map(file => file.path)
    const users = await otherUsersOf(inPlace, this.marks, this.#context)
    const shared = owned.filter(file => users.has(file.path))

    const bequests = new Map<Marks, Mark[]>()
    for (const file of shared) {
      for (const user of users.get(file.path) ?? []) {
        if (!user?.borrower) continue
        const marks = bequests.get(user.borrower) ?? []
        bequests.set(user.borrower, marks)
        marks.push({ path: user.path, version: versionIn(file.stamp ?? '') })
      }
      file.isOwn = false
      file.inode = undefined
    }
    for (const [heir, marks] of bequests) await heir.noteInherited(marks).catch(ignore)
    return { deletable: owned.filter(file => !users.has(file.path)), shared }
  }

  /** Tells other playheads which files are borrowed, or are about to be. A read-only folder is not marked. */
  async markBorrowed(also: readonly string[] = []): Promise<void> {
    const borrowed = this.#files.all.flatMap(({ isInPlace, isOwn, location = '' }) =>
      isInPlace && !isOwn ? [location] : []
    )
    await this.marks.setBorrowed([...new Set([...borrowed, ...also])]).catch(ignore)
  }

  async #mayWrite({ isOwn, path }: StoredFile): Promise<boolean> {
    const entry = isOwn ? await lstatIfThere(path) : undefined
    if (!entry?.isFile() || entry.nlink > 1n) return false
    if (!this.#inside.has(path) && (await this.#context.folder.contains(dirname(path)))) this.#inside.add(path)
    return this.#inside.has(path)
  }
}
