import { lstat, realpath, stat } from 'node:fs/promises'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { PlayheadError, systemCode } from '../common/errors.js'
import { isWithin } from '../common/paths.js'
import { printable } from '../common/printable.js'
import { type Client, spaceIn } from '../engine/index.js'

/** The download folder and the further ones that callers may use, each with its bytes if its disk tells them. */
export function usableFolders(client: Client): Promise<{ path: string; free?: number; total?: number }[]> {
  return Promise.all(rootsOf(client).map(async path => ({ path, ...(await spaceIn(path)) })))
}

/**
 * The one way for a request to name a folder: one of the `usableFolders`, or one inside it that no link leads out of.
 * `given` is absolute or starts from the first of those, and need not exist yet.
 */
export async function folderInside(client: Client, given: string): Promise<string> {
  const refuse = (reason: string): PlayheadError =>
    new PlayheadError('INVALID_ARGUMENT', printable(`The folder "${given.slice(0, 200)}" cannot be used: ${reason}.`))
  const roots = rootsOf(client)
  if (roots[0] === undefined) throw refuse('this playhead has no download folder; start it with --dir')
  const folder = resolve(roots[0], given)
  const [root] = roots.filter(each => isWithin(each, folder)).sort((a, b) => b.length - a.length)
  if (root === undefined) throw refuse(`choose one inside ${roots.join(' or ')}, or start playhead with --allow-dir`)
  const route = relative(root, folder)
  if (route === '') return root
  if (/\p{Cc}/u.test(route)) throw refuse('its name has a control character')
  if (route.split(sep).some(name => name.startsWith('.'))) throw refuse('it is hidden')

  const [realRoots, real, realState] = await Promise.all([
    Promise.all(roots.map(each => realPlace(each).catch(() => each))),
    realPlace(folder),
    realPlace(client.stateDir)
  ]).catch((error: unknown) => {
    throw refuse(`it cannot be reached (${systemCode(error) ?? 'unknown cause'})`)
  })
  const holders = realRoots.filter(each => isWithin(each, real))
  if (holders.length === 0) throw refuse(`it is a link that leads out of ${root}`)
  if (isWithin(realState, real) && !holders.some(each => isWithin(realState, each)))
    throw refuse('playhead keeps its state there')
  if ((await stat(real).catch(() => undefined))?.isDirectory() === false) throw refuse('it is a file')
  return folder
}

/** The path itself, or else the nearest one above it that exists. */
async function nearestExisting(path: string): Promise<string> {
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

function rootsOf({ dir, options }: Client): string[] {
  return options.memory ? [] : [...new Set([dir ?? [], options.allowedDirs ?? []].flat())]
}
