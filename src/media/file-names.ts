/** A torrent's file, as far as ordering and matching need it. */
export interface ListedFile {
  readonly index: number
  /** With `/` between folders. */
  readonly path: string
  readonly length: number
}

export interface FileName {
  folders: string[]
  stem: string
  /** In lower case, without the dot. */
  extension: string
}

export type SubtitleFormat = 'srt' | 'ass' | 'vtt' | 'sub' | 'smi' | 'ttml' | 'txt'

const VIDEO = new Set(
  '3gp asf avi divx f4v flv m2ts m2v m4v mk3d mkv mov mp4 mpeg mpg mts mxf ogm ogv rm rmvb ts vob webm wmv'.split(' ')
)
const AUDIO = new Set('aac ac3 aif aiff ape flac m4a m4b mka mp3 oga ogg opus wav wma wv'.split(' '))
const SUBTITLES = new Map<string, SubtitleFormat>([
  ['srt', 'srt'],
  ['ass', 'ass'],
  ['ssa', 'ass'],
  ['vtt', 'vtt'],
  // MicroDVD or SubViewer. Players and `toWebVtt` tell which by the content.
  ['sub', 'sub'],
  ['smi', 'smi'],
  ['sami', 'smi'],
  ['ttml', 'ttml'],
  ['dfxp', 'ttml'],
  // MPL2, TMPlayer, MicroDVD or YouTube's, or no subtitles at all.
  ['txt', 'txt'],
  ['mpl', 'txt'],
  ['sbv', 'txt']
])
/** What macOS, Windows, Linux desktops and NAS boxes leave in a folder: resource forks, thumbnails and deleted files. */
const LITTER =
  /(?:^|[/\\])(?:\._|(?:__MACOSX|\.AppleDouble|\.Trash(?:es|-\d+)?|\$RECYCLE\.BIN|RECYCLER|System Volume Information|[#@]recycle|@eaDir|\.@__thumb|\.thumbnails)[/\\]|(?:\.DS_Store|Thumbs\.db|desktop\.ini)$)/i

const MAX_REMEMBERED = 1000

export function splitPath(path: string): FileName {
  const folders = path.includes('\\') ? path.split(/[/\\]/) : path.split('/')
  const name = folders.pop() ?? ''
  const dot = name.lastIndexOf('.')
  if (dot <= 0) return { folders, stem: name, extension: '' }
  return { folders, stem: name.slice(0, dot), extension: name.slice(dot + 1).toLowerCase() }
}

/** As `splitPath` gives it, at a fraction of the cost. */
export function extensionOf({ path }: { path: string }): string {
  const dot = path.lastIndexOf('.')
  const isInName = dot > 0 && !'/\\'.includes(path.charAt(dot - 1)) && !path.includes('/', dot)
  return isInName ? path.slice(dot + 1).toLowerCase() : ''
}

/** As `splitPath` gives it. */
export function stemOf({ path }: { path: string }): string {
  const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1)
  const dot = name.lastIndexOf('.')
  return dot > 0 ? name.slice(0, dot) : name
}

/** With its last slash. */
export function folderOf({ path }: { path: string }): string {
  return path.slice(0, path.lastIndexOf('/') + 1)
}

/** How many folders, from the top, hold all of the files. */
export function sharedFolderCount(files: readonly ListedFile[]): number {
  let shared = files[0] ? folderOf(files[0]) : ''
  for (const { path } of files) {
    while (!path.startsWith(shared)) shared = folderOf({ path: shared.slice(0, -1) })
  }
  return shared.split('/').length - 1
}

export function isLitter(file: { path: string }): boolean {
  return LITTER.test(file.path)
}

export function isVideo(file: { path: string }): boolean {
  return VIDEO.has(extensionOf(file)) && !isLitter(file)
}

export function isAudio(file: { path: string }): boolean {
  return AUDIO.has(extensionOf(file)) && !isLitter(file)
}

/** VLC and Kodi play the DVD or Blu-ray in it. */
export function isDiscImage(file: { path: string }): boolean {
  return extensionOf(file) === 'iso' && !isLitter(file)
}

export function isWatchable(file: { path: string }): boolean {
  return isVideo(file) || isAudio(file) || isDiscImage(file)
}

export function subtitleFormat(file: { path: string }): SubtitleFormat | undefined {
  return SUBTITLES.get(extensionOf(file))
}

export function totalLength(files: readonly ListedFile[]): number {
  return files.reduce((sum, file) => sum + file.length, 0)
}

export function largestOf<File extends ListedFile>(files: readonly File[]): File | undefined {
  return files.reduce<File | undefined>((best, file) => (best && best.length >= file.length ? best : file), undefined)
}

/** Without what is in brackets, such as the release group, the format and the checksum. A year stays. */
export function withoutTags(name: string): string {
  return name.replace(/\[[^[\]]*\]|【[^【】]*】|\((?!\d{4}\))[^()]*\)/g, ' ')
}

/** The runs of letters and digits in a name. */
export function writtenWords(text: string): string[] {
  // Unicode's classes are several times slower.
  return (/[^ -~]/.test(text) ? text.normalize().match(/[\p{L}\p{M}\p{N}]+/gu) : text.match(/[a-zA-Z\d]+/g)) ?? []
}

/** Those in lower case. */
export function wordsOf(text: string): string[] {
  return writtenWords(text.toLowerCase())
}

/** A key that orders names as people do: 2 before 10, whatever the case. Intl.Collator would add its loading to start-up. */
export function sortKey(text: string): string {
  const spaced = text.toLowerCase().replace(/[\s._-]+/g, ' ')
  // "Film.1976.1080p.mkv" comes before "Film.2.1979.1080p.mkv".
  const yearsFirst = spaced.replace(/ (?=(?:19|20)\d\d \S+ \S)/g, ' (')
  return yearsFirst.replace(/\d+/g, digits => digits.padStart(12, '0'))
}

export function compareKeys(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0
}

export function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key)
  if (list) list.push(value)
  else lists.set(key, [value])
}

/** Thousands of files share a few folders and titles, so what is worked out from one is kept for a while. */
export function remembered<Value>(read: (name: string) => Value): (name: string) => Value {
  const known = new Map<string, { value: Value }>()
  return name => {
    let entry = known.get(name)
    if (entry) return entry.value
    if (known.size >= MAX_REMEMBERED) known.clear()
    known.set(name, (entry = { value: read(name) }))
    return entry.value
  }
}
