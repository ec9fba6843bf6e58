import { MiB } from '../common/units.js'
import {
  append,
  isLitter,
  isVideo,
  splitPath,
  subtitleFormat,
  wordsOf,
  type ListedFile,
  type SubtitleFormat
} from './file-names.js'
import { languageIn, languageName } from './languages.js'
import { SUBTITLE_FOLDER, VideoFinder } from './video-finder.js'

export interface SubtitleDescription {
  format: SubtitleFormat
  /** A BCP 47 tag, if the name gives one. */
  language?: string
  /** For a menu: "English (SDH)". */
  label: string
}

export interface Subtitle<File> extends SubtitleDescription {
  file: File
}

const MAX_TEXT_SUB_BYTES = MiB

/** The subtitle files of each video, by the video's index. */
export function matchSubtitles<File extends ListedFile>(files: readonly File[]): Map<number, Subtitle<File>[]> {
  const matches = new Map<number, Subtitle<File>[]>()
  const subtitles = textSubtitles(files)
  if (subtitles.size === 0) return matches
  const videos = new VideoFinder(files.filter(isVideo), [...subtitles.keys()])
  for (const [file, format] of subtitles) {
    for (const video of videos.ownersOf(file)) {
      append(matches, video.index, { file, ...describeSubtitle(file.path, format, video.path) })
    }
  }
  return matches
}

/** A `.sub` is VobSub, which is pictures, if it has an `.idx` or is too large for text. */
function textSubtitles<File extends ListedFile>(files: readonly File[]): Map<File, SubtitleFormat> {
  const paths = new Set(files.map(file => file.path.toLowerCase()))
  const isVobSub = ({ path, length }: File): boolean =>
    /\.sub$/i.test(path) && (length > MAX_TEXT_SUB_BYTES || paths.has(`${path.slice(0, -4).toLowerCase()}.idx`))
  const subtitles = new Map<File, SubtitleFormat>()
  for (const file of files) {
    const format = subtitleFormat(file)
    if (format && file.length > 0 && !isLitter(file) && !isVobSub(file)) subtitles.set(file, format)
  }
  return subtitles
}

/** What a subtitle file's name says about it. The words of the video's own name say nothing: "The Italian Job". */
export function describeSubtitle(path: string, format: SubtitleFormat, videoPath = ''): SubtitleDescription {
  const { folders, stem } = splitPath(path)
  const words = withoutTitle(stem, videoPath).slice(-4)
  const language = languageIn(words) ?? languageOfFolder(folders.at(-1) ?? '', videoPath)
  if (!language) return { format, label: stem }
  const isSdh = words.includes('sdh') || words.includes('cc') || (words.includes('hi') && language !== 'hi')
  const note = words.includes('forced') ? ' (forced)' : isSdh ? ' (SDH)' : ''
  return { format, language, label: languageName(language) + note }
}

function languageOfFolder(folder: string, videoPath: string): string | undefined {
  const words = wordsOf(folder).filter(word => !SUBTITLE_FOLDER.test(word))
  return words.length === 1 && !splitPath(videoPath).folders.includes(folder) ? languageIn(words) : undefined
}

function withoutTitle(stem: string, videoPath: string): string[] {
  const words = wordsOf(stem)
  const title = wordsOf(splitPath(videoPath).stem)
  const firstOwn = words.findIndex((word, place) => word !== title[place])
  return firstOwn === -1 ? [] : words.slice(firstOwn)
}
