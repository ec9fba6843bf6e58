import type { Steps } from '../common/work.js'
import { episodeOf, episodesAmong, seasonStated, titleKey, type Episode } from './episodes.js'
import { withoutSamples } from './extras.js'
import {
  append,
  folderOf,
  remembered,
  sharedFolderCount,
  splitPath,
  stemOf,
  totalLength,
  wordsOf,
  type ListedFile
} from './file-names.js'

export const SUBTITLE_FOLDER = /^(?:sub(?:s|titles?)?|субтитры|сабы)$/i
/** A film may come in a few sizes. A file that fits more videos than this equally well belongs to none. */
const MAX_OWNERS = 8

type Videos = readonly ListedFile[]

/** What is needed only for a file that is not named after a video. */
interface Numbering {
  episodes: Map<ListedFile, Episode>
  /** Each video is listed with its title and without. */
  byEpisode: Map<string, ListedFile[]>
  /** For every folder above a video: the one that is larger than all the others together, twice over. */
  loneFilms: Map<string, ListedFile | undefined>
}

/**
 * Finds the videos that subtitles and dubs go with. It looks them up by name, episode and folder, and divides a list
 * of rivals only once, so that matching does not grow with the square of the files.
 */
export class VideoFinder {
  readonly #videos: Videos
  readonly #companions: readonly ListedFile[]
  readonly #sharedFolders: number
  readonly #byName = new Map<Videos, Map<string, ListedFile[]>>()
  readonly #bySeason = new Map<Videos, Map<number | undefined, ListedFile[]>>()
  readonly #byFolder = new Map<Videos, Map<string | undefined, ListedFile[]>>()
  #numbering: Numbering | undefined

  constructor(videos: Videos, companions: readonly ListedFile[]) {
    this.#videos = videos
    this.#companions = companions
    this.#sharedFolders = sharedFolderCount([...videos, ...companions])
  }

