import { episodeOf, episodesAmong, type Episode } from './episodes.js'
import { append, splitPath, totalLength, wordsOf, type ListedFile } from './file-names.js'
import { viewingOrder } from './viewing-order.js'

export const SUBTITLE_FOLDER = /^sub(s|titles?)?$/i

/**
 * Finds the videos that subtitles and dubs go with. It looks them up by name, episode and folder, so that matching
 * does not grow with the square of the files.
 */
export class VideoFinder {
  readonly #byName = new Map<string, ListedFile[]>()
  readonly #byEpisode = new Map<string, ListedFile[]>()
  /** Each video is listed under every folder above it. */
  readonly #byFolder = new Map<string, ListedFile[]>()
  readonly #episodes: Map<ListedFile, Episode>

  constructor(videos: readonly ListedFile[], companions: readonly ListedFile[]) {
    const listed = viewingOrder(videos)
    this.#episodes = new Map([...episodesAmong(listed), ...episodesAmong(companions)])
    for (const video of videos) append(this.#byName, wordsOf(splitPath(video.path).stem).join(' '), video)
    for (const video of listed) {
      const episode = keyOf(this.#episodes.get(video))
      if (episode) append(this.#byEpisode, episode, video)
      for (const folder of foldersAbove(video)) append(this.#byFolder, folder, video)
    }
  }

  ownersOf(file: ListedFile): ListedFile[] {
    const named = this.#named(file)
    if (named) return nearest(named, file)
    const episode = keyOf(this.#episodes.get(file) ?? numberAlone(file))
    const sameEpisode = episode === undefined ? undefined : this.#byEpisode.get(episode)
    if (sameEpisode) return nearest(sameEpisode, file)
    const film = this.#loneFilmAround(file)
    return film && !(episodeOf(file.path) && this.#episodes.has(film)) ? [film] : []
  }

  /** "Film.en.srt" for "Film.mkv", by the longest name that fits, or "Subs/Film/English.srt". */
  #named(file: ListedFile): ListedFile[] | undefined {
    const { folders, stem } = splitPath(file.path)
    const words = wordsOf(stem)
    const names = words.map((_, dropped) => words.slice(0, words.length - dropped).join(' '))
    if (folders.slice(0, -1).some(folder => SUBTITLE_FOLDER.test(folder))) {
      names.push(wordsOf(folders.at(-1) ?? '').join(' '))
    }
    return names.map(name => this.#byName.get(name)).find(videos => videos)
  }

  /** In the nearest folder that has videos, the one that is larger than all the others together, twice over. */
  #loneFilmAround(file: ListedFile): ListedFile | undefined {
    const videos = foldersAbove(file)
      .map(folder => this.#byFolder.get(folder))
      .findLast(listed => listed)
    const total = totalLength(videos ?? [])
    return videos?.find(video => video.length > (total * 2) / 3)
  }
}

/** Those that share the most folders with the file. */
function nearest(videos: readonly ListedFile[], file: ListedFile): ListedFile[] {
  const inFolder = (folder: string): ListedFile[] => videos.filter(video => video.path.startsWith(folder))
  return inFolder(foldersAbove(file).findLast(folder => inFolder(folder).length > 0) ?? '')
}

/** For "a/b/c.srt": "", "a/" and "a/b/". */
function foldersAbove(file: ListedFile): string[] {
  return ['', ...Array.from(file.path.matchAll(/\//g), slash => file.path.slice(0, slash.index + 1))]
}

/** "Dub/02.mka". */
function numberAlone(file: ListedFile): Episode | undefined {
  const { stem } = splitPath(file.path)
  return /^\d{1,3}$/.test(stem) ? { season: 1, episode: Number(stem), title: '' } : undefined
}

function keyOf(episode: Episode | undefined): string | undefined {
  return episode && `${episode.season}x${episode.episode}`
}
