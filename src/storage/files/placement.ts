import { rename, rm, unlink } from 'node:fs/promises'
import { basename, dirname, extname, join } from 'node:path'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { MiB } from '../../common/units.js'
import type { DiskContext } from '../disk/context.js'
import { allFinished, ignore, inLanes, lstatIfThere, readFully, statOrNothing, unlessMissing } from '../disk/io.js'
import { LANES } from './file-set.js'
import { stampOf, type StoredFile } from './stored-file.js'

/** Leaves room, within 255 bytes, for the mark and the extension. */
const MAX_STEM_CHARACTERS = 50
const MAX_STEM_BYTES = 200

/** Brings files into sight and takes them away again, without destroying anything that is not the torrent's. */
export class Placement {
  readonly #context: DiskContext
  /** Where the strangers went that had the names of these files. */
  readonly #displaced = new Map<StoredFile, string>()

  constructor(context: DiskContext) {
    this.#context = context
  }

  /** Moves files from aside to their proper paths. A file whose name is taken waits until it is complete. */
  async show(files: StoredFile[], isComplete: (file: StoredFile) => boolean): Promise<void> {
    const parents = new Set(files.map(file => dirname(file.pathAt('proper'))))
    for (const parent of parents) await this.#context.folder.make(parent)
    await inLanes(files, LANES, async file => {
      if (!file.place) await file.write([])
      const stranger = await lstatIfThere(file.pathAt('proper'))
      if (stranger?.isDirectory()) throw folderInTheWay(file.pathAt('proper'))
      if (!stranger) {
        await file.moveIntoPlace()
        file.created = true
      } else if (isComplete(file)) await this.#takeName(file)
    })
  }

  /** Deletes files, gives strangers their names back, and removes the folders that this leaves empty. */
  async remove(files: StoredFile[], { oldFolders }: { oldFolders: boolean }): Promise<void> {
    const { folder, listener } = this.#context
    const removed: string[] = []
    await inLanes(files, LANES, async file => {
      try {
        if (!(await folder.contains(dirname(file.path)).catch(unlessMissing))) return
        await rm(file.path, { force: true })
        removed.push(file.path)
        const stranger = this.#displaced.get(file)
        if (stranger !== undefined && file.place === 'proper') await rename(stranger, file.path).catch(ignore)
        file.place = undefined
      } catch (cause) {
        const message = `Could not delete ${printable(file.path)}; delete it by hand.`
        listener.warning(new PlayheadError('DISK_FAILED', message, { cause }))
      }
    })
    await folder.tidy()
    await folder.removeEmpty(oldFolders ? removed : [])
  }

  async #takeName(file: StoredFile): Promise<void> {
    const [aside, path] = [file.path, file.pathAt('proper')]
    const stats = await statOrNothing(path)
    const comparable = stats?.isFile() === true && stats.size <= file.entry.length
    const likeness = comparable ? await this.#compare(file, path, Number(stats.size)).catch(ignore) : undefined
    if (stats && likeness === 'same') {
      // It was the torrent's file all along, but too small to prove it without its neighbours.
      file.place = 'proper'
      file.stamp = stampOf(stats)
      file.created = false
      await allFinished([this.#context.resources.handles.forget(aside), unlink(aside)])
    } else if (likeness === 'unfinished') {
      await file.moveIntoPlace()
      file.created = false
    } else await this.#displace(file, path)
  }

  async #displace(file: StoredFile, path: string): Promise<void> {
    // Two torrents with a file of the same name would otherwise take turns until the disk was full.
    if (this.#displaced.has(file))
      throw new PlayheadError(
        'DATA_IN_USE',
        `Something else keeps replacing ${printable(path)}; move that file away, or give each torrent its own folder.`
      )
    const refuge = await freeNameBeside(path)
    await rename(path, refuge)
    this.#displaced.set(file, refuge)
    const message = `${printable(path)} was not this torrent's file, so it has been kept as ${printable(basename(refuge))}.`
    this.#context.listener.warning(new PlayheadError('DATA_CHANGED', message))
    await file.moveIntoPlace()
    file.created = true
  }

  /** `unfinished` means that the other file has nothing that ours lacks: each of its bytes is right or zero. */
  async #compare(file: StoredFile, path: string, size: number): Promise<'same' | 'unfinished' | 'different'> {
    const { handles } = this.#context.resources
    let isSame = size === file.entry.length
    try {
      for (let position = 0; position < size; position += MiB) {
        const ours = Buffer.allocUnsafe(Math.min(MiB, size - position))
        const theirs = Buffer.allocUnsafe(ours.length)
        const hasTheirs = await handles.use(path, 'read', handle => readFully(handle, theirs, position))
        if (!hasTheirs || !(await file.read(position, ours))) return 'different'
        if (theirs.equals(ours)) continue
        isSame = false
        if (!isRightOrZero(theirs, ours)) return 'different'
      }
      return isSame ? 'same' : 'unfinished'
    } finally {
      await handles.forget(path)
    }
  }
}

function isRightOrZero(theirs: Buffer, ours: Buffer): boolean {
  const isBlank = theirs.equals(Buffer.alloc(theirs.length))
  return isBlank || theirs.every((byte, index) => byte === 0 || byte === ours[index])
}

/** `Film.mkv` gives `Film (kept).mkv`, then `Film (kept 2).mkv`. */
async function freeNameBeside(path: string): Promise<string> {
  const extension = extname(path).length <= 10 ? extname(path) : ''
  let stem = basename(path, extension)
  if (Buffer.byteLength(stem) > MAX_STEM_BYTES) stem = Array.from(stem).slice(0, MAX_STEM_CHARACTERS).join('')
  for (let number = 1; ; number++) {
    const name = join(dirname(path), `${stem} (kept${number === 1 ? '' : ` ${number}`})${extension}`)
    if (!(await lstatIfThere(name))) return name
  }
}

function folderInTheWay(path: string): PlayheadError {
  const message = `Cannot write ${printable(path)} because a folder has that name; move it away or choose another folder.`
  return new PlayheadError('DISK_FAILED', message)
}
