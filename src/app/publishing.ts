// Making a torrent of what is in the download folder, for a caller who may name nothing else on this machine.
import { lstat, readdir, realpath } from 'node:fs/promises'
import { basename, dirname, join, relative, resolve } from 'node:path'
import { PlayheadError } from '../common/errors.js'
import { isWithin } from '../common/paths.js'
import { printable } from '../common/printable.js'
import type { CreateOptions } from '../engine/index.js'
import type { App } from './app.js'
import { folderInside } from './download-folder.js'
import type { TorrentHandle } from './torrent-handle.js'

export interface Hashing {
  /** As the caller gave it. */
  path: string
  hashedBytes: number
  totalBytes: number
}

export interface FolderEntry {
  name: string
  /** For `create`, and for `list` if it is a folder. */
  path: string
  isFolder: boolean
}

const BY_NAME = new Intl.Collator('en', { numeric: true })

export class Publishing {
  readonly #app: App
  readonly #hashing = new Set<Hashing>()

  constructor(app: App) {
    this.#app = app
  }

  get hashing(): Hashing[] {
    return [...this.#hashing].map(each => ({ ...each }))
  }

  /** What can be published from a folder: its folders, and then its files. */
  async list(given: string): Promise<FolderEntry[]> {
    const { client } = this.#app
    const folder = await folderInside(client, given)
    const found = await readdir(folder, { withFileTypes: true }).catch(() => {
      // The download folder is made with the first download.
      if (folder === client.dir) return []
      throw refusal(given, 'there is no such folder to read', 'NOT_FOUND')
    })
    return found
      .filter(entry => !entry.name.startsWith('.') && (entry.isFile() || entry.isDirectory()))
      .map(entry => ({ name: entry.name, path: join(given, entry.name), isFolder: entry.isDirectory() }))
      .sort((a, b) => Number(b.isFolder) - Number(a.isFolder) || BY_NAME.compare(a.name, b.name))
  }

  /** Hashes a file or folder, and seeds it in place. Resolves once the torrent is saved. */
  async create(given: string, options: Omit<CreateOptions, 'onProgress'>): Promise<TorrentHandle> {
    const app = this.#app
    const path = await this.#allowed(given)
    const hashing = { path: given, hashedBytes: 0, totalBytes: 0 }
    const onProgress = (hashedBytes: number, totalBytes: number): void =>
      void Object.assign(hashing, { hashedBytes, totalBytes })
    this.#hashing.add(hashing)
    try {
      const torrent = await app.client.seed(path, { ...options, onProgress, confined: true })
      await torrent.saved()
      return app.handleOf(torrent)
    } finally {
      this.#hashing.delete(hashing)
    }
  }

  async #allowed(given: string): Promise<string> {
    const { client } = this.#app
    const root = await folderInside(client, '')
    const path = resolve(root, given)
    if (relative(root, path) === '') throw refusal(given, `choose a file or folder inside ${root}`)
    // Nothing is looked at before this, so that an answer cannot tell what exists elsewhere.
    await folderInside(client, dirname(given))
    if (basename(path).startsWith('.')) throw refusal(given, 'it is hidden')
    const stats = await lstat(path).catch(() => undefined)
    if (!stats) throw refusal(given, 'it does not exist', 'NOT_FOUND')
    if (stats.isFile()) return path

    await folderInside(client, given)
    const [real, realState] = await Promise.all([
      realpath(path),
      realpath(client.stateDir).catch(() => client.stateDir)
    ])
    if (isWithin(real, realState)) throw refusal(given, 'playhead keeps its state there')
    return path
  }
}

function refusal(
  given: string,
  reason: string,
  code: 'INVALID_ARGUMENT' | 'NOT_FOUND' = 'INVALID_ARGUMENT'
): PlayheadError {
  return new PlayheadError(code, printable(`"${given.slice(0, 200)}" cannot be shared: ${reason}.`))
}
