import { isatty } from 'node:tty'
import { PlayheadError, type Torrent, type TorrentFile } from '../../engine/index.js'
import { mainFile, viewingOrder } from '../../media/catalogue.js'
import type { Invocation } from '../command.js'
import type { Settings } from '../flags/settings.js'
import { fileAt, selectFiles } from '../selection.js'
import { isTerminal } from '../terminal/output.js'
import { fileFlags, playerChoices } from './flags.js'

export interface Choice {
  /** What the printed URL serves. */
  main: TorrentFile
  /** What is downloaded in full. */
  selected: readonly TorrentFile[]
  /** What a player is given, in order. */
  queue: readonly TorrentFile[]
}

/** Waits for the metadata. Flags decide; without any, the link's `so=` does; without that, the main file is chosen. */
export async function chooseFiles(torrent: Torrent, invocation: Invocation): Promise<Choice> {
  const { settings, signal } = invocation
  await torrent.ready({ signal })
  const named = await namedFile(torrent, invocation)
  const group = (await flaggedFiles(torrent, settings)) ?? (named ? [named] : linkedFiles(torrent))

  const main = named ?? mainFile(group ?? torrent.files)
  if (!main) throw new PlayheadError('NOT_FOUND', 'This torrent has no files, so there is nothing to play.')
  const selected = [...new Set([main, ...(group ?? [])])]
  const order = viewingOrder(selected)
  if (!order.includes(main)) return { main, selected, queue: [main] }
  return { main, selected, queue: named ? order.slice(order.indexOf(named)) : order }
}

/** `--list` with a player is how peerflix's users pick a file. */
export function wantsPicker(settings: Settings): boolean {
  const plays = playerChoices.some(flag => settings.has(flag))
  return settings.get(fileFlags.pick) || (settings.get(fileFlags.list) && plays && canAsk())
}

export function canAsk(): boolean {
  return isatty(0) && isTerminal
}

async function namedFile({ files }: Torrent, invocation: Invocation): Promise<TorrentFile | undefined> {
  const index = invocation.settings.get(fileFlags.index)
  if (index !== undefined) return fileAt(files, index)
  if (!wantsPicker(invocation.settings) || files.length < 2) return undefined
  const { pickFile } = await import('./picker.js')
  return pickFile(files, invocation)
}

async function flaggedFiles({ files }: Torrent, settings: Settings): Promise<readonly TorrentFile[] | undefined> {
  if (settings.get(fileFlags.all)) return files
  return settings.has(fileFlags.select) ? selectFiles(files, settings.get(fileFlags.select)) : undefined
}

function linkedFiles({ files, linkSelection }: Torrent): TorrentFile[] | undefined {
  const linked = linkSelection?.flatMap(index => files[index] ?? [])
  return linked?.length ? linked : undefined
}
