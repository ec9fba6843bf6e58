import { MiB } from '../common/units.js'
import { episodeOf, episodesAmong, type Episode } from './episodes.js'
import {
  append,
  isLitter,
  isVideo,
  splitPath,
  subtitleFormat,
  totalLength,
  wordsOf,
  type ListedFile,
  type SubtitleFormat
} from './file-names.js'
import { languageIn, languageName } from './languages.js'
import { viewingOrder } from './viewing-order.js'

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

const SUBTITLE_FOLDER = /^sub(s|titles?)?$/i
const MAX_TEXT_SUB_BYTES = MiB

/** The subtitle files of one video. For many videos, call `matchSubtitles` once. */
export function subtitlesFor<File extends ListedFile>(video: ListedFile, files: readonly File[]): Subtitle<File>[] {
  return matchSubtitles(files).get(video.index) ?? []
}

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

/** Looks videos up by name, episode and folder, so that matching does not grow with the square of the files. */
class VideoFinder {
  readonly #byName = new Map<string, ListedFile[]>()
  readonly #byEpisode = new Map<string, ListedFile[]>()
  /** Each video is listed under every folder above it. */
  readonly #byFolder = new Map<string, ListedFile[]>()
  readonly #episodes: Map<ListedFile, Episode>

  constructor(videos: readonly ListedFile[], subtitles: readonly ListedFile[]) {
    const listed = viewingOrder(videos)
    this.#episodes = new Map([...episodesAmong(listed), ...episodesAmong(subtitles)])
    for (const video of videos) append(this.#byName, wordsOf(splitPath(video.path).stem).join(' '), video)
    for (const video of listed) {
      const episode = keyOf(this.#episodes.get(video))
      if (episode) append(this.#byEpisode, episode, video)
      for (const folder of foldersAbove(video)) append(this.#byFolder, folder, video)
    }
  }

  ownersOf(subtitle: ListedFile): ListedFile[] {
    const named = this.#named(subtitle)
    if (named) return nearest(named, subtitle)
    const episode = keyOf(this.#episodes.get(subtitle))
    const sameEpisode = episode === undefined ? undefined : this.#byEpisode.get(episode)
    if (sameEpisode) return nearest(sameEpisode, subtitle)
    const film = this.#loneFilmAround(subtitle)
    return film && !(episodeOf(subtitle.path) && this.#episodes.has(film)) ? [film] : []
  }

  /** "Film.en.srt" for "Film.mkv", by the longest name that fits, or "Subs/Film/English.srt". */
  #named(subtitle: ListedFile): ListedFile[] | undefined {
    const { folders, stem } = splitPath(subtitle.path)
    const words = wordsOf(stem)
    const names = words.map((_, dropped) => words.slice(0, words.length - dropped).join(' '))
    if (folders.slice(0, -1).some(folder => SUBTITLE_FOLDER.test(folder))) {
      names.push(wordsOf(folders.at(-1) ?? '').join(' '))
    }
    return names.map(name => this.#byName.get(name)).find(videos => videos)
  }

  /** In the nearest folder that has videos, the one that is larger than all the others together, twice over. */
  #loneFilmAround(subtitle: ListedFile): ListedFile | undefined {
    const videos = foldersAbove(subtitle)
      .map(folder => this.#byFolder.get(folder))
      .findLast(listed => listed)
    const total = totalLength(videos ?? [])
    return videos?.find(video => video.length > (total * 2) / 3)
  }
}

/** Those that share the most folders with the subtitle file. */
function nearest(videos: readonly ListedFile[], subtitle: ListedFile): ListedFile[] {
  const inFolder = (folder: string): ListedFile[] => videos.filter(video => video.path.startsWith(folder))
  return inFolder(foldersAbove(subtitle).findLast(folder => inFolder(folder).length > 0) ?? '')
}

/** For "a/b/c.srt": "", "a/" and "a/b/". */
function foldersAbove(file: ListedFile): string[] {
  return ['', ...Array.from(file.path.matchAll(/\//g), slash => file.path.slice(0, slash.index + 1))]
}

function keyOf(episode: Episode | undefined): string | undefined {
  return episode && `${episode.season}x${episode.episode}`
}
