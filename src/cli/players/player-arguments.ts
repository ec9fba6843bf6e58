import { printable } from '../../common/printable.js'
import type { Player } from './find-player.js'

export interface Item {
  url: string
  title: string
  /** URLs, the preferred one first. */
  subtitles: readonly string[]
}

export interface Programme {
  items: readonly Item[]
  /** A playlist that stands for all the items, if there is one. */
  playlist?: string
}

/** Windows allows a command line of 32,767 characters, the least of any system. */
const MOST_CHARACTERS = 30_000

// Text from a torrent appears only after the `=` of an option that takes it literally, or escaped within an http URL.
// So it cannot become an option or a file name.

const OPTIONS = {
  // A VLC that hands the film to another instance ends at once, and playhead with it. macOS has no such option.
  vlc: ['--play-and-exit', ...(process.platform === 'darwin' ? [] : ['--no-one-instance'])],
  // By default mpv gives up on a stream after a minute's wait, and shows no window until it has a picture.
  mpv: ['--quiet', '--force-window=immediate', '--network-timeout=0', '--ytdl=no']
}

const ITEM_OPTIONS = {
  // VLC's --sub-file takes only a path.
  vlc: ({ title, subtitles }: Item): string[] => [
    `meta-title=${printable(title)}`,
    ...(subtitles.length > 0 ? [`input-slave=${subtitles.join('#')}`] : [])
  ],
  // mpv's --title would expand ${...}.
  mpv: ({ title, subtitles }: Item): string[] => [
    `force-media-title=${printable(title)}`,
    ...subtitles.map(url => `sub-file=${url}`)
  ]
}

/** The user's own arguments come after playhead's, so that they win. */
export function playerArguments(kind: Player['kind'], programme: Programme, own: readonly string[]): string[] {
  const { items, playlist } = programme
  if (kind !== 'vlc' && kind !== 'mpv')
    return [...own, ...(playlist ? [playlist] : fitting(items.map(({ url }) => [url])))]

  const [only] = items
  if (only && items.length === 1) {
    return [...OPTIONS[kind], ...ITEM_OPTIONS[kind](only).map(option => `--${option}`), ...own, only.url]
  }

  const groups = items.map(item => {
    const options = ITEM_OPTIONS[kind](item)
    return kind === 'vlc'
      ? [item.url, ...options.map(option => `:${option}`)]
      : ['--{', ...options.map(option => `--${option}`), item.url, '--}']
  })
  // A playlist cannot bring subtitles to every player, so videos that have some are listed one by one, if they fit.
  const listed = fitting(groups)
  const isWorthListing = items.some(item => item.subtitles.length > 0) && listed.length === groups.flat().length
  return [...OPTIONS[kind], ...own, ...(playlist && !isWorthListing ? [playlist] : listed)]
}

/** The arguments of as many of the leading items as a command line holds. */
function fitting(groups: readonly string[][]): string[] {
  let characters = 0
  return groups
    .filter((group, place) => (characters += group.join('" "').length + 3) <= MOST_CHARACTERS || place === 0)
    .flat()
}
