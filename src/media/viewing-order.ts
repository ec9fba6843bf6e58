// From file names and sizes alone. It is on the start-up path, so it imports nothing heavy.
import { episodeOf, episodesAmong, isSpecial, showOf, titleKey, versionOf, type Episode } from './episodes.js'
import { CLIP_SHARE, hasExtraWord, isAlbum, isFiledAsExtra, isSample, numberedExtras } from './extras.js'
import {
  append,
  compareKeys,
  isAudio,
  isDiscImage,
  isLitter,
  isVideo,
  largestOf,
  sortKey,
  splitPath,
  totalLength,
  type ListedFile
} from './file-names.js'
import { withDigits } from './numerals.js'
import { SPECIALS } from './seasons.js'
import { seriesOf } from './series.js'

/** In viewing order. `other` is a film, a track, or any video without an episode's number. */
const KINDS = ['episode', 'other', 'special', 'extra'] as const

interface Entry<File> {
  file: File
  kind: (typeof KINDS)[number]
  episode?: Episode | undefined
  series?: number | undefined
}

/** A torrent's list of files is frozen, and the API asks for its order with every request for details. */
const known = new WeakMap<readonly ListedFile[], Entry<ListedFile>[]>()

/** Episodes, other videos by name, specials and extras, without samples. Of an album, the tracks and then the videos. */
export function viewingOrder<File extends ListedFile>(files: readonly File[]): File[] {
  return entriesOf(files).map(entry => entry.file)
}

/** The first episode of a season or track of an album, or else the largest video, or else the largest file. */
export function mainFile<File extends ListedFile>(files: readonly File[]): File | undefined {
  const entries = entriesOf(files)
  const regular = entries.filter(entry => entry.kind === 'episode' || entry.kind === 'other')
  const largest = largestOf(regular.map(entry => entry.file))
  if (!largest) return entries[0]?.file ?? largestOf(files.filter(file => !isLitter(file))) ?? largestOf(files)
  if (isAudio(largest) || entries.length === 1) return entries[0]?.file

  const episodes = entries.filter(entry => entry.kind === 'episode')
  const specials = entries.filter(entry => entry.kind === 'special')
  if (outweigh(episodes, largest)) return episodes[0]?.file
  if (specials.some(({ file }) => file.length * CLIP_SHARE > largest.length)) return specials[0]?.file
  const parts = partPattern(largest)
  return regular.find(({ file }) => partPattern(file) === parts)?.file
}

/** What a viewer goes on to after `file`. An extra does not follow the last episode. */
export function nextEpisode<File extends ListedFile>(file: ListedFile, files: readonly File[]): File | undefined {
  const entries = entriesOf(files)
  const place = entries.findIndex(entry => entry.file.index === file.index)
  const [current, next] = [entries[place], entries[place + 1]]
  return current && next && (current.kind === 'extra') === (next.kind === 'extra') ? next.file : undefined
}

/** What a player goes on to unasked: the rest of a season or an album, or a film's other parts, and never an extra. */
export function laterEpisodes<File extends ListedFile>(file: ListedFile, files: readonly File[]): File[] {
  const entries = entriesOf(files).filter(entry => entry.kind !== 'extra')
  const place = entries.findIndex(entry => entry.file.index === file.index)
  if (place < 0) return []
  const later = entries.slice(place + 1).map(entry => entry.file)
  const isFilm = entries[place]?.kind === 'other' && !isAudio(file)
  return isFilm ? later.filter(part => partPattern(part) === partPattern(file)) : later
}

function entriesOf<File extends ListedFile>(files: readonly File[]): Entry<File>[] {
  const entries = known.get(files) ?? readEntries(files)
  if (Object.isFrozen(files)) known.set(files, entries)
  const byIndex = new Map(files.map(file => [file.index, file]))
  return entries.flatMap(entry => {
    const file = byIndex.get(entry.file.index)
    return file ? [{ ...entry, file }] : []
  })
}

