// Taking over another client's torrents. Their files become their own, and are checked like any that are found.
import type { ImportedTorrent } from '../common/imported.js'
import { type AddOptions, type Client, swarmHashes } from '../engine/index.js'
import type { App } from './app.js'
import { folderInside } from './download-folder.js'

/** Gives whether the torrent is new. One that is here already is left just as it is. */
export type Importer = (torrent: ImportedTorrent, dryRun: boolean) => Promise<boolean>

/** For a running daemon, where a torrent starts at once. Its folder is a caller's choice. */
export function importerInto(app: App): Importer {
  return async (torrent, dryRun) => {
    const { client } = app
    const options = optionsFor(torrent)
    const hashes = swarmHashes(await client.prepare(torrent.source, options))
    if (hashes.some(hash => client.get(hash))) return false
    const dir = await folderInside(client, torrent.dir)
    return dryRun || (await app.add(torrent.source, { ...options, dir })).isNew
  }
}

/** Only saves them for the daemon's next start, so it contacts nobody and touches no download. */
export async function importerForNextStart(client: Client): Promise<Importer> {
  const known = new Set((await client.stored.remembered()).filter(({ removed }) => !removed).flatMap(swarmHashes))
  return async (torrent, dryRun) => {
    const prepared = await client.prepare(torrent.source, optionsFor(torrent))
    const hashes = swarmHashes(prepared)
    if (hashes.some(hash => known.has(hash))) return false
    // Before the wait: several are taken at once, and a client may have left two files for one torrent.
    for (const hash of hashes) known.add(hash)
    try {
      if (!dryRun) await prepared.remember()
    } catch (error) {
      for (const hash of hashes) known.delete(hash)
      throw error
    }
    return true
  }
}

function optionsFor(torrent: ImportedTorrent): AddOptions {
  const { dir, paused, labels, title, addedAt, downloaded, uploaded, priorities, renamed } = torrent
  const imported = { addedAt, downloaded, uploaded, priorities, renamed }
  return { dir, paused, annotations: { labels, title }, imported, ownFiles: true, allowPaths: false }
}
