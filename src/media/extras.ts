// What comes with the film, season or album that a torrent is for: samples, extras, soundtracks and dubs.

import { mapInSteps, type Steps } from '../common/work.js'
import { titleKey, type Episode } from './episodes.js'
import {
  append,
  folderOf,
  largestOf,
  remembered,
  sharedFolderCount,
  splitPath,
  stemOf,
  totalLength,
  withoutTags,
  wordsOf,
  type ListedFile
} from './file-names.js'
import { lessonsAmong } from './parts.js'

/** A film may have "sample" or "trailer" in its title. A real one is far smaller than the largest video. */
export const CLIP_SHARE = 1 / 3

const EXTRA =
  'trailers?|teasers?|featurettes?|promos?|previews?|interviews?|making of|behind the scenes|deleted scenes?|bloopers|outtakes|menus?|op|ed|pv|cm|extras?|bonus'
const EXTRAS_FOLDER = new RegExp(
  `^(?:${EXTRA}|bonus ?\\w+|special features|nc|op ed|бонусы?|доп(?:олнительные)? материалы|(?:映像)?特典(?:映像)?)$`
)
/** "BD Extras" and "Show - Bonus Disc 2", but not "Show + Extras", which has the episodes too. */
const ENDS_AS_EXTRAS =
  /(?<![a-z]|(?:[+&,]|and|with|plus|incl|including)[ ._]{0,3})(?:extras?|bonus(?:es)?|featurettes|special[ ._]features|menus|trailers|interviews|特典)(?:[ ._-]+(?:dis[ck]s?|dvds?|bds?|blu-?ray|features|materials?|content|videos?|vol|season|s?\d+))*[ ._-]*$/i
const HAS_EXTRA_WORD = new RegExp(`(?:^| )(?:${EXTRA}|opening|ending)\\d*(?: |$)`)
const ENDS_IN_EXTRA_WORD = new RegExp(`(?:^| )(?:${EXTRA}|opening|ending)$`)
/** An opening or ending without its credits. No title has these words. */
const CREDITLESS =
  /(?:^| )(?:nc ?(?:op|ed)(?:s|\d+[a-z]?\d?)?|creditless|(?:clean|textless) (?:opening|ending|op|ed)\d*)(?: |$)/
const SOUND_FOLDER = /(?:^| )(?:soundtracks?|ost|score|dubs?|sounds?|extras?|bonus|cds|саундтрек|озвучка|звук)(?: |$)/
/** Beside a video, a file of these kinds is one of its sound tracks. */
const SOUND_TRACK = new Set(['mka', 'ac3'])

export function isSample(file: ListedFile, clipLength: number): boolean {
  if (file.length >= clipLength || !/sample/i.test(file.path)) return false
  const { folders, stem } = splitPath(file.path)
  return wordsOf(stem).includes('sample') || /^samples?$/i.test(folders.at(-1) ?? '')
}

export function withoutSamples<File extends ListedFile>(videos: readonly File[]): File[] {
  const samples = clipsAmong(videos, file => isSample(file, Infinity))
  return videos.filter(file => !samples.has(file))
}

/** The short videos that are named as clips. "004 Sample data" is a lesson, where most are lessons. */
export function clipsAmong<File extends ListedFile>(
  videos: readonly File[],
  isNamedSo: (file: File) => boolean
): Set<File> {
  const clipLength = (largestOf(videos)?.length ?? 0) * CLIP_SHARE
  const clips = new Set(videos.filter(file => file.length < clipLength && isNamedSo(file)))
  if (clips.size === 0) return clips
  const lessons = lessonsAmong(videos)
  if (totalLength([...lessons]) * 2 <= totalLength(videos)) return clips
  const withLessons = new Set(videos.filter(file => lessons.has(file) && !clips.has(file)).map(folderOf))
  return new Set([...clips].filter(file => !lessons.has(file) || !withLessons.has(folderOf(file))))
}

