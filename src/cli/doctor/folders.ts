import { formatBytes, GiB, MiB } from '../../common/units.js'
import { type Client, spaceIn, whyUnwritable } from '../../engine/index.js'
import { SETTINGS } from '../../settings/table.js'
import { defaultDownloadDir } from '../commands/serve.js'
import type { Settings } from '../settings/settings.js'
import type { Check, Result } from './finding.js'

interface Folder {
  name: string
  path: string
  /** The flag that names another. */
  setting: string
  /** Below `least` playhead writes nothing there, and below `ample` it soon may not. */
  least: number
  ample: number
}

const ROOM_FOR_A_FILM = 4 * GiB
const ROOM_FOR_STATE = 16 * MiB

/** The cache is left out when a `dir` takes its place. */
export async function folderChecks(client: Client, settings: Settings): Promise<Check[]> {
  const [dir, watched] = [settings.get(SETTINGS.dir), settings.get(SETTINGS.watch)]
  const least = settings.get(SETTINGS.minFreeSpace)
  const forFilms = { setting: '--dir', least, ample: least + ROOM_FOR_A_FILM }
  const folders: Folder[] = [{ name: 'downloads', path: dir ?? (await defaultDownloadDir(process.env)), ...forFilms }]
  if (dir === undefined) folders.push({ name: 'cache', path: client.stored.cache.path, ...forFilms })
  folders.push({ name: 'state', path: client.stateDir, setting: '--state-dir', least: 0, ample: ROOM_FOR_STATE })
  if (watched) folders.push({ name: 'watch', path: watched, setting: '--watch', least: 0, ample: 0 })
  return folders.map(folder => ({
    name: folder.name,
    ifSilent: `Check that the disk of ${folder.path} is connected.`,
    run: () => examine(folder)
  }))
}

async function examine({ name, path, setting, least, ample }: Folder): Promise<Result> {
  const another = `or name another folder with ${setting}.`
  const reason = await whyUnwritable(path)
  if (reason) {
    const [summary, advice] = [`Cannot write to ${path}: ${reason}.`, `Mend that, ${another}`]
    if (name === 'cache') return { status: 'warning', summary: `${summary} Films are played from memory.`, advice }
    return { status: 'problem', summary, advice }
  }

  const free = (await spaceIn(path))?.free
  if (free === undefined) {
    const advice = process.platform === 'win32' ? "See the drive's properties." : 'Try "df -h" there.'
    return { status: 'unknown', summary: `The disk of ${path} does not say how much is free.`, advice }
  }
  const summary = `${path}, ${formatBytes(free)} free`
  const advice = `${name === 'cache' ? 'Run "playhead cache --clear"' : 'Make room'}, ${another}`
  if (free < least) return { status: 'problem', summary: `${summary}, less than --min-free-space.`, advice }
  if (free === 0 || free < ample) return { status: free === 0 ? 'problem' : 'warning', summary: `${summary}.`, advice }
  // There `access` does not look at a folder's permissions, and only a write would show them.
  return { status: 'ok', summary: `${summary}${process.platform === 'win32' ? '; writing is untried' : ', writable'}.` }
}
