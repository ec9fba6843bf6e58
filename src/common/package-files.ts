// An app may bundle the library and run it anywhere, so only the command may look for a file beside its code.
import { createHash } from 'node:crypto'
import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import path from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import manifest from '../../package.json' with { type: 'json' }
import { packed } from './executable.js'

export function packageVersion(): string {
  return manifest.version
}

/** A file of the web page, with a hash that changes when it does. */
export async function pageFile(name: string): Promise<{ bytes: Buffer; hash: string } | undefined> {
  const { default: files } = await import('#built/page')
  const bytes = Object.hasOwn(files, name) ? Buffer.from(files[name] ?? '', 'latin1') : await subtitleFile(name)
  return bytes && { bytes, hash: createHash('sha1').update(bytes).digest('base64url') }
}

async function subtitleFile(name: string): Promise<Buffer | undefined> {
  const [{ default: files }, { gunzip }] = await Promise.all([import('#built/subtitle-files'), import('node:zlib')])
  return Object.hasOwn(files, name) ? promisify(gunzip)(Buffer.from(files[name] ?? '', 'base64')) : undefined
}

/** A file that comes with the command. It searches upwards, since this code may be in any chunk of it. */
export async function shippedFile(name: string): Promise<Buffer> {
  if (packed) return packed.file(name)
  for (let folder = fileURLToPath(import.meta.url); folder !== path.dirname(folder);) {
    folder = path.dirname(folder)
    if (existsSync(path.join(folder, name))) return readFile(path.join(folder, name))
  }
  throw new Error(`playhead's ${name} is missing. Install playhead again.`)
}
