import { lstat, realpath, stat } from 'node:fs/promises'
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import { PlayheadError, systemCode } from '../common/errors.js'
import { printable } from '../common/printable.js'
import type { Client } from '../engine/index.js'

/**
 * The one way for a request to name a folder: the download folder, or one inside it that no link leads out of.
 * `given` may be absolute, and need not exist yet.
 */
export async function folderInside({ dir: root, stateDir }: Client, given: string): Promise<string> {
  const refuse = (reason: string): PlayheadError =>
    new PlayheadError('INVALID_ARGUMENT', printable(`The folder "${given.slice(0, 200)}" cannot be used: ${reason}.`))
  if (root === undefined) throw refuse('this playhead has no download folder; start it with --dir')
  const folder = resolve(root, given)
  if (!isWithin(root, folder)) throw refuse(`choose one inside ${root}`)
  const route = relative(root, folder)
  if (route === '') return root
  if (/\p{Cc}/u.test(route)) throw refuse('its name has a control character')
  if (route.split(sep).some(name => name.startsWith('.'))) throw refuse('it is hidden')

  const [realRoot, real, realState] = await Promise.all([
    realPlace(root),
    realPlace(folder),
    realPlace(stateDir)
  ]).catch((error: unknown) => {
    throw refuse(`it cannot be reached (${systemCode(error) ?? 'unknown cause'})`)
  })
  if (!isWithin(realRoot, real)) throw refuse(`it is a link that leads out of ${root}`)
  if (isWithin(realState, real) && !isWithin(realState, realRoot)) throw refuse('playhead keeps its state there')
  if ((await stat(real).catch(() => undefined))?.isDirectory() === false) throw refuse('it is a file')
  return folder
}

/** The path itself, or else the nearest one above it that exists. */
export async function nearestExisting(path: string): Promise<string> {
  try {
    await lstat(path)
    return path
  } catch (error) {
    if (systemCode(error) !== 'ENOENT' || dirname(path) === path) throw error
    return nearestExisting(dirname(path))
  }
}

/** Where a path leads, or would lead if it were made. It rejects for a link to nowhere. */
async function realPlace(path: string): Promise<string> {
  const existing = await nearestExisting(path)
  return join(await realpath(existing), relative(existing, path))
}

export function isWithin(folder: string, path: string): boolean {
  const route = relative(folder, path)
  return route.split(sep)[0] !== '..' && !isAbsolute(route)
}
