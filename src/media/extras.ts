// What comes with the film, season or album that a torrent is for: samples, extras, soundtracks and dubs.

import { titleKey, type Episode } from './episodes.js'
import { append, largestOf, splitPath, totalLength, withoutTags, wordsOf, type ListedFile } from './file-names.js'

/** A film may have "sample" or "trailer" in its title. A real one is far smaller than the largest video. */
export const CLIP_SHARE = 1 / 3

const EXTRA =
  'trailers?|teasers?|featurettes?|promos?|previews?|interviews?|making of|behind the scenes|deleted scenes?|bloopers|outtakes|menus?|op|ed|pv|cm|extras?|bonus'
const EXTRAS_FOLDER = new RegExp(
  `^(?:${EXTRA}|bonus ?\\w+|special features|nc|op ed|бонусы?|доп(?:олнительные)? материалы|(?:映像)?特典(?:映像)?)$`
)
const HAS_EXTRA_WORD = new RegExp(`(?:^| )(?:${EXTRA}|opening|ending)\\d*(?: |$)`)
const ENDS_IN_EXTRA_WORD = new RegExp(`(?:^| )(?:${EXTRA}|opening|ending)$`)
/** An opening or ending without its credits. No title has these words. */
const CREDITLESS =
  /(?:^| )(?:nc ?(?:op|ed)(?:s|\d+[a-z]?\d?)?|creditless|(?:clean|textless) (?:opening|ending|op|ed)\d*)(?: |$)/
const SOUND_FOLDER = /(?:^| )(?:soundtracks?|ost|score|dubs?|sounds?|extras?|bonus|cds|саундтрек|озвучка|звук)(?: |$)/
/** Beside a video, a file of these kinds is one of its sound tracks. */
const SOUND_TRACK = new Set(['mka', 'ac3'])

export function isSample(file: ListedFile, clipLength: number): boolean {
  if (file.length >= clipLength) return false
  const { folders, stem } = splitPath(file.path)
  return wordsOf(stem).includes('sample') || /^samples?$/i.test(folders.at(-1) ?? '')
}

/** Whether the path alone makes it an extra, whatever its size. */
export function isFiledAsExtra(file: ListedFile): boolean {
  const { folders, stem } = splitPath(file.path)
  const isExtrasFolder = (folder: string): boolean =>
    EXTRAS_FOLDER.test(spaced(folder)) || (CREDITLESS.test(spaced(withoutTags(folder))) && !folder.includes('+'))
  return CREDITLESS.test(spaced(stem)) || folders.some(isExtrasFolder)
}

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
export function isAlbum(audio: readonly ListedFile[], videos: readonly ListedFile[]): boolean {
  if (videos.length === 0 || audio.length === 0) return videos.length === 0
  const videoStems = new Set(videos.map(video => withoutTags(splitPath(video.path).stem).trim()))
  const isVideoStem = (stem: string): boolean => videoStems.has(withoutTags(stem).trim())
  const videoFolders = new Set(videos.flatMap(video => splitPath(video.path).folders))
  const areExtras = videos.every(video => hasExtraWord(video) || isFiledAsExtra(video))
  const ownFolders = (file: ListedFile): string[] =>
    splitPath(file.path).folders.filter(name => !videoFolders.has(name))

  const tracks = audio.filter(file => {
    const { stem, extension } = splitPath(file.path)
    if (SOUND_TRACK.has(extension) || isVideoStem(stem) || isVideoStem(splitPath(stem).stem)) return false
    return areExtras || !ownFolders(file).some(folder => SOUND_FOLDER.test(spaced(folder)))
  })
  // Music in a folder of its own may be a film's soundtrack, so it must outweigh the videos by far.
  const isApart = tracks.every(file => ownFolders(file).length > 0)
  return totalLength(videos) < totalLength(tracks) * (isApart ? CLIP_SHARE : 1)
}

function spaced(name: string): string {
  return wordsOf(name).join(' ')
}
