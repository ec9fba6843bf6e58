import { PlayheadError } from '../common/errors.js'
import type { Torrent, TorrentFile } from '../engine/index.js'
import {
  describeSubtitle,
  isVideo,
  matchSubtitles,
  subtitleFormat,
  type Subtitle,
  type SubtitleDescription
} from '../media/catalogue.js'
import { decodeSubtitles } from '../media/subtitles/decode.js'
import { assertSubtitleSize, readSubtitleFile } from '../media/subtitles/subtitle-file.js'
import type { Playable } from './playable.js'

export interface SubtitleTrack extends SubtitleDescription {
  /** The index of a file of the torrent, or `added-1` for the first local file. */
  id: string
  name: string
  text(signal: AbortSignal): Promise<string>
}

/** The subtitles of one torrent: its own files, and those added from this machine. */
export class Subtitles {
  readonly #torrent: Torrent
  readonly #added: SubtitleTrack[] = []
  #byVideo: Map<number, Subtitle<TorrentFile>[]> | undefined

  constructor(torrent: Torrent) {
    this.#torrent = torrent
  }

  /** Reads a local file, and offers it with every video of the torrent, which need not be ready. */
  async add(path: string): Promise<void> {
    const { text, ...description } = await readSubtitleFile(path)
    this.#added.push({ ...description, id: `added-${this.#added.length + 1}`, text: () => Promise.resolve(text) })
  }

  filesOf(video: Playable): TorrentFile[] {
    return this.#matchesOf(video).map(subtitle => subtitle.file)
  }

  /** The added ones come first. */
  tracksOf(video: Playable): SubtitleTrack[] {
    return isVideo(video) ? [...this.#added, ...this.#matchesOf(video).map(trackOf)] : []
  }

  /** Any subtitle file of the torrent can be had, whether or not it belongs to a video. */
  find(id: string): SubtitleTrack {
    const added = this.#added.find(track => track.id === id)
    if (added) return added
    const file = /^\d+$/.test(id) ? this.#torrent.files[Number(id)] : undefined
    const format = file && subtitleFormat(file)
    if (!format)
      throw new PlayheadError('NOT_FOUND', 'The torrent has no such subtitles; the API lists those of each video.')
    assertSubtitleSize(file.name, file.length)
    const matched = [...this.#matches().values()].flat().find(subtitle => subtitle.file === file)
    return trackOf(matched ?? { file, ...describeSubtitle(file.path, format) })
  }

  #matchesOf(video: Playable): Subtitle<TorrentFile>[] {
    return this.#matches().get(video.index) ?? []
  }

  #matches(): Map<number, Subtitle<TorrentFile>[]> {
    return (this.#byVideo ??= matchSubtitles(this.#torrent.files))
  }
}

function trackOf({ file, ...description }: Subtitle<TorrentFile>): SubtitleTrack {
  const text = async (signal: AbortSignal): Promise<string> =>
    file.length === 0
      ? ''
      : decodeSubtitles(await file.read({ start: 0, end: file.length - 1, signal }), description.language)
  return { ...description, id: String(file.index), name: file.name, text }
}
