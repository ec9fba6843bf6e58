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

export type SubtitleFormat = 'srt' | 'ass' | 'vtt'

const VIDEO = new Set(
  '3gp asf avi divx f4v flv m2ts m2v m4v mk3d mkv mov mp4 mpeg mpg mts mxf ogm ogv rm rmvb ts vob webm wmv'.split(' ')
)
const AUDIO = new Set('aac ac3 aif aiff ape flac m4a m4b mka mp3 oga ogg opus wav wma wv'.split(' '))
const SUBTITLES = new Map<string, SubtitleFormat>([
  ['srt', 'srt'],
  ['ass', 'ass'],
  ['ssa', 'ass'],
  ['vtt', 'vtt']
])

export function splitPath(path: string): FileName {
  const folders = path.split(/[/\\]/)
  const name = folders.pop() ?? ''
  const dot = name.lastIndexOf('.')
  if (dot <= 0) return { folders, stem: name, extension: '' }
  return { folders, stem: name.slice(0, dot), extension: name.slice(dot + 1).toLowerCase() }
}

export function isVideo(file: { path: string }): boolean {
  return VIDEO.has(splitPath(file.path).extension)
}

export function isAudio(file: { path: string }): boolean {
  return AUDIO.has(splitPath(file.path).extension)
}

export function subtitleFormat(file: { path: string }): SubtitleFormat | undefined {
  return SUBTITLES.get(splitPath(file.path).extension)
}

/** The runs of letters and digits in a name, in lower case. */
export function wordsOf(text: string): string[] {
  return (
    text
      .normalize()
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? []
  )
}

/** Orders names as people do: 2 before 10, whatever the case. Intl.Collator would add its loading to start-up. */
export function compareNaturally(first: string, second: string): number {
  const [a, b] = [sortKey(first), sortKey(second)]
  return a < b ? -1 : a > b ? 1 : 0
}

function sortKey(text: string): string {
  const spaced = text.toLowerCase().replace(/[\s._-]+/g, ' ')
  // "Film.1976.1080p.mkv" comes before "Film.2.1979.1080p.mkv".
  const yearsFirst = spaced.replace(/ (?=(?:19|20)\d\d \S+ \S)/g, ' (')
  return yearsFirst.replace(/\d+/g, digits => digits.padStart(12, '0'))
}
