import { Bitfield } from '../../common/bitfield.js'
import { KiB } from '../../common/units.js'
import type { FileEntry } from '../../metainfo/metainfo.js'
import { bootId } from '../locks/this-process.js'
import { placeOf, type Resume, type ResumedFile } from '../state/resume.js'
import type { FilesContext } from './file-set.js'
import type { StoredFile } from './stored-file.js'

const SYNC_MS = 3000
/** The resume state of a huge torrent is large, so it is saved less often. */
const SAVED_BYTES_PER_MS = 0.1 * KiB
const BYTES_PER_FILE = 140

/** Every few seconds while pieces are being written, syncs them to the disk and then saves the resume state. */
export class Checkpoints {
  readonly #context: FilesContext
  #unsynced = new Set<number>()
  #syncing = new Set<number>()
  #isChanged = false
  #lastSave = Promise.resolve()
  #nextSaveAt = 0
  #timer: NodeJS.Timeout | undefined
  #running: Promise<void> | undefined
  #stopped = false

  constructor(context: FilesContext) {
    this.#context = context
  }

  /** Pieces that an earlier run did not see reach the disk. They are synced with the next that are written. */
  addUnsynced(unsynced: Iterable<number>): void {
    for (const piece of unsynced) this.#unsynced.add(piece)
  }

  /** Call when the state has changed, with any pieces that were written. */
  note(written: Iterable<number> = []): void {
    this.addUnsynced(written)
    this.#isChanged = true
    // After a crash, any resume state at all lets the check skip the holes.
    if (this.#nextSaveAt === 0) void this.save()
    this.#schedule()
  }

  /** Saves without waiting for the disk. The state says which pieces to check if the machine restarts. */
  save(durable = false): Promise<void> {
    if (!this.#isChanged) return this.#lastSave
    this.#isChanged = false
    const resume = this.snapshot()
    const size = resume.checksums.length + resume.files.length * BYTES_PER_FILE
    this.#nextSaveAt = performance.now() + size / SAVED_BYTES_PER_MS
    this.#lastSave = this.#context.resumeFile.save(resume, { durable })
    return this.#lastSave
  }

  /** Does not wait for a sync that is under way: that may take as long as the disk likes. */
  stop(): void {
    this.#stopped = true
    clearTimeout(this.#timer)
  }

  #schedule(): void {
    if (this.#stopped || this.#running) return
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      this.#running = this.#checkpoint().then(() => {
        this.#running = undefined
        if (this.#isChanged) this.#schedule()
      })
    }, SYNC_MS).unref()
  }

  async #checkpoint(): Promise<void> {
    const { files } = this.#context
    this.#syncing = this.#unsynced
    this.#unsynced = new Set()
    for (const file of files.holding(this.#syncing)) {
      if (this.#stopped) return
      // Some file systems cannot sync. Their pieces stay marked, and are checked after the machine restarts.
      if (file.location !== undefined && !file.isMissing)
        await file.sync().catch(() => this.addUnsynced(files.piecesOf([file])))
    }
    if (this.#stopped) return
    this.#isChanged ||= this.#syncing.size > 0
    this.#syncing = new Set()
    if (performance.now() >= this.#nextSaveAt) await this.save(true)
  }

  snapshot(): Resume {
    const { layout, folder, options, files, reader, held, stateId } = this.#context
    const unsynced = new Bitfield(held.size)
    for (const piece of [...this.#unsynced, ...this.#syncing]) unsynced.add(piece)
    return {
      dir: folder.path,
      readOnly: options.readOnly,
      files: files.onDisk.map(file => recordOf(file, layout.files[file.entry.index] ?? file.entry)),
      have: Buffer.from(held.bytes).toString('base64'),
      unsynced: Buffer.from(unsynced.bytes).toString('base64'),
      boot: bootId(),
      checksums: reader.checksums.bytes.toString('base64'),
      stateId
    }
  }
}

/** `entry` is the torrent's own, which has no new name. */
function recordOf(
  { location, isAside, isDue, stamp, isOwn, inode, segments }: StoredFile,
  entry: FileEntry
): ResumedFile {
  const place = placeOf(isAside ? undefined : location, entry)
  return {
    index: entry.index,
    ...place,
    stamp,
    own: isOwn,
    inode,
    segments: segments.isEmpty ? undefined : segments.sizes,
    due: (isAside && isDue) || undefined
  }
}