/** Whether the path alone makes it an extra, whatever its size. */
export function isFiledAsExtra(file: ListedFile): boolean {
  const { folders, stem } = splitPath(file.path)
  return (/nc|less|clean/i.test(stem) && CREDITLESS.test(spaced(stem))) || folders.some(isExtrasFolder)
}

const isExtrasFolder = remembered(folder => {
  const words = spaced(folder)
  return (
    EXTRAS_FOLDER.test(words) ||
    (CREDITLESS.test(words) && CREDITLESS.test(spaced(withoutTags(folder))) && !folder.includes('+'))
  )
})

/** Those that are filed as extras, and those in a folder whose name only ends so, unless that leaves nothing. */
export function* filedExtras(videos: readonly ListedFile[]): Steps<Set<ListedFile>> {
  const shared = sharedFolderCount(videos)
  const areFiled = yield* mapInSteps(videos, isFiledAsExtra)
  const areLikely = yield* mapInSteps(
    videos,
    ({ path }, place) => areFiled[place] === true || splitPath(path).folders.slice(shared).some(endsAsExtras)
  )
  const areExtras = areLikely.includes(false) ? areLikely : areFiled
  return new Set(videos.filter((_, place) => areExtras[place]))
}

const endsAsExtras = remembered(folder => ENDS_AS_EXTRAS.test(withoutTags(folder)))

/** "Film Trailer", but also "The Interview", so the caller compares sizes too. */
export function hasExtraWord(file: ListedFile): boolean {
  return HAS_EXTRA_WORD.test(spaced(splitPath(file.path).stem))
}

/** "Show PV - 01" is the first of the previews. A show's own title may end in such a word, so sizes count too. */
export function numberedExtras(
  episodes: ReadonlyMap<ListedFile, Episode>,
  videos: readonly ListedFile[]
): Set<ListedFile> {
  const byTitle = new Map<string, ListedFile[]>()
  for (const [file, { title }] of episodes) append(byTitle, titleKey(title), file)
  const [total, largest] = [totalLength(videos), largestOf(videos)?.length ?? 0]
  const areMinor = (files: ListedFile[]): boolean =>
    totalLength(files) * 2 <= total || files.every(file => file.length * 2 < largest)
  const extras = [...byTitle].filter(([title, files]) => ENDS_IN_EXTRA_WORD.test(title) && areMinor(files))
  return new Set(extras.flatMap(([, files]) => files))
}

/** Whether the audio files are what the torrent is for, and the videos only come with them. */
export function* isAlbum(audio: readonly ListedFile[], videos: readonly ListedFile[]): Steps<boolean> {
  if (videos.length === 0 || totalLength(audio) <= totalLength(videos)) return videos.length === 0
  const videoStems = new Set(yield* mapInSteps(videos, video => withoutTags(stemOf(video)).trim()))
  const isVideoStem = (stem: string): boolean => videoStems.has(withoutTags(stem).trim())
  const videoFolders = new Set((yield* mapInSteps(videos, video => splitPath(video.path).folders)).flat())
  const areExtras = videos.every(video => hasExtraWord(video) || isFiledAsExtra(video))
  const ownFolders = (file: ListedFile): string[] =>
    splitPath(file.path).folders.filter(name => !videoFolders.has(name))

  const areTracks = yield* mapInSteps(audio, file => {
    const { stem, extension } = splitPath(file.path)
    if (SOUND_TRACK.has(extension) || isVideoStem(stem) || isVideoStem(splitPath(stem).stem)) return false
    return areExtras || !ownFolders(file).some(folder => SOUND_FOLDER.test(spaced(folder)))
  })
  const tracks = audio.filter((_, place) => areTracks[place])
  // Music in a folder of its own may be a film's soundtrack, so it must outweigh the videos by far.
  const isApart = tracks.every(file => ownFolders(file).length > 0)
  return totalLength(videos) < totalLength(tracks) * (isApart ? CLIP_SHARE : 1)
}

function spaced(name: string): string {
  return wordsOf(name).join(' ')
}
