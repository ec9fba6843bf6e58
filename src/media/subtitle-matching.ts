import { MiB } from '../common/units.js'
import { mapInSteps, Work, type Steps } from '../common/work.js'
import {
  append,
  isLitter,
  isVideo,
  splitPath,
  stemOf,
  subtitleFormat,
  wordsOf,
  writtenWords,
  type ListedFile,
  type SubtitleFormat
} from './file-names.js'
import { languageIn, languageName } from './languages.js'
import { SUBTITLE_FOLDER, VideoFinder } from './video-finder.js'

export interface SubtitleDescription<Format = SubtitleFormat> {
  format: Format
  /** A BCP 47 tag, if the name gives one. */
  language?: string
  /** For a menu: "English (SDH)". No two of a video have the same. */
  label: string
}

export interface TextSubtitle<File> extends SubtitleDescription {
  file: File
}

export interface PictureSubtitle<File> extends SubtitleDescription<'pgs' | 'vobsub'> {
  /** The `.sup`, or VobSub's `.idx`. */
  file: File
  /** VobSub's `.sub`. */
  data?: File
}

export type Subtitle<File> = TextSubtitle<File> | PictureSubtitle<File>
type Found<File> = Omit<TextSubtitle<File>, 'label'> | Omit<PictureSubtitle<File>, 'label'>

/** A larger `.sub` is VobSub that has lost its `.idx`, and a larger `.txt` is something else. */
const MAX_PLAIN_TEXT_BYTES = MiB
const NOTES = /(?:^| )(?:read ?me|nfo|(?:media|file)?info|notes?|licen[cs]e|description|downloaded|torrent)(?: |$)/

export function isPictures<File>(subtitle: Subtitle<File>): subtitle is PictureSubtitle<File> {
  return subtitle.format === 'pgs' || subtitle.format === 'vobsub'
}

/** The subtitle files of each video, by the video's index. A `.txt` comes last, since only its content can tell. */
export function matchSubtitles<File extends ListedFile>(files: readonly File[]): Map<number, Subtitle<File>[]> {
  return new Work(subtitleMatching(files)).result
}

export function* subtitleMatching<File extends ListedFile>(
  files: readonly File[]
): Steps<Map<number, Subtitle<File>[]>> {
  const matches = new Map<number, Subtitle<File>[]>()
  const subtitles = subtitlesAmong(files)
  yield
  if (subtitles.length === 0) return matches
  const companions = subtitles.map(({ file }) => file)
  const videos = new VideoFinder(files.filter(isVideo), companions)
  for (const found of subtitles) {
    const { file, format } = found
    for (const video of yield* videos.ownersOf(file)) {
      if (format === 'txt' && !mayBeSubtitles(file, video)) continue
      append(matches, video.index, { ...found, ...describeSubtitle(file.path, video.path) })
    }
    yield
  }
  for (const ofVideo of matches.values()) if (ofVideo.length > 1) yield* relabel(ofVideo)
  return matches
}

function subtitlesAmong<File extends ListedFile>(files: readonly File[]): Found<File>[] {
  const candidates = files.filter(
    file => file.length > 0 && (subtitleFormat(file) || /\.(?:idx|sup)$/i.test(file.path))
  )
  const halves = new Map(
    candidates.filter(({ path }) => /\.(?:idx|sub)$/i.test(path)).map(file => [file.path.toLowerCase(), file])
  )
  const beside = ({ path }: File, extension: string): File | undefined =>
    halves.get(path.slice(0, -3).toLowerCase() + extension)
  const found: Found<File>[] = []
  for (const file of candidates) {
    if (isLitter(file)) continue
    const format = subtitleFormat(file)
    if ((format === 'sub' || format === 'txt') && file.length > MAX_PLAIN_TEXT_BYTES) continue
    if (format === 'sub' && beside(file, 'idx')) continue
    if (format) found.push({ file, format })
    else if (/\.sup$/i.test(file.path)) found.push({ file, format: 'pgs' })
    else if (beside(file, 'sub')) found.push({ file, format: 'vobsub', data: beside(file, 'sub') })
  }
  return found.sort((a, b) => Number(a.format === 'txt') - Number(b.format === 'txt'))
}