  *ownersOf(file: ListedFile): Steps<Videos> {
    const named = namesakes(file, yield* divided(this.#videos, this.#byName, video => nameKey(stemOf(video))))
    const owners = (named && (yield* this.#nearestOfSeason(named, file))) ?? (yield* this.#ofEpisode(file))
    if (owners) return owners.length > MAX_OWNERS ? [] : owners
    const film = named ? undefined : yield* this.#loneFilmAround(file)
    return film ? [film] : []
  }

  /** Each season may have an "Episode 01". A video of another season is no owner, even if it alone has the name. */
  *#nearestOfSeason(named: Videos, file: ListedFile): Steps<Videos | undefined> {
    const nearest = yield* this.#nearest(named, file)
    if (nearest[0] && folderOf(nearest[0]) === folderOf(file)) return nearest
    // The name of the folder that holds everything may list several seasons.
    const season = seasonStated(file.path.split('/').slice(this.#sharedFolders).join('/'))
    if (season === undefined) return nearest
    const seasons = yield* divided(named, this.#bySeason, video => seasonStated(video.path))
    const videos = seasons.get(season) ?? seasons.get(undefined)
    return videos && (yield* this.#nearest(videos, file))
  }

  *#ofEpisode(file: ListedFile): Steps<Videos | undefined> {
    const { episodes, byEpisode } = yield* this.#numbered()
    const episode = episodes.get(file) ?? numberAlone(file)
    if (!episode) return undefined
    const { season, episode: number, title } = episode
    const videos =
      byEpisode.get(`${season}x${number} ${titleKey(title)}`) ??
      byEpisode.get(`${season}x${number}`) ??
      // "Show.102.srt" for "Show.S01E02.mkv", and the other way round.
      byEpisode.get(number > 100 ? `${Math.floor(number / 100)}x${number % 100}` : `1x${season * 100 + number}`)
    return videos && (yield* this.#nearest(videos, file))
  }

  /** Goes down the videos' folders by the names of the file's own, passing over such as "Subs" and "Video". */
  *#nearest(rivals: Videos, file: ListedFile): Steps<Videos> {
    if (rivals.length === 1) return rivals
    let [videos, own] = [rivals, splitPath(file.path).folders.map(nameKey)]
    for (let depth = 0; videos.length > 1; depth++) {
      const folders = yield* divided(videos, this.#byFolder, video => {
        const folder = splitPath(video.path).folders[depth]
        return folder === undefined ? undefined : nameKey(folder)
      })
      const place = own.findIndex(folder => folders.has(folder))
      const here = folders.get(undefined)
      if (place < 0 && (here || folders.size > 1)) return here ?? videos
      videos = (place < 0 ? [...folders.values()][0] : folders.get(own[place])) ?? []
      own = own.slice(place + 1)
    }
    return videos
  }

  /** In the nearest folder that has videos. */
  *#loneFilmAround(file: ListedFile): Steps<ListedFile | undefined> {
    const { episodes, loneFilms } = yield* this.#numbered()
    const film = loneFilms.get(foldersAbove(file).findLast(folder => loneFilms.has(folder)) ?? '')
    return film && episodes.has(film) && episodeOf(file.path) ? undefined : film
  }

  *#numbered(): Steps<Numbering> {
    return (this.#numbering ??= yield* numberingOf(
      withoutSamples(this.#videos.filter(video => video.length > 0)),
      this.#companions
    ))
  }
}

/** "Film.en.srt" for "Film.mkv", by the longest name that fits, or "Subs/Film/English.srt". */
function namesakes(file: ListedFile, byName: ReadonlyMap<string, Videos>): Videos | undefined {
  const { folders, stem } = splitPath(file.path)
  for (let name = nameKey(stem); name !== ''; name = name.slice(0, Math.max(0, name.lastIndexOf(' ')))) {
    const videos = byName.get(name)
    if (videos) return videos
  }
  const isInSubs = folders.slice(0, -1).some(folder => SUBTITLE_FOLDER.test(folder))
  return isInSubs ? byName.get(nameKey(folders.at(-1) ?? '')) : undefined
}

function* numberingOf(videos: Videos, companions: readonly ListedFile[]): Steps<Numbering> {
  const episodes = new Map([...(yield* episodesAmong(videos)), ...(yield* episodesAmong(companions))])
  const byEpisode = new Map<string, ListedFile[]>()
  const byFolder = new Map<string, ListedFile[]>()
  for (const video of videos) {
    yield
    for (const folder of foldersAbove(video)) append(byFolder, folder, video)
    const episode = episodes.get(video) ?? numberAlone(video)
    if (!episode) continue
    const number = `${episode.season}x${episode.episode}`
    append(byEpisode, number, video)
    append(byEpisode, `${number} ${titleKey(episode.title)}`, video)
  }
  const loneFilms: Numbering['loneFilms'] = new Map()
  for (const [folder, inside] of byFolder) {
    const total = totalLength(inside)
    const film = inside.find(video => video.length > (total * 2) / 3)
    loneFilms.set(folder, film)
  }
  return { episodes, byEpisode, loneFilms }
}

/** The videos by their keys, which `known` keeps for the next file that asks. */
function* divided<Key>(
  videos: Videos,
  known: Map<Videos, Map<Key, ListedFile[]>>,
  keyOf: (video: ListedFile) => Key
): Steps<Map<Key, ListedFile[]>> {
  let parts = known.get(videos)
  if (parts) return parts
  known.set(videos, (parts = new Map<Key, ListedFile[]>()))
  for (const video of videos) {
    append(parts, keyOf(video), video)
    yield
  }
  return parts
}

const nameKey = remembered(name => wordsOf(name).join(' ') || name)

/** For "a/b/c.srt": "", "a/" and "a/b/". */
function foldersAbove({ path }: ListedFile): string[] {
  const folders = ['']
  for (let end = 0; (end = path.indexOf('/', end) + 1) > 0;) folders.push(path.slice(0, end))
  return folders
}

/** "Dub/02.mka". */
function numberAlone(file: ListedFile): Episode | undefined {
  const stem = stemOf(file)
  return /^\d{1,3}$/.test(stem) ? { season: 1, episode: Number(stem), title: '' } : undefined
}
