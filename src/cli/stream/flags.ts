import * as kind from '../../common/kinds.js'
import { type FlagGroup, list, toggle, value } from '../../settings/entry.js'
import { SETTINGS } from '../../settings/table.js'

/** As in an HTTP range: inclusive, and perhaps open at the end, or else the last so many bytes. */
export type Part = { first: number; last: number } | { suffix: number }

const part: kind.Kind<Part> = {
  ...kind.or(kind.shaped({ first: kind.amount, last: kind.amount }), kind.shaped({ suffix: kind.positive })),
  typed: 'a first and a last byte, in that order, such as 0-999, 1G- or -64k',
  fromText(text) {
    const [, from, to] = /^([^-]*)-([^-]*)$/.exec(text) ?? []
    const [first = NaN, last = NaN] = [kind.bytesIn(from ?? ''), to === '' ? Infinity : kind.bytesIn(to ?? '')]
    return from === '' ? { suffix: last } : first <= last && { first, last }
  }
}

export const fileFlags = {
  list: toggle('-l, --list', 'list the files with their indexes, and end'),
  index: value(
    '-i, --index <index>',
    'play this file (default: the largest video, or the first episode)',
    kind.integer(0)
  ),
  select: list('--select <files>', "fetch these: 3, 2-5, 0,4 or '*S01E0[1-3]*'", kind.text),
  all: toggle('-a, --all', 'fetch every file, and play them as a playlist'),
  pick: toggle('--pick', 'choose the file from a list in the terminal')
}

export const playerFlags = {
  vlc: toggle('-v, --vlc', 'play in VLC'),
  mpv: toggle('-k, --mpv', 'play in mpv'),
  iina: toggle('--iina', 'play in IINA, on macOS'),
  browser: toggle('--browser', 'open the web page'),
  player: value('--player <command>', 'play with this command, which is given the URL', kind.text),
  subtitles: list('-t, --subtitles <file>', 'add a subtitle file', kind.path),
  fromStart: toggle('--from-start', 'start over, and not where you left off'),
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
  range: value('--range <first-last>', 'with --stdout, only these bytes: 0-999, 1G- or -64k', part)
}

export const removeFlag = toggle('-r, --remove', 'at the end, delete the files that this run created')

export const castFlags = {
  // A flag that is given with no value reads as "true". The empty name fits every renderer.
  cast: value('--cast [name]', 'play on a Chromecast, or on a television with DLNA', {
    ...kind.text,
    fromText: text => (text === 'true' ? '' : text)
  }),
  interfaces: SETTINGS.dlnaInterfaces
}

export const castGroup: FlagGroup = { title: 'Television', flags: castFlags }
export const fileGroup: FlagGroup = { title: 'Files', flags: fileFlags }
export const playerGroup: FlagGroup = { title: 'Players (arguments after -- go to the player)', flags: playerFlags }
export const pipeGroup: FlagGroup = { title: 'Piping', flags: pipeFlags }
export const removeGroup: FlagGroup = { title: 'Storage', flags: { removeFlag } }

/** peerflix keeps the player above other windows unless told not to. playhead never does. */
export const peerflixGroup: FlagGroup = { flags: { notOnTop: toggle('-d, --not-on-top', 'has no effect') } }
