import { printable } from '../../common/printable.js'
import type { Player } from './find-player.js'
import { languageOptions, type Languages, preferred, type Track } from './languages.js'

export interface Item {
  url: string
  title: string
  /** The second to go on from. */
  start?: number | undefined
  subtitles: readonly Track[]
  dubs?: readonly Track[]
  /** A playlist of what follows it, which is played if this is the last item on the command line. */
  rest?: string
}

export interface PlayQueue {
  items: readonly Item[]
  /** A playlist that stands for all the items, if there is one. */
  playlist?: string
  languages?: Languages
}

const ANY_LANGUAGE: Languages = { audio: [], subtitles: [] }

/** Windows allows a command line of 32,767 characters, the least of any system. */
const MAX_COMMAND_LINE_CHARACTERS = 30_000

// Text from a torrent appears only after the `=` of an option that takes it literally, or escaped within an http URL.
// So it cannot become an option or a file name.

const OPTIONS = {
  // A VLC that hands the film to another instance ends at once, and playhead with it. macOS has no such option.
  vlc: ['--play-and-exit', ...(process.platform === 'darwin' ? [] : ['--no-one-instance'])],
  // By default mpv gives up on a stream after a minute's wait, and shows no window until it has a picture.
  mpv: ['--quiet', '--force-window=immediate', '--network-timeout=0', '--ytdl=no'],
  // IINA's command returns at once unless told to stay, and may take an empty standard input for the film.
  iina: ['--keep-running', '--no-stdin', '--mpv-network-timeout=0', '--mpv-ytdl=no']
}

const ITEM_OPTIONS = {
  // VLC's --sub-file takes only a path.
  vlc: ({ title, start, subtitles, dubs = [] }: Item, languages: Languages): string[] => [
    `meta-title=${printable(title)}`,
    ...(start ? [`start-time=${start}`] : []),
    ...listOption(
      'input-slave',
      [...slaves(subtitles, 'subtitles', languages), ...slaves(dubs, 'audio', languages)],
      '#'
    )
  ],
  // mpv's --title would expand ${...}.
  mpv: (item: Item, languages: Languages): string[] => [
    `force-media-title=${printable(item.title)}`,
    ...(item.start ? [`start=${item.start}`] : []),
    ...mpvFiles(item, languages).flatMap(([name, urls]) => urls.map(url => `${name}=${url}`))
  ],
  // IINA sets these as mpv's properties. There is no sub-file among those, only the list, which is split at colons.
  iina: (item: Item, languages: Languages): string[] => [
    `mpv-force-media-title=${printable(item.title)}`,
    ...(item.start ? [`mpv-start=${item.start}`] : []),
    ...mpvFiles(item, languages).flatMap(([name, urls]) => iinaList(`${name}s`, urls))
  ]
}

/** The user's own arguments come after playhead's options, so that they win. */
export function playerArguments(kind: Player['kind'], queue: PlayQueue, own: readonly string[]): string[] {
  const { items, playlist, languages = ANY_LANGUAGE } = queue
  const urls = playlist ? [playlist] : fitting(items.map(({ url }) => [url])).flat()
  if (kind === 'browser' || kind === 'other') return [...own, ...urls]

  const dashes = kind === 'iina' ? '--mpv-' : '--'
  const options = [
    ...OPTIONS[kind],
    ...languageOptions(kind === 'vlc' ? kind : 'mpv', languages).map(each => dashes + each)
  ]
  const [first] = items
  if (first && items.length === 1 && !first.rest) {
    return [...options, ...ITEM_OPTIONS[kind](first, languages).map(option => `--${option}`), ...own, first.url]
  }

  // IINA has no options that hold for one video among several.
  if (kind === 'iina') return [...options, ...own, ...urls]

  // A playlist cannot bring subtitles or dubs to every player, so videos that have some are listed one by one, if they fit.
  const entries = fitting(items.map(item => entryFor(kind, item, languages)))
  const isWorthListing =
    items.some(({ subtitles, dubs = [] }) => subtitles.length + dubs.length > 0) && entries.length === items.length
  if (playlist && !isWorthListing) return [...options, ...own, playlist]
  const rest = items[entries.length - 1]?.rest
  return [...options, ...own, ...entries.flat(), ...(rest ? [rest] : [])]
}

/** One video among several, with options that hold for it alone. */
function entryFor(kind: 'vlc' | 'mpv', item: Item, languages: Languages): string[] {
  const options = ITEM_OPTIONS[kind](item, languages)
  if (kind === 'vlc') return [item.url, ...options.map(option => `:${option}`)]
  return ['--{', ...options.map(option => `--${option}`), item.url, '--}']
}

/** mpv prefers a --sub-file or an --audio-file to the film's own tracks, and only lists an --external-file. */
function mpvFiles({ subtitles, dubs = [] }: Item, languages: Languages): [option: string, urls: string[]][] {
  const [shown, heard] = [preferred(subtitles, 'subtitles', languages), preferred(dubs, 'audio', languages)]
  const others = [...subtitles, ...dubs].filter(track => !shown.includes(track) && !heard.includes(track))
  return [
    ['sub-file', urlsOf(shown)],
    ['audio-file', urlsOf(heard)],
    ['external-file', urlsOf(others)]
  ]
}

/** VLC plays the first file of each type, so it gets none if they are all in languages that are not wanted. */
function slaves(tracks: readonly Track[], type: keyof Languages, languages: Languages): string[] {
  const first = preferred(tracks, type, languages)
  if (first.length === 0 && languages[type].length > 0) return []
  return urlsOf([...new Set([...first, ...tracks])]).map(urlForVlc)
}

/**
 * VLC finds VobSub's .sub by changing the last four characters of the whole URL, key and all.
 * It takes a .sup for sound, but reads what is named as subtitles by its content.
 */
function urlForVlc(url: string): string {
  return url.replace(/\.idx\?.*/, '$&&.idx').replace(/\.sup(?=\?|$)/, '.sup.srt')
}

function listOption(name: string, values: readonly string[], separator: string): string[] {
  return values.length > 0 ? [`${name}=${values.join(separator)}`] : []
}

function iinaList(name: string, urls: readonly string[]): string[] {
  const escaped = urls.map(url => url.replaceAll(':', '\\:'))
  return listOption(`mpv-${name}`, escaped, ':')
}

function urlsOf(links: readonly { url: string }[]): string[] {
  return links.map(({ url }) => url)
}

/** As many of the leading entries as a command line holds, and at least one. */
function fitting(entries: readonly string[][]): string[][] {
  let characters = 0
  const tooMany = entries.findIndex(entry => (characters += JSON.stringify(entry).length) > MAX_COMMAND_LINE_CHARACTERS)
  return entries.slice(0, tooMany < 0 ? undefined : Math.max(1, tooMany))
}
