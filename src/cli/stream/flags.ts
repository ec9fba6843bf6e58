import { BadValue, list, toggle, value, type FlagGroup } from '../flags/flag.js'
import * as parse from '../flags/parsers.js'

/** As in an HTTP range: inclusive, and perhaps open at the end, or else the last so many bytes. */
export type Part = { first: number; last: number } | { suffix: number }

export const fileFlags = {
  list: toggle('-l, --list', 'list the files with their indexes, and end'),
  index: value(
    '-i, --index <index>',
    'play this file (default: the largest video, or the first episode)',
    parse.integer(0)
  ),
  select: list('--select <files>', "fetch these: 3, 2-5, 0,4 or '*S01E0[1-3]*'; may be repeated", parse.text),
  all: toggle('-a, --all', 'fetch every file, and play them as a playlist'),
  pick: toggle('--pick', 'choose the file from a list in the terminal')
}

export const playerFlags = {
  vlc: toggle('-v, --vlc', 'play in VLC'),
  mpv: toggle('-k, --mpv', 'play in mpv'),
  iina: toggle('--iina', 'play in IINA, on macOS'),
  browser: toggle('--browser', 'open the web page'),
  player: value('--player <command>', 'play with this command, which is given the URL', parse.text),
  subtitles: list('-t, --subtitles <file>', 'add a subtitle file; may be repeated', parse.path),
  quit: toggle('-n, --no-quit', 'carry on after the player has ended')
}

/** The flags that each name a player. */
export const playerChoices = [
  playerFlags.vlc,
  playerFlags.mpv,
  playerFlags.iina,
  playerFlags.browser,
  playerFlags.player
]

export const pipeFlags = {
  stdout: toggle('--stdout', 'write the file to standard output, and end'),
  range: value('--range <first-last>', 'with --stdout, only these bytes: 0-999, 1G- or -64k', parsePart)
}

export const removeFlag = toggle('-r, --remove', 'at the end, delete the files that this run created')

export const fileGroup: FlagGroup = { title: 'Files', flags: fileFlags }
export const playerGroup: FlagGroup = { title: 'Players (arguments after -- go to the player)', flags: playerFlags }
export const pipeGroup: FlagGroup = { title: 'Piping', flags: pipeFlags }
export const removeGroup: FlagGroup = { title: 'Storage', flags: { removeFlag } }

/** peerflix keeps the player above other windows unless told not to. playhead never does. */
export const peerflixGroup: FlagGroup = { flags: { notOnTop: toggle('-d, --not-on-top', 'has no effect') } }

function parsePart(given: string): Part {
  const [, from, to] = /^([^-]*)-([^-]*)$/.exec(given) ?? []
  const first = parse.bytesIn(from ?? '')
  const last = to === '' ? Infinity : parse.bytesIn(to ?? '')
  if (from === '' && last && last !== Infinity) return { suffix: last }
  if (first !== undefined && last !== undefined && first <= last) return { first, last }
  throw new BadValue('a first and a last byte, in that order, such as 0-999, 1G- or -64k')
}