/** A `.txt` must have the video's name, a language's, or a folder for subtitles. */
function mayBeSubtitles(file: ListedFile, video: ListedFile): boolean {
  const { folders, stem } = splitPath(file.path)
  const own = withoutTitle(stem, video.path)
  if (NOTES.test(own.join(' '))) return false
  const isLanguageAlone = own.length === 1 && languageIn(own) !== undefined
  const hasTitle = wordsOf(stem).length - own.length >= Math.min(2, wordsOf(splitPath(video.path).stem).length)
  return hasTitle || own.length === 0 || isLanguageAlone || folders.flatMap(wordsOf).some(isSubtitleWord)
}

/** What a subtitle file's name says about it. The words of the video's own name say nothing: "The Italian Job". */
export function describeSubtitle(path: string, videoPath = ''): Omit<SubtitleDescription, 'format'> {
  const { folders, stem } = splitPath(path)
  const words = withoutTitle(stem, videoPath).slice(-4)
  const language = languageIn(words) ?? languageOfFolders(folders, videoPath)
  if (!language) return { label: stem }
  const isSdh = words.includes('sdh') || words.includes('cc') || (words.includes('hi') && language !== 'hi')
  const note = words.includes('forced') ? ' (forced)' : isSdh ? ' (SDH)' : ''
  return { language, label: languageName(language) + note }
}

/** The nearest that is named as a language and nothing else, or as in "RUS Subs [Team]". */
function languageOfFolders(folders: readonly string[], videoPath: string): string | undefined {
  const shared = splitPath(videoPath).folders
  for (const folder of folders.toReversed()) {
    if (shared.includes(folder)) continue
    const all = wordsOf(folder)
    const words = all.filter(word => !isSubtitleWord(word))
    if (words.length > 1 && words.length === all.length) continue
    const language = languageIn(words.length === 1 ? words : words.filter(word => word.length > 2))
    if (language) return language
  }
  return undefined
}

/** A `.txt` may turn out to be a note, so it leaves the labels of the others alone. */
function* relabel(subtitles: readonly Subtitle<ListedFile>[]): Steps<void> {
  const certain = subtitles.filter(({ format }) => format !== 'txt')
  const plain = subtitles.slice(certain.length)
  yield* tellApart(certain)
  yield* tellApart(plain)
  const taken = new Set(certain.map(({ label }) => label))
  for (const subtitle of plain) if (taken.has(subtitle.label)) subtitle.label += ', TXT'
}

/** Adds to labels that are the same the words in which their paths differ, as a team's folder, or else a number. */
function* tellApart(subtitles: readonly Subtitle<ListedFile>[]): Steps<void> {
  for (const alike of sameLabels(subtitles)) {
    const paths = yield* mapInSteps(alike, ({ file }) => new Set(writtenWords(file.path.replace(/\.[^.]*$/, ''))))
    const counts = new Map<string, number>()
    for (const words of paths) for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1)
    const hasOneFormat = new Set(alike.map(({ format }) => format)).size === 1
    for (const [place, subtitle] of alike.entries()) {
      const isTelling = (word: string): boolean =>
        counts.get(word) !== alike.length && !isSubtitleWord(word) && !languageIn([word.toLowerCase()])
      const words = [...(paths[place] ?? [])].filter(isTelling).join(' ')
      const difference = words || (hasOneFormat ? '' : subtitle.format.toUpperCase())
      if (difference) subtitle.label = subtitle.language || !words ? `${subtitle.label}, ${difference}` : words
      yield
    }
  }
  yield
  for (const alike of sameLabels(subtitles)) alike.forEach((subtitle, place) => (subtitle.label += ` #${place + 1}`))
}

function sameLabels<Labelled extends { label: string }>(all: readonly Labelled[]): Labelled[][] {
  const byLabel = new Map<string, Labelled[]>()
  for (const each of all) append(byLabel, each.label, each)
  return [...byLabel.values()].filter(alike => alike.length > 1)
}

function isSubtitleWord(word: string): boolean {
  return SUBTITLE_FOLDER.test(word)
}

function withoutTitle(stem: string, videoPath: string): string[] {
  const videoStem = stemOf({ path: videoPath })
  if (stem === videoStem) return []
  const [words, title] = [wordsOf(stem), wordsOf(videoStem)]
  const firstOwn = words.findIndex((word, place) => word !== title[place])
  return firstOwn === -1 ? [] : words.slice(firstOwn)
}
