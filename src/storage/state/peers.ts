import { isString, listOf, shaped } from '../../common/guards.js'
import type { StateFolder } from './state-folder.js'

/** The peers that gave a torrent's data, best first, and the hosts of the trackers that it had then. */
export interface SavedPeers {
  peers: string[]
  trackerHosts: string[]
}

const isSavedPeers = shaped<SavedPeers>({ peers: listOf(isString), trackerHosts: listOf(isString) })

export async function loadPeers(state: StateFolder, infoHash: string): Promise<SavedPeers | undefined> {
  const document = await state.readJson(nameOf(infoHash), isSavedPeers)
  return typeof document === 'object' ? document : undefined
}

export function savePeers(state: StateFolder, infoHash: string, peers: SavedPeers): Promise<void> {
  return state.saveJson(nameOf(infoHash), peers, { durable: false })
}

function nameOf(infoHash: string): string {
  return `peers/${infoHash}.json`
}