function readEntries<File extends ListedFile>(files: readonly File[]): Entry<File>[] {
  const videos = files.filter(file => file.length > 0 && (isVideo(file) || isDiscImage(file)))
  const audio = files.filter(file => file.length > 0 && isAudio(file))
  const clipLength = (largestOf(videos)?.length ?? 0) * CLIP_SHARE
  const listed = videos.filter(file => !isSample(file, clipLength))
  if (!isAlbum(audio, videos)) return sorted(videoEntries(listed, clipLength))
  return sorted([
    ...audio.map((file): Entry<File> => ({ file, kind: isFiledAsExtra(file) ? 'extra' : 'other' })),
    ...listed.map((file): Entry<File> => ({ file, kind: 'extra' }))
  ])
}

function videoEntries<File extends ListedFile>(videos: readonly File[], clipLength: number): Entry<File>[] {
  // A plain film starts without compiling the patterns for names.
  if (videos.length === 1) return videos.map(file => ({ file, kind: 'other' }))
  const filed = new Set(videos.filter(isFiledAsExtra))
  const episodes = episodesAmong(filed.size < videos.length ? videos.filter(file => !filed.has(file)) : videos)
  const numbered = numberedExtras(episodes, videos)
  const series = seriesOf(episodes)
  const entries = videos.map((file): Entry<File> => {
    const episode = episodes.get(file)
    const place = { file, episode, series: series.get(file) }
    if (filed.has(file)) return { ...place, kind: 'extra', episode: episode ?? episodeOf(file.path) }
    if (!episode && file.length < clipLength && hasExtraWord(file)) return { file, kind: 'extra' }
    if (!episode) return { file, kind: isSpecial(file.path) ? 'special' : 'other' }
    return { ...place, kind: numbered.has(file) ? 'extra' : episode.season === SPECIALS ? 'special' : 'episode' }
  })
  for (const entry of lesserCopies(entries)) entry.kind = 'extra'
  return entries
}

/** Of the files with one episode's number, its trailers and the releases that a later one replaces. */
function lesserCopies<File extends ListedFile>(entries: readonly Entry<File>[]): Entry<File>[] {
  const byEpisode = new Map<string, Entry<File>[]>()
  for (const entry of entries) {
    const { episode, series, kind } = entry
    if (!episode || kind === 'extra') continue
    append(byEpisode, [series, episode.season, episode.episode, titleKey(episode.title)].join('/'), entry)
  }
  return [...byEpisode.values()].flatMap(copies => {
    if (copies.length === 1) return []
    const clipLength = (largestOf(copies.map(copy => copy.file))?.length ?? 0) * CLIP_SHARE
    const latest = copies.reduce((version, { file }) => Math.max(version, versionOf(file.path)), 0)
    return copies.filter(
      ({ file }) => versionOf(file.path) < latest || (file.length < clipLength && hasExtraWord(file))
    )
  })
}

function sorted<File extends ListedFile>(entries: Entry<File>[]): Entry<File>[] {
  if (entries.length < 2) return entries
  return entries
    .map(entry => ({ ...entry, name: sortKey(withDigits(entry.file.path)) }))
    .sort(
      (a, b) =>
        KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) ||
        Number(!a.episode) - Number(!b.episode) ||
        (a.series ?? 0) - (b.series ?? 0) ||
        (a.episode && b.episode ? a.episode.season - b.episode.season || a.episode.episode - b.episode.episode : 0) ||
        compareKeys(a.name, b.name)
    )
}

/** Whether the torrent is for these episodes. Short clips with bare numbers and a title of their own are a film's extras. */
function outweigh(episodes: readonly Entry<ListedFile>[], largest: ListedFile): boolean {
  const title = showOf(splitPath(largest.path).stem)
  const areClips = episodes.every(
    ({ file, episode }) =>
      episode?.isBare && file.length < largest.length * CLIP_SHARE && !title.startsWith(showOf(episode.title))
  )
  return episodes.length > 1 && !areClips && totalLength(episodes.map(entry => entry.file)) > largest.length
}

/** The same for "CD1" and "CD2", or "01 Intro" and "02 Setup". "720p" and "1080p" are two copies of one film, and no parts. */
function partPattern(file: ListedFile): string {
  return withDigits(file.path)
    .replace(/[[(][\da-f]{8}[\])]/gi, '')
    .replace(/(?<=^|\/)\d{1,3}[ ._-][^/]*/g, '#')
    .replace(/(?<![\dxh]|h\.)\d{1,3}(?![\dpk])/gi, '#')
}
