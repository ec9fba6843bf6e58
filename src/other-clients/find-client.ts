import { join } from 'node:path'
import { readDeluge } from './deluge.js'
import { readQbittorrent } from './qbittorrent.js'
import { listIfThere, type Reader, type SavedEntry, unusable } from './saved-torrent.js'
import { readTransmission } from './transmission.js'

/** Each with the folders that packages and containers put between the one that people know and the real one. */
const CLIENTS: readonly { name: string; read: Reader; below: readonly string[] }[] = [
  { name: 'Transmission', read: readTransmission, below: ['info', '.config/transmission-daemon', 'transmission-home'] },
  { name: 'qBittorrent', read: readQbittorrent, below: ['qBittorrent', '.local/share/qBittorrent'] },
  { name: 'Deluge', read: readDeluge, below: ['config', '.config/deluge'] }
]

/** Tells whose config folder it is, and lists that client's torrents. It only reads. */
export async function findClient(folder: string): Promise<{ name: string; entries: SavedEntry[] }> {
  for (const isBelow of [false, true]) {
    for (const { name, read, below } of CLIENTS) {
      for (const place of isBelow ? below : ['']) {
        const entries = await read(join(folder, place))
        if (entries) return { name, entries }
      }
    }
  }
  if (!(await listIfThere(folder))) throw unusable(`There is no folder ${folder}; check the path.`)
  throw unusable(
    `${folder} has no client's torrents. Name the folder that holds Transmission's "resume", qBittorrent's "BT_backup" or "torrents.db", or Deluge's "state".`
  )
}
