import { inspectTorrent, type Torrent } from '../../engine/index.js'
import { Contents, isPlayable, mayHaveBundles } from '../../playback/contents.js'
import type { Invocation } from '../command.js'
import { TimedOut } from '../errors.js'
import { fileLines, openToInspect } from '../inspect.js'
import { selectFiles } from '../selection.js'
import { routeOptions } from '../settings/settings.js'
import { output } from '../terminal/output.js'
import { fileFlags } from './flags.js'
import { rejectWhenStalled } from './until.js'

/** The torrent's own files are out by then, and a .torrent can be listed with no peer in reach. */
const HEADERS_TIMEOUT_SECONDS = 10

/**
 * Prints a line for each file: index, size, path. With --select, only for those that it would choose.
 * Otherwise what its archives and discs hold follows, which takes their headers.
 */
export async function listFiles(source: string | Uint8Array, invocation: Invocation): Promise<void> {
  const { settings, signal } = invocation
  const known = await inspectTorrent(source, { ...routeOptions(settings), signal })
  const { info, torrent } = known ? { info: known, torrent: undefined } : await openToInspect(source, invocation)
  const isNarrowed = settings.has(fileFlags.select)
  const files = isNarrowed ? await selectFiles(info.files, settings.get(fileFlags.select)) : info.files
  for (const line of fileLines(files)) output.print(line)
  if (isNarrowed || !mayHaveBundles(files)) return
  await listMembers(torrent ?? (await openToInspect(source, invocation)).torrent, signal)
}

async function listMembers(torrent: Torrent, signal: AbortSignal): Promise<void> {
  await torrent.ready({ signal })
  const contents = new Contents(torrent)
  const stalled = rejectWhenStalled(torrent, HEADERS_TIMEOUT_SECONDS, signal)
  const listing = await Promise.race([contents.list({ signal }), stalled]).catch((error: unknown) => {
    if (error instanceof TimedOut) return undefined
    throw error
  })
  const members = contents.members.filter(isPlayable).sort((a, b) => a.index - b.index)
  for (const line of fileLines(members)) output.print(line)
  for (const { message } of listing?.problems ?? []) output.warn(message)
  if (!listing) output.warn('No peer sent the headers, so not all that is in archives or on discs is listed.')
}
