import { printable } from '../common/printable.js'
import { formatBytes } from '../common/units.js'
import { inspectTorrent, PlayheadError, type Torrent, type TorrentInfo } from '../engine/index.js'
import type { ListedFile } from '../media/file-names.js'
import type { Invocation } from './command.js'
import { openClient, printWarnings } from './open-client.js'
import { routeOptions } from './settings/settings.js'
import { showWaiting } from './status/show.js'
import { suggestQuotes } from './torrent-operand.js'

/** Describes a torrent. It joins the swarm only for a link whose metadata has to come from peers. */
export async function inspect(source: string | Uint8Array, invocation: Invocation): Promise<TorrentInfo> {
  const { settings, signal } = invocation
  const known = await inspectTorrent(source, { ...routeOptions(settings), signal })
  return known ?? (await openToInspect(source, invocation)).info
}

/** Opens a torrent in memory, so that nothing in the download folder is checked or created. */
export async function openToInspect(
  source: string | Uint8Array,
  invocation: Invocation
): Promise<{ torrent: Torrent; info: TorrentInfo }> {
  const { settings, signal } = invocation
  const client = openClient(invocation, { memory: true })
  printWarnings(client)
  const torrent = await client.open(source, { ...settings.options('torrent'), select: 'none', signal })
  suggestQuotes(source, torrent, invocation)
  const hide = showWaiting(torrent, invocation)
  await torrent.ready({ signal })
  hide()
  if (!torrent.info) throw new PlayheadError('NO_METADATA', 'No peer sent the metadata; try again later.')
  return { torrent, info: torrent.info }
}

/** A line for each file: index, size, path. */
export function fileLines(files: readonly ListedFile[]): string[] {
  const digits = String(files.at(-1)?.index).length
  return files.map(
    ({ index, length, path }) =>
      `${String(index).padStart(digits)}  ${formatBytes(length).padStart(9)}  ${printable(path)}`
  )
}
