// What the reader of each client gives, and what they all read with.
import { readdir, readFile } from 'node:fs/promises'
import { messageOf, PlayheadError, systemCode } from '../common/errors.js'
import { Bencoded } from '../metainfo/bdecode.js'
import type { Metainfo } from '../metainfo/metainfo.js'

/** A torrent as another client has saved it. */
export interface SavedTorrent {
  /** A magnet link, if the client had no metadata yet. */
  source: Metainfo | string
  /** Where the files may be, as that client spells it. The first is where they belong once they are complete. */
  folders: readonly string[]
  /** By our index of each file. Its path is from the folder. */
  files: readonly { path?: string; priority: number }[]
  /** Whether it had downloaded anything. Which pieces is of no use, since all are checked. */
  hasData: boolean
  paused: boolean
  labels: readonly string[]
  title?: string
  downloaded?: number
  uploaded?: number
  /** In seconds. */
  addedAt?: number
}

/** Each is read when its turn comes, so that a damaged one costs only itself. */
export interface SavedEntry {
  /** What to call it if it cannot be read. */
  id: string
  read(): Promise<SavedTorrent> | SavedTorrent
}

/** Gives undefined if the folder is not that client's. */
export type Reader = (folder: string) => Promise<SavedEntry[] | undefined>

export function unusable(reason: string, cause?: unknown): PlayheadError {
  return new PlayheadError('INVALID_ARGUMENT', reason, { cause })
}

export function readIfThere(path: string): Promise<Buffer | undefined> {
  return readFile(path).catch(unlessMissing(path))
}

export function listIfThere(path: string): Promise<string[] | undefined> {
  return readdir(path).then(names => names.sort(), unlessMissing(path))
}

function unlessMissing(path: string): (cause: unknown) => undefined {
  return cause => {
    const code = systemCode(cause)
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined
    const advice = code === 'EACCES' ? '; run this as a user who may read it' : ''
    throw new PlayheadError('DISK_FAILED', `${path} cannot be read (${code ?? messageOf(cause)})${advice}.`, { cause })
  }
}

export function decodeDictionary(bytes: Uint8Array, what: string): Bencoded {
  try {
    const decoded = Bencoded.decode(bytes)
    if (decoded.isDictionary) return decoded
  } catch {
    // The decoder's own message would speak of a .torrent.
  }
  throw unusable(`${what} is damaged or too large.`)
}

/** Undefined also for an empty string. */
export function textOf(value: Bencoded | undefined): string | undefined {
  return value?.bytes?.toString() || undefined
}

export function itemsOf(list: Bencoded | undefined): Bencoded[] {
  return [...(list?.items() ?? [])]
}

export function textsOf(list: Bencoded | undefined): string[] {
  return itemsOf(list).flatMap(item => textOf(item) ?? [])
}
