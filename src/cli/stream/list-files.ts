import { printable } from '../../common/printable.js'
import { formatBytes } from '../../common/units.js'
import { inspectTorrent } from '../../engine/index.js'
import type { ListedFile } from '../../media/catalogue.js'
import type { Invocation } from '../command.js'
import { addOptions } from '../flags/client-flags.js'
import { openClient, printWarnings } from '../open-client.js'
import { selectFiles } from '../selection.js'
import { showWaiting } from '../status/show.js'
import { output } from '../terminal/output.js'
import { fileFlags } from './flags.js'

/** Prints a line for each file: index, size, path. With --select, only for those that it would choose. */
export async function listFiles(source: string | Uint8Array, invocation: Invocation): Promise<void> {
  const { settings, signal } = invocation
  const all = (await inspectTorrent(source, { signal }))?.files ?? (await filesFromPeers(source, invocation))
  const files = settings.has(fileFlags.select) ? await selectFiles(all, settings.get(fileFlags.select)) : all
  const digits = String(all.length - 1).length
  for (const { index, length, path } of files) {
    output.print(`${String(index).padStart(digits)}  ${formatBytes(length).padStart(9)}  ${printable(path)}`)
  }
}

async function filesFromPeers(source: string | Uint8Array, invocation: Invocation): Promise<readonly ListedFile[]> {
  const { settings, signal } = invocation
  // In memory, so that a listing neither checks nor creates anything in the download folder.
  const client = openClient(invocation, { memory: true })
  printWarnings(client)
  const torrent = await client.open(source, { ...addOptions(settings), select: 'none', signal })
  const hide = showWaiting(torrent, invocation)
  await torrent.ready({ signal })
  hide()
  return torrent.files
}
