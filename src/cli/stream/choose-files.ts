import { isatty } from 'node:tty'
import { continuationOf } from '../../app/continue-watching.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { PlayheadError, type Torrent, type TorrentFile } from '../../engine/index.js'
import { collectionIn } from '../../media/viewing-order.js'
import { isPlayable, mayHaveBundles, type Contents } from '../../playback/contents.js'
import { filesOf, type Playable } from '../../playback/playable.js'
import type { Invocation } from '../command.js'
import { UsageError } from '../errors.js'
import { fileAt, selectFiles } from '../selection.js'
import type { Settings } from '../settings/settings.js'
import { isTerminal, output } from '../terminal/output.js'
import { castFlags, fileFlags, pipeFlags, playerChoices } from './flags.js'

export interface Choice {
  /** What the printed URL serves. */
  main: Playable
  /** What is downloaded in full. */
  selected: readonly TorrentFile[]
  /** What a player is given, in order. */
  queue: readonly Playable[]
  /** Whether a player that can may go on to later episodes. It may not if the user has selected a set of files. */
  goesOn: boolean
  /** Whether `main` was chosen because the viewer left off there. */
  isResumed?: boolean
}

/**
 * Waits for the metadata, and for the headers of archives. Flags decide; without any, the link's `so=` does; without
 * that, the main file is chosen. With `resumed`, it goes on where the viewer left off among those files.
 */
export async function chooseFiles(
  contents: Contents,
  invocation: Invocation,
  resumed?: TorrentHandle,
  playsCollection = false
): Promise<Choice> {
  const { settings, signal } = invocation
  const { torrent } = contents
  await Promise.all([torrent.ready({ signal }), resumed?.positions.list()])
  const named = await namedFile(torrent, contents, invocation)
  const group = (await flaggedFiles(torrent, settings)) ?? (named ? undefined : linkedFiles(torrent))

  // Whoever names one file for --stdout wants that file, even if it is an archive.
  const piped =
    settings.get(pipeFlags.stdout) && settings.has(fileFlags.select) && group?.length === 1 ? group[0] : undefined
  const left = resumed && !named ? await leftOff(resumed, group, signal) : undefined
  const films: Playable[] = playsCollection && !group ? collectionIn(torrent.files) : []
  const main = named ?? piped ?? left ?? films[0] ?? (await contents.main({ among: group, signal }))
  const selected = [...new Set([...filesOf(torrent, main), ...(group ?? [])])]
  const isResumed = left !== undefined
  if (films.includes(main)) return { main, selected, queue: films.slice(films.indexOf(main)), goesOn: false, isResumed }
  if (!group || piped) return { main, selected, queue: [main], goesOn: !group, isResumed }

  const { playables: order, problems } = await contents.list({ among: selected, signal })
  for (const { message } of problems) output.warn(message)
  if (!order.includes(main)) return { main, selected, queue: [main], goesOn: false, isResumed }
  return { main, selected, queue: named || left ? order.slice(order.indexOf(main)) : order, goesOn: false, isResumed }
}

/** The film that was left unfinished, or the episode after the last that was seen. */
async function leftOff(
  handle: TorrentHandle,
  group: readonly TorrentFile[] | undefined,
  signal: AbortSignal
): Promise<Playable | undefined> {
  // Whoever opens a torrent wants their place in it, even if they took it off the page's list.
  const saved = (await handle.positions.list()).map(position => ({ ...position, hidden: false }))
  if (saved.length === 0) return undefined
  const allowed =
    group && new Set((await handle.contents.list({ among: group, signal })).playables.map(file => file.index))
  const positions = saved.filter(({ fileIndex }) => allowed?.has(fileIndex) ?? true)
  const found = await continuationOf(handle, positions, signal).catch((error: unknown) => {
    // The place may be in an archive that cannot be opened now.
    if (signal.aborted || !(error instanceof PlayheadError)) throw error
  })
  return found && (allowed?.has(found.file.index) ?? true) ? found.file : undefined
}

/** `--list` with a player is how peerflix's users pick a file. */
export function wantsPicker(settings: Settings): boolean {
  const plays = [...playerChoices, castFlags.cast].some(flag => settings.has(flag))
  return settings.get(fileFlags.pick) || (settings.get(fileFlags.list) && plays && canAsk())
}

export function canAsk(): boolean {
  return isatty(0) && isTerminal
}

async function namedFile(
  { files }: Torrent,
  contents: Contents,
  invocation: Invocation
): Promise<Playable | undefined> {
  const { settings, signal } = invocation
  const index = settings.get(fileFlags.index)
  if (index !== undefined)
    return mayHaveBundles(files) ? contents.at(index, { signal }).catch(asUsage) : fileAt(files, index)
  if (!wantsPicker(settings)) return undefined

  const { playables, problems } = await contents.list({ signal })
  const all = [...new Set([...playables, ...files, ...contents.members.filter(isPlayable)])]
  if (all.length < 2) return undefined
  for (const { message } of problems) output.warn(message)
  const main = await contents.main({ signal }).catch(() => undefined)
  const { pickFile } = await import('./picker.js')
  return pickFile(all, main, invocation)
}

function asUsage(error: unknown): never {
  if (!(error instanceof PlayheadError) || error.code !== 'NOT_FOUND') throw error
  throw new UsageError('There is no file with that index, in the torrent or in its archives; --list shows them.')
}

async function flaggedFiles({ files }: Torrent, settings: Settings): Promise<readonly TorrentFile[] | undefined> {
  if (settings.get(fileFlags.all)) return files
  return settings.has(fileFlags.select) ? selectFiles(files, settings.get(fileFlags.select)) : undefined
}

function linkedFiles({ files, linkSelection }: Torrent): TorrentFile[] | undefined {
  const linked = linkSelection?.flatMap(index => files[index] ?? [])
  return linked?.length ? linked : undefined
}
