import { createReadStream } from 'node:fs'
import { messageOf, PlayheadError, systemCode, throwIfAborted } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { MAX_TORRENT_BYTES, tooLarge } from './limits.js'

/** Stops at the size limit, so that a film named by mistake, or an endless stream, is refused quickly. */
async function readLimited(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const parts: Uint8Array[] = []
  let length = 0
  for await (const chunk of chunks) {
    length += chunk.length
    if (length > MAX_TORRENT_BYTES) throw tooLarge()
    parts.push(chunk)
  }
  return Buffer.concat(parts, length)
}

/** Gives undefined when there is no such file. */
export async function readLocalFile(path: string, signal?: AbortSignal): Promise<Buffer | undefined> {
  if (path.includes('\0')) return undefined
  try {
    return await readLimited(createReadStream(path, { signal }))
  } catch (error) {
    throwIfAborted(signal)
    if (error instanceof PlayheadError) throw error
    const code = systemCode(error)
    if (code === 'ENOENT' || code === 'ENOTDIR' || code === 'ENAMETOOLONG') return undefined
    if (code === 'EISDIR') {
      throw new PlayheadError('INVALID_LINK', `${printable(path)} is a folder; give a .torrent file or a magnet link.`)
    }
    throw unreadable(path, error)
  }
}

export function unreadable(path: string, cause: unknown): PlayheadError {
  const reason = systemCode(cause) ?? printable(messageOf(cause))
  return new PlayheadError('DISK_FAILED', `Cannot read ${printable(path)} (${reason}); check its permissions.`, {
    cause
  })
}
