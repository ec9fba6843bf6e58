// The torrent of a file or folder that is seeded in place. It is hashed once, and again only when its files have changed.
import { createHash } from 'node:crypto'
import { PlayheadError } from '../../common/errors.js'
import { isInfoHash, isString, optional, shaped } from '../../common/guards.js'
import { printable } from '../../common/printable.js'
import { type CreatedTorrent, type CreateOptions, filesFor, hashTorrent, withSources } from '../../metainfo/create.js'
import { idOf } from '../../metainfo/info-hash.js'
import type { Storage } from '../../storage/storage.js'

/** The metadata is in the state folder under the hash, for as long as its resume state is. */
interface LastSeeded {
  infoHash?: string
  /** Of every file's name and stamp. */
  digest?: string
}

const isLastSeeded = shaped<LastSeeded>({ infoHash: optional(isInfoHash), digest: optional(isString) })

/** Without `hashedAt` nothing has been read, and fast resume says what is there. */
export async function torrentOfPath(
  root: string,
  options: CreateOptions,
  storage: Storage,
  warn: (warning: PlayheadError) => void
): Promise<CreatedTorrent & { hashedAt?: number }> {
  const hashedAt = Date.now()
  const files = await filesFor(root, options)
  const digest = digestOf(files.map(({ parts, stamp }) => [parts, stamp]))
  // Trackers, web seeds and the comment are outside the hash, and so may change freely.
  const name = digestOf([root, options.format ?? 'v1', options.pieceLength, options.private ?? false])
  const file = await storage.openFile<LastSeeded>(`seeded/${name}.json`, isLastSeeded, {}, true)
  const last = file.value

  const saved = last.infoHash && last.digest === digest ? await storage.loadMetadata(last.infoHash) : undefined
  if (saved) {
    const created = withSources(saved, options)
    options.onProgress?.(created.info.length, created.info.length)
    return created
  }

  const created = withSources(await hashTorrent(root, files, options), options)
  const infoHash = idOf(created.info)
  if (last.infoHash !== undefined && last.infoHash !== infoHash) {
    const message = `${printable(root)} has changed since it was last seeded, so it is a new torrent; send out the new link.`
    warn(new PlayheadError('DATA_CHANGED', message))
  }
  file.value = { infoHash, digest }
  await file.save()
  return { ...created, hashedAt }
}

function digestOf(value: unknown): string {
  return createHash('sha1').update(JSON.stringify(value)).digest('hex')
}
