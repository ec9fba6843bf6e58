import * as z from 'zod'
import { PlayheadError } from '../../common/errors.js'
import { DEFAULT_PRIORITY } from '../../common/settings.js'
import type { Priority, Torrent } from '../../engine/index.js'

const LEVELS = [
  ['priority-low', 1],
  ['priority-normal', DEFAULT_PRIORITY],
  ['priority-high', 7]
] as const

const indexes = z.array(z.int().nonnegative()).optional()

/** In torrent-set, an empty list means every file. */
export const fileChoices = z.object({
  'files-unwanted': indexes,
  'files-wanted': indexes,
  'priority-low': indexes,
  'priority-normal': indexes,
  'priority-high': indexes
})

type FileChoices = z.infer<typeof fileChoices>
const NAMES = fileChoices.keyof().options

/** In torrent-add an empty list means no file, and remotes send one for each choice that was not made. */
export function withoutEmptyLists(choices: FileChoices): FileChoices {
  return Object.fromEntries(NAMES.filter(name => choices[name]?.length).map(name => [name, choices[name]]))
}

export function choosesFiles(choices: FileChoices): boolean {
  return NAMES.some(name => choices[name] !== undefined)
}

/** Checks the choices, once the files have been checked, and gives the priority that each file is to have. */
export async function prioritiesFor(torrent: Torrent, choices: FileChoices, signal: AbortSignal): Promise<Priority[]> {
  if (!torrent.info) throw new PlayheadError('NO_METADATA', "The torrent's files are not known yet; choose them later.")
  await torrent.ready({ signal })
  const { files } = torrent
  const priorities = files.map(file => file.priority)

  function named(name: keyof FileChoices): Iterable<number> {
    const list = choices[name]
    if (list?.some(index => index >= files.length))
      throw new PlayheadError('NOT_FOUND', `The torrent has no such file; they run from 0 to ${files.length - 1}.`)
    return list?.length === 0 ? files.keys() : (list ?? [])
  }

  for (const index of named('files-unwanted')) priorities[index] = 0
  for (const index of named('files-wanted')) priorities[index] = files[index]?.priority || DEFAULT_PRIORITY
  // An unwanted file has no priority here, and giving it one must not fetch it.
  for (const [name, priority] of LEVELS) {
    for (const index of named(name)) if (priorities[index] !== 0) priorities[index] = priority
  }
  return priorities
}
