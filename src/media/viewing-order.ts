// From file names and sizes alone. It is on the start-up path, so it imports nothing heavy.
import { mapInSteps, Work, type Steps } from '../common/work.js'
import { episodeOf, episodesAmong, isSpecial, showOf, titleKey, versionOf, type Episode } from './episodes.js'
import {
  CLIP_SHARE,
  clipsAmong,
  filedExtras,
  hasExtraWord,
  isAlbum,
  isFiledAsExtra,
  numberedExtras,
  withoutSamples
} from './extras.js'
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
import { worksOf } from './parts.js'
import { SPECIALS } from './seasons.js'
import { seriesOf } from './series.js'

/** In viewing order. `other` is a film, a track, or any video without an episode's number. */
const KINDS = ['episode', 'other', 'special', 'extra'] as const

/** Beside the largest film of a collection, a smaller video is a clip. */
const MIN_FILM_SHARE = 1 / 10

interface Entry<File> {
  file: File
  kind: (typeof KINDS)[number]
  episode?: Episode | undefined
  series?: number | undefined
}

interface Order {
  entries: Entry<ListedFile>[]
  /** Where each file is among the entries, by its index. */
  places: Map<number, number>
  /** Where each is in the list that was given, by its index. */
  listed: Map<number, number>
  main?: ListedFile | undefined
  /** The same for the parts of one film or course. */
  works: Work<Map<ListedFile, string>>
}

/** A torrent's list of files is frozen, and the API asks for its order with every request for details. */
const known = new WeakMap<readonly ListedFile[], Work<Order>>()

/** Orders a frozen list in slices, after which the functions below answer for it at once. */
export async function prepareOrder(files: readonly ListedFile[], signal?: AbortSignal): Promise<void> {
  const work = workOn(files)
  await work.finish(signal)
  await work.result.works.finish(signal)
}

/** Episodes, other videos by name, specials and extras, without samples. Of an album, the tracks and then the videos. */
export function viewingOrder<File extends ListedFile>(files: readonly File[]): File[] {
  const order = orderOf(files)
  return order.entries.map(({ file }) => own(file, files, order)).filter(file => file !== undefined)
}

/** The first episode of a season or track of an album, or else the largest video, or else the largest file. */
export function mainFile<File extends ListedFile>(files: readonly File[]): File | undefined {
  const order = orderOf(files)
  order.main ??= mainOf(order) ?? largestOf(files.filter(file => !isLitter(file))) ?? largestOf(files)
  return order.main && own(order.main, files, order)
}

/** What a viewer goes on to after `file`. An extra does not follow the last episode. */
export function nextEpisode<File extends ListedFile>(file: ListedFile, files: readonly File[]): File | undefined {
  const order = orderOf(files)
  const place = order.places.get(file.index) ?? NaN
  const [current, next] = [order.entries[place], order.entries[place + 1]]
  const follows = current && next && (current.kind === 'extra') === (next.kind === 'extra')
  return follows ? own(next.file, files, order) : undefined
}

/** What a player goes on to unasked: the rest of a season or an album, or a film's other parts, and never an extra. */
export function laterEpisodes<File extends ListedFile>(file: ListedFile, files: readonly File[]): File[] {
  const order = orderOf(files)
  const [current, ...rest] = order.entries.slice(order.places.get(file.index) ?? Infinity)
  if (!current || rest.length === 0) return []
  const works = current.kind === 'other' && !isAudio(file) ? order.works.result : undefined
  return rest
    .filter(({ file, kind }) => kind !== 'extra' && works?.get(file) === works?.get(current.file))
    .flatMap(({ file }) => own(file, files, order) ?? [])
}

/** The films of a trilogy or the like, in viewing order. None where a player gets to them all from the main file. */
export function collectionIn<File extends ListedFile>(files: readonly File[]): File[] {
  const main = mainFile(files)
  if (!main) return []
  const order = orderOf(files)
  const reached = new Set([main, ...laterEpisodes(main, files)])
  const films = order.entries
    .filter(isRegular)
    .flatMap(({ file }) => own(file, files, order) ?? [])
    .filter(file => reached.has(file) || file.length >= main.length * MIN_FILM_SHARE)
  return films.every(file => reached.has(file)) ? [] : films
}

function orderOf(files: readonly ListedFile[]): Order {
  return workOn(files).result
}

function workOn(files: readonly ListedFile[]): Work<Order> {
  const work = known.get(files) ?? new Work(readOrder(files))
  if (Object.isFrozen(files)) known.set(files, work)
  return work
}

