import { compareEpisodes, episodeOf, type Episode } from './episodes.js'
import { compareNaturally, isAudio, isVideo, splitPath, wordsOf, type ListedFile } from './file-names.js'

interface Entry<File> {
  file: File
  episode: Episode | undefined
  isExtra: boolean
}

const EXTRAS_FOLDER = /^(extras?|featurettes?|bonus( \w+)?|trailers?|interviews|behind the scenes|deleted scenes|nc)$/
const EXTRAS_WORD = /^(trailer|teaser|featurette|ncop\d*|nced\d*)$/
/** A film may have "sample" or "trailer" in its title. A real one is far smaller than the largest video. */
const CLIP_SHARE = 1 / 3

/** The videos by season and episode, then by name, with extras last and no samples. Without videos, the audio files. */
export function viewingOrder<File extends ListedFile>(files: readonly File[]): File[] {
  return entriesOf(files).map(entry => entry.file)
}

/** The first episode of a season, or else the largest video, or else the largest file. */
export function mainFile<File extends ListedFile>(files: readonly File[]): File | undefined {
  const entries = entriesOf(files)
  const features = entries.filter(entry => !entry.isExtra)
  const largest = largestOf(features.map(entry => entry.file))
  if (!largest) return entries[0]?.file ?? largestOf(files)
  if (isAudio(largest)) return entries[0]?.file

  const episodes = features.filter(entry => entry.episode).map(entry => entry.file)
  const episodeBytes = episodes.reduce((sum, file) => sum + file.length, 0)
  if (episodes.length > 1 && episodeBytes > largest.length) return episodes[0]
  return features.find(({ file }) => areParts(file, largest))?.file
}

/** What a viewer goes on to after `file`. An extra does not follow the last episode. */
export function nextEpisode<File extends ListedFile>(file: ListedFile, files: readonly File[]): File | undefined {
  const entries = entriesOf(files)
  const place = entries.findIndex(entry => entry.file.index === file.index)
  const [current, next] = [entries[place], entries[place + 1]]
  return current && current.isExtra === next?.isExtra ? next.file : undefined
}

function entriesOf<File extends ListedFile>(files: readonly File[]): Entry<File>[] {
  const videos = files.filter(file => file.length > 0 && isVideo(file))
  const playable = videos.length > 0 ? videos : files.filter(file => file.length > 0 && isAudio(file))
  const clipLength = (largestOf(videos)?.length ?? 0) * CLIP_SHARE
  return playable
    .filter(file => !isSample(file, clipLength))
    .map(file => {
      const episode = videos.length > 0 ? episodeOf(file.path) : undefined
      const { folders, stem } = splitPath(file.path)
      const isClip = !episode && file.length < clipLength && wordsOf(stem).some(word => EXTRAS_WORD.test(word))
      const isExtra = isClip || folders.some(folder => EXTRAS_FOLDER.test(wordsOf(folder).join(' ')))
      return { file, episode, isExtra }
    })
    .sort(compareEntries)
}

function compareEntries(a: Entry<ListedFile>, b: Entry<ListedFile>): number {
  return (
    Number(a.isExtra) - Number(b.isExtra) ||
    Number(!a.episode) - Number(!b.episode) ||
    (a.episode && b.episode ? compareEpisodes(a.episode, b.episode) : 0) ||
    compareNaturally(a.file.path, b.file.path)
  )
}

function isSample(file: ListedFile, clipLength: number): boolean {
  const { folders, stem } = splitPath(file.path)
  const isNamedSo = wordsOf(stem).includes('sample') || /^samples?$/i.test(folders.at(-1) ?? '')
  return isNamedSo && file.length < clipLength
}

/** "CD1" and "CD2", or "01 Intro" and "02 Setup". "720p" and "1080p" are two copies of one film, and no parts. */
function areParts(a: ListedFile, b: ListedFile): boolean {
  const pattern = (file: ListedFile): string =>
    file.path.replace(/(?<=^|\/)\d{1,3}[ ._-][^/]*/g, '#').replace(/(?<![\dxh]|h\.)\d{1,3}(?![\dpk])/gi, '#')
  return pattern(a) === pattern(b)
}

function largestOf<File extends ListedFile>(files: readonly File[]): File | undefined {
  return files.reduce<File | undefined>((best, file) => (best && best.length >= file.length ? best : file), undefined)
}
