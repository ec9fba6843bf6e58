// qBittorrent keeps a .fastresume and a .torrent for each torrent in BT_backup, or else the same two in a row of torrents.db.
import { basename, dirname, join, resolve, win32 } from 'node:path'
import { isString } from '../common/guards.js'
import { DEFAULT_PRIORITY } from '../common/settings.js'
import type { Bencoded } from '../metainfo/bdecode.js'
import { readResume } from './libtorrent.js'
import {
  decodeDictionary,
  listIfThere,
  readIfThere,
  type SavedEntry,
  type SavedTorrent,
  textOf,
  textsOf,
  unusable
} from './saved-torrent.js'

/** What it calls normal, beside libtorrent's own default. */
const NORMAL_PRIORITY = 1

/** What qBittorrent adds to libtorrent's resume data. */
interface Own extends Pick<SavedTorrent, 'paused' | 'title'> {
  category: string | undefined
  tags: string[]
  savePath: string | undefined
}

export async function readQbittorrent(folder: string): Promise<SavedEntry[] | undefined> {
  for (const data of dataFoldersFor(folder)) {
    const names = await listIfThere(data)
    // BT_backup stays behind after a change to SQLite, whereas the database is deleted after a change back.
    if (names?.includes('torrents.db')) return readDatabase(data)
    if (names?.includes('BT_backup')) return readBackup(data)
  }
  return undefined
}

/** On most systems the torrents are not beside the settings. */
function dataFoldersFor(folder: string): string[] {
  const [above, name] = [dirname(folder), basename(folder)]
  if (name === 'BT_backup' || name === 'torrents.db') return [above]
  if (name === 'config') return [folder, join(above, 'data')]
  const homes: Partial<Record<string, string[]>> = {
    '.config': ['.local/share', '.local/share/data', 'Library/Application Support'],
    config: ['data'],
    Roaming: ['Local']
  }
  const siblings = name.toLowerCase() === 'qbittorrent' ? (homes[basename(above)] ?? []) : []
  return [folder, join(folder, 'data'), ...siblings.map(home => join(dirname(above), home, name))]
}

async function readBackup(data: string): Promise<SavedEntry[]> {
  const backup = join(data, 'BT_backup')
  const ids = (await listIfThere(backup))?.flatMap(
    name => /^([\da-f]{40})\.(?:fastresume|torrent)$/.exec(name)?.[1] ?? []
  )
  return [...new Set(ids)].map(id => ({
    id,
    async read() {
      const bytes = await readIfThere(join(backup, `${id}.fastresume`))
      if (!bytes) throw unusable('Its .fastresume file is missing.')
      const resume = decodeDictionary(bytes, 'Its .fastresume file')
      return torrentOf(id, data, resume, await readIfThere(join(backup, `${id}.torrent`)), {
        // One that waits in the queue is paused too, but managed.
        paused: resume.get('paused')?.integer === 1 && resume.get('auto_managed')?.integer !== 1,
        title: textOf(resume.get('qBt-name')),
        category: textOf(resume.get('qBt-category')),
        tags: textsOf(resume.get('qBt-tags')),
        savePath: textOf(resume.get('qBt-savePath'))
      })
    }
  }))
}

async function readDatabase(data: string): Promise<SavedEntry[]> {
  const { readTable } = await import('./sqlite.js')
  const text = (value: unknown): string | undefined => (isString(value) && value) || undefined
  const blob = (value: unknown): Uint8Array => (value instanceof Uint8Array ? value : new Uint8Array())
  return (await readTable(join(data, 'torrents.db'), 'torrents')).map(row => {
    const id = text(row.torrent_id) ?? ''
    const read = (): SavedTorrent =>
      torrentOf(id, data, decodeDictionary(blob(row.libtorrent_resume_data), 'Its resume data'), blob(row.metadata), {
        paused: row.stopped === 1,
        title: text(row.name),
        category: text(row.category),
        tags: text(row.tags)?.split(',') ?? [],
        savePath: text(row.target_save_path)
      })
    return { id, read }
  })
}

function torrentOf(id: string, data: string, resume: Bencoded, file: Uint8Array | undefined, own: Own): SavedTorrent {
  const saved = readResume(id, resume, file)
  // A portable profile counts its paths from the folder that holds `data`.
  const absolute = (path: string): string => (win32.isAbsolute(path) ? path : resolve(data, '..', path))
  return {
    ...saved,
    folders: [own.savePath ?? [], saved.folders].flat().map(absolute),
    files: saved.files.map(each =>
      each.priority === NORMAL_PRIORITY ? { ...each, priority: DEFAULT_PRIORITY } : each
    ),
    paused: own.paused,
    title: own.title,
    labels: [own.category ?? [], own.tags].flat()
  }
}
