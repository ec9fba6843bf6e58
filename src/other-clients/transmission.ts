// Transmission keeps a file in torrents/ for each torrent, with its trackers, and one of the same name in resume/.
import { join } from 'node:path'
import { isObject, isString } from '../common/guards.js'
import { DEFAULT_PRIORITY } from '../common/settings.js'
import type { Bencoded } from '../metainfo/bdecode.js'
import { formatMagnet } from '../metainfo/magnet.js'
import type { Metainfo } from '../metainfo/metainfo.js'
import { parseTorrentFile } from '../metainfo/parse.js'
import { placesAmongPadding } from './file-places.js'
import {
  decodeDictionary,
  itemsOf,
  listIfThere,
  readIfThere,
  type SavedEntry,
  type SavedTorrent,
  textOf,
  textsOf,
  unusable
} from './saved-torrent.js'

/** For -1, 0 and 1. */
const PRIORITIES = [1, DEFAULT_PRIORITY, 7]

export async function readTransmission(folder: string): Promise<SavedEntry[] | undefined> {
  // The folders have capitals on macOS and Windows.
  const inside = (await listIfThere(folder)) ?? []
  const [torrents, resumes] = ['torrents', 'resume'].map(name => inside.find(each => each.toLowerCase() === name))
  if (!torrents || !resumes) return undefined

  // A .torrent sorts after the .magnet that it has replaced.
  const names = new Map<string, string>()
  for (const name of (await listIfThere(join(folder, torrents))) ?? []) {
    const id = /^(.+)\.(?:torrent|magnet)$/s.exec(name)?.[1]
    if (id) names.set(id, name)
  }
  return [...names].map(([id, name]) => ({
    id,
    async read() {
      const file = (await readIfThere(join(folder, torrents, name))) ?? Buffer.alloc(0)
      const source = name.endsWith('.magnet') ? file.toString().trim() : sourceOf(file)
      const resume = await readIfThere(join(folder, resumes, `${id}.resume`))
      if (resume) return torrentOf(source, decodeDictionary(resume, 'Its .resume file'))
      return { source, folders: await usualFolder(folder), files: [], hasData: false, paused: true, labels: [] }
    }
  }))
}

/** Before version 4, a magnet link is saved as a .torrent without `info`. */
function sourceOf(file: Buffer): Metainfo | string {
  const torrent = decodeDictionary(file, 'Its .torrent file')
  const magnet = torrent.get('magnet-info')
  if (!magnet || torrent.get('info')) return parseTorrentFile(file)
  return formatMagnet({
    infoHash: magnet.get('info_hash')?.bytes?.toString('hex'),
    name: textOf(magnet.get('display-name')),
    trackers: [textOf(torrent.get('announce')) ?? [], itemsOf(torrent.get('announce-list')).flatMap(textsOf)].flat(),
    webSeeds: textsOf(torrent.get('url-list'))
  })
}

function torrentOf(source: Metainfo | string, resume: Bencoded): SavedTorrent {
  // Version 4.1 has begun to spell its keys with underscores.
  const get = (key: string): Bencoded | undefined => resume.get(key) ?? resume.get(key.replaceAll('-', '_'))
  const [skipped, priorities, paths] = [itemsOf(get('dnd')), itemsOf(get('priority')), itemsOf(get('files'))]
  const blocks = get('progress')?.get('blocks')?.binary ?? 'none'
  return {
    source,
    folders: [get('destination'), get('incomplete-dir')].flatMap(folder => textOf(folder) ?? []),
    files: (isString(source) ? [] : placesOf(source, skipped.length)).map(place => ({
      path: textOf(paths[place]),
      priority: skipped[place]?.integer ? 0 : (PRIORITIES[(priorities[place]?.integer ?? 0) + 1] ?? DEFAULT_PRIORITY)
    })),
    hasData: blocks !== 'none' && /[^\0]/.test(blocks),
    paused: get('paused')?.integer === 1,
    labels: textsOf(get('labels')),
    title: textOf(get('name')),
    downloaded: get('downloaded')?.integer,
    uploaded: get('uploaded')?.integer,
    addedAt: get('added-date')?.integer
  }
}

/** Versions differ in whether their lists count padding and empty files, so the length has to tell. */
function placesOf(metainfo: Metainfo, listed: number): number[] {
  const { files } = metainfo
  if (listed === files.length) return files.map(file => file.index)
  const places = placesAmongPadding(metainfo)
  if (listed > (places.at(-1) ?? 0)) return places
  let empty = 0
  return places.map((place, index) => {
    if (files[index]?.length !== 0) return place - empty
    empty++
    return -1
  })
}

async function usualFolder(folder: string): Promise<string[]> {
  const settings: unknown = JSON.parse((await readIfThere(join(folder, 'settings.json')))?.toString() ?? '{}')
  const usual = isObject(settings) && (settings['download-dir'] ?? settings.download_dir)
  if (isString(usual)) return [usual]
  throw unusable('Its .resume file is missing.')
}
