// The files on disk that a new torrent is made of.
import { type BigIntStats, constants } from 'node:fs'
import { lstat, open, readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { PlayheadError, systemCode, throwIfAborted } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { MAX_FILES, tooMany } from './limits.js'
import { unreadable } from './read-input.js'
import { RESERVED_PREFIX } from './safe-paths.js'

export interface LocalFile {
  path: string
  /** Below the torrent's folder. Empty for a lone file. */
  parts: string[]
  length: number
  isExecutable: boolean
  /** Differs once the file has been written to or replaced. */
  stamp: string
}

/**
 * In the order of their names' bytes. Follows symlinks, and leaves out devices, pipes and playhead's own files.
 * With `confined`, nothing may lead out of the folder, and what is hidden stays so.
 */
export async function listFiles(
  root: string,
  { signal, confined }: { signal?: AbortSignal; confined?: boolean }
): Promise<LocalFile[]> {
  const files: LocalFile[] = []

  async function visit(parts: string[], ancestors: string[]): Promise<void> {
    throwIfAborted(signal)
    const path = join(root, ...parts)
    const stats = await (confined && parts.length > 0 ? lstat : stat)(path, { bigint: true }).catch(failOn(path))
    if (stats.isSymbolicLink()) {
      const message = `${printable(path)} is a link, which is not followed here; remove it, or use "playhead seed".`
      throw new PlayheadError('INVALID_ARGUMENT', message)
    }
    const isExecutable = (Number(stats.mode) & constants.S_IXUSR) !== 0
    if (stats.isFile()) files.push({ path, parts, length: Number(stats.size), isExecutable, stamp: stampOf(stats) })
    if (files.length > MAX_FILES) throw tooMany(MAX_FILES, 'files')
    if (!stats.isDirectory()) return

    const identity = `${stats.dev}:${stats.ino}`
    if (ancestors.includes(identity)) {
      throw new PlayheadError(
        'INVALID_ARGUMENT',
        `${printable(path)} links to a folder that holds it; remove the link.`
      )
    }
    const names = await readdir(path, 'buffer').catch(failOn(path))
    for (const name of names.sort((a, b) => a.compare(b)).map(String)) {
      const isLeftOut = name.startsWith(RESERVED_PREFIX) || (confined && name.startsWith('.'))
      if (!isLeftOut) await visit([...parts, name], [...ancestors, identity])
    }
  }

  await visit([], [])
  return files
}

/** Every chunk is a view of `buffer`, and is overwritten by the next. All but the last fill it. */
export async function* readChunks(file: LocalFile, buffer: Buffer): AsyncGenerator<Buffer> {
  const handle = await open(file.path).catch(failOn(file.path))
  try {
    for (let position = 0; position < file.length; position += buffer.length) {
      const chunk = buffer.subarray(0, file.length - position)
      for (let filled = 0; filled < chunk.length;) {
        const { bytesRead } = await handle
          .read(chunk.subarray(filled), { position: position + filled })
          .catch(failOn(file.path))
        if (bytesRead === 0) throw changed(file)
        filled += bytesRead
      }
      yield chunk
    }
  } finally {
    await handle.close()
  }
}

export async function assertUnchanged(file: LocalFile): Promise<void> {
  const stamp = await stat(file.path, { bigint: true }).then(stampOf, () => undefined)
  if (stamp !== file.stamp) throw changed(file)
}

function stampOf({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return [ino, size, mtimeNs, ctimeNs].join()
}

function changed({ path }: LocalFile): PlayheadError {
  return new PlayheadError(
    'DATA_CHANGED',
    `${printable(path)} changed while it was being hashed; try again when nothing is writing to it.`
  )
}

function failOn(path: string): (error: unknown) => never {
  return error => {
    if (systemCode(error) !== 'ENOENT') throw unreadable(path, error)
    const message = path.includes('\ufffd')
      ? `The name of ${printable(path)} is not UTF-8; rename it.`
      : `${printable(path)} does not exist, or is a broken link; check the path.`
    throw new PlayheadError('NOT_FOUND', message, { cause: error })
  }
}
