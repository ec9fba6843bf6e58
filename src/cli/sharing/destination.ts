// Where `create` writes, and what it may replace.
import { access, constants, open, readFile, stat, writeFile } from 'node:fs/promises'
import { basename, dirname, join, resolve } from 'node:path'
import { messageOf, PlayheadError, systemCode } from '../../common/errors.js'
import { isWithin } from '../../common/paths.js'
import { UsageError } from '../errors.js'

const REASONS: Partial<Record<string, string>> = {
  ENOENT: 'its folder does not exist',
  EEXIST: 'something else has that name'
}

export class Destination {
  readonly path: string
  readonly #wasNamed: boolean

  private constructor(path: string, wasNamed: boolean) {
    this.path = path
    this.#wasNamed = wasNamed
  }

  /** Checks the destination before hashing, which may take hours. `named` is a file, or a folder to put it in. */
  static async choose(content: string, named: string | undefined): Promise<Destination> {
    const fileName = `${basename(content)}.torrent`
    const isFile = named !== undefined && !(await stat(named).catch(() => undefined))?.isDirectory()
    // Written inside the data, the .torrent would become part of the next torrent made from it.
    const folder = named ?? (isWithin(content, resolve()) ? dirname(content) : resolve())
    const path = isFile ? named : join(folder, fileName)
    if (isWithin(content, path)) {
      throw new UsageError(`${path} would become part of the data; name another place with --output.`)
    }
    await access(dirname(path), constants.W_OK).catch(failOn(path))
    if (!(await isFreeOrTorrent(path))) {
      throw new PlayheadError('DISK_FAILED', `${path} exists and is not a torrent; name another file with --output.`)
    }
    return new Destination(path, isFile)
  }

  /** Another torrent is replaced only if the user named its file. */
  async write(torrentFile: Uint8Array): Promise<void> {
    const existing = this.#wasNamed ? undefined : await readFile(this.path).catch(() => undefined)
    // Writing it again would leave it empty for a moment, and for good on a full disk.
    if (existing?.equals(torrentFile)) return
    if (existing?.length) {
      throw new PlayheadError(
        'DISK_FAILED',
        `${this.path} holds another torrent; to replace it, name it with --output.`
      )
    }
    const flag = this.#wasNamed || existing ? 'w' : 'wx'
    await writeFile(this.path, torrentFile, { flag }).catch(failOn(this.path))
  }
}

async function isFreeOrTorrent(path: string): Promise<boolean> {
  if (!(await stat(path).catch(() => undefined))?.size) return true
  const handle = await open(path).catch(failOn(path))
  const { buffer } = await handle.read(Buffer.alloc(8)).finally(() => handle.close())
  return /^d\d+:/.test(buffer.toString('latin1'))
}

function failOn(path: string): (error: unknown) => never {
  return cause => {
    const code = systemCode(cause)
    const reason = REASONS[code ?? ''] ?? code ?? messageOf(cause)
    const message = `Cannot write ${path} (${reason}); name another place with --output.`
    throw new PlayheadError(code === 'ENOSPC' ? 'DISK_FULL' : 'DISK_FAILED', message, { cause })
  }
}
