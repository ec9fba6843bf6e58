// What a click is given: its flags, its settings, its link and its player.
import { readFile, stat } from 'node:fs/promises'
import { isAbsolute } from 'node:path'
import { fileURLToPath } from 'node:url'
import { messageOf, PlayheadError, systemCode } from '../../common/errors.js'
import * as kind from '../../common/kinds.js'
import { isLink } from '../../common/links.js'
import { formatBytes, MiB } from '../../common/units.js'
import { type FlagGroup, flagsIn, toggle, value } from '../../settings/entry.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import type { Invocation } from '../command.js'
import { UsageError } from '../errors.js'
import { findAnyPlayer, type Player } from '../players/find-player.js'
import { playerFlags } from '../stream/flags.js'
import { preparePlayer } from '../stream/serve-film.js'

/** The engine's limit on a .torrent. */
const MAX_FILE_BYTES = 64 * MiB

export interface Click {
  source: string | Uint8Array
  player: Player
}

const { vlc, mpv, iina, browser, player } = playerFlags

export const clickFlags = {
  publicOnly: toggle('--public-only', 'let a link reach no tracker, web seed or peer at a local address'),
  timeout: value('--timeout <time>', 'end after this long with no data, or no page (default: 2m)', kind.duration, {
    default: 120
  })
}

/** `register` takes these, and hands them on to `open`. */
export const CLICK_GROUPS: FlagGroup[] = [
  { title: 'Players (default: mpv, VLC or the web page)', flags: { vlc, mpv, iina, browser, player } },
  { title: 'Clicks', flags: clickFlags }
]

/** A click has no command line to hold these. It takes no port, since several clicks may run beside a daemon. */
export const CLICK_SETTINGS = [
  ...flagsIn([GROUPS.watching, GROUPS.fetching, GROUPS.storage, GROUPS.window, GROUPS.network]),
  SETTINGS.token
].filter(flag => flag !== SETTINGS.peerPort)

export async function preferredPlayer(invocation: Invocation): Promise<Player> {
  return (await preparePlayer(invocation)) ?? findAnyPlayer()
}

/** Windows splits a link that holds a quote and a space. Its parts are put together again, as text. */
export async function clickedSource(operands: readonly string[]): Promise<Click['source']> {
  const [first = '', second] = operands
  // A part such as %USERPROFILE% has been expanded, and is not for the link's trackers to learn.
  if (/^magnet:/i.test(first)) return operands.filter(part => !isAbsolute(part)).join(' ')
  if (second !== undefined) throw new UsageError('playhead opens one torrent at a time.')
  try {
    const path = /^file:/i.test(first) ? fileURLToPath(first) : first
    const file = await stat(path)
    if (file.isFile() && file.size <= MAX_FILE_BYTES) return await readFile(path)
  } catch (cause) {
    if (isLink(first)) return first
    const code = systemCode(cause)
    if (code === 'ENOENT') throw new PlayheadError('NOT_FOUND', `"${first}" is not a link, and there is no such file.`)
    throw new PlayheadError('INVALID_LINK', `"${first}" cannot be read (${code ?? messageOf(cause)}).`, { cause })
  }
  throw new PlayheadError('INVALID_LINK', `"${first}" is not a .torrent file of up to ${formatBytes(MAX_FILE_BYTES)}.`)
}