function* readOrder(files: readonly ListedFile[]): Steps<Order> {
  const entries = yield* readEntries(files)
  return {
    entries,
    places: new Map(entries.map(({ file }, place) => [file.index, place])),
    listed: new Map(files.map((file, place) => [file.index, place])),
    works: new Work(worksOf(entries.filter(isRegular).map(entry => entry.file)))
  }
}

/** The same file, with the type that the caller knows it by. */
function own<File>({ index }: ListedFile, files: readonly File[], { listed }: Order): File | undefined {
  return files[listed.get(index) ?? -1]
}

function mainOf(order: Order): ListedFile | undefined {
  const { entries } = order
  const regular = entries.filter(isRegular).map(entry => entry.file)
  const largest = largestOf(regular)
  if (!largest || isAudio(largest) || entries.length === 1) return entries[0]?.file

  const episodes = entries.filter(entry => entry.kind === 'episode')
  const specials = entries.filter(entry => entry.kind === 'special')
  if (outweigh(episodes, largest)) return episodes[0]?.file
  if (specials.some(({ file }) => file.length * CLIP_SHARE > largest.length)) return specials[0]?.file
  const works = order.works.result
  return regular.find(file => works.get(file) === works.get(largest))
}

function isRegular({ kind }: Entry<ListedFile>): boolean {
  return kind === 'episode' || kind === 'other'
}

function* readEntries<File extends ListedFile>(files: readonly File[]): Steps<Entry<File>[]> {
  const videos = files.filter(file => file.length > 0 && (isVideo(file) || isDiscImage(file)))
  const audio = files.filter(file => file.length > 0 && isAudio(file))
  const listed = withoutSamples(videos)
  yield
  if (!(yield* isAlbum(audio, videos))) return yield* sorted(yield* videoEntries(listed))
  return yield* sorted([
    ...(yield* mapInSteps(audio, (file): Entry<File> => ({ file, kind: isFiledAsExtra(file) ? 'extra' : 'other' }))),
    ...listed.map((file): Entry<File> => ({ file, kind: 'extra' }))
  ])
}

function* videoEntries<File extends ListedFile>(videos: readonly File[]): Steps<Entry<File>[]> {
  // A plain film starts without compiling the patterns for names.
  if (videos.length === 1) return videos.map(file => ({ file, kind: 'other' }))
  const filed = yield* filedExtras(videos)
  const episodes = yield* episodesAmong(filed.size < videos.length ? videos.filter(file => !filed.has(file)) : videos)
  const numbered = numberedExtras(episodes, videos)
  const series = yield* seriesOf(episodes)
  const clips = clipsAmong(videos, file => !episodes.has(file) && hasExtraWord(file))
  const entries = yield* mapInSteps(videos, (file): Entry<File> => {
    const episode = episodes.get(file)
    if (filed.has(file))
      return { file, kind: 'extra', episode: episode ?? episodeOf(file.path), series: series.get(file) }
    if (clips.has(file)) return { file, kind: 'extra' }
    if (!episode) return { file, kind: isSpecial(file.path) ? 'special' : 'other' }
    const kind = numbered.has(file) ? 'extra' : episode.season === SPECIALS ? 'special' : 'episode'
    return { file, kind, episode, series: series.get(file) }
  })
  for (const entry of lesserCopies(entries)) entry.kind = 'extra'
  yield
  return hasPattern(entries)
    ? entries
    : entries.map(entry => (isRegular(entry) ? { file: entry.file, kind: 'other' } : entry))
}

/** If a few names happen to look like episodes among many that do not, the order of the paths is the safer one. */
function hasPattern(entries: readonly Entry<ListedFile>[]): boolean {
  const episodes = entries.filter(entry => entry.kind === 'episode')
  if (episodes.length === 0 || episodes.some(({ episode }) => episode?.isCertain)) return true
  const depthOf = ({ file }: Entry<ListedFile>): number => file.path.split('/').length
  const depth = episodes.reduce((least, entry) => Math.min(least, depthOf(entry)), Infinity)
  // What lies deeper than the episodes only comes with them.
  const others = entries.filter(entry => entry.kind === 'other' && depthOf(entry) <= depth)
  const bytesOf = (some: Entry<ListedFile>[]): number => totalLength(some.map(entry => entry.file))
  return (
    others.length === 0 ||
    (episodes.length > 1 && (episodes.length > others.length || bytesOf(episodes) > bytesOf(others)))
  )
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

function* sorted<File extends ListedFile>(entries: Entry<File>[]): Steps<Entry<File>[]> {
  if (entries.length < 2) return entries
  const named = yield* mapInSteps(entries, ({ file, kind, episode, series }) => {
    return { file, kind, episode, series, name: sortKey(withDigits(file.path)) }
  })
  return named.sort(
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
