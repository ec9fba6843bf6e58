import { PlayheadError } from '../common/errors.js'
import { assertSubtitleSize } from '../common/subtitle-size.js'
import type { TorrentFile } from '../engine/index.js'
import { isVideo, subtitleFormat } from '../media/file-names.js'
import {
  describeSubtitle,
  matchSubtitles,
  type Subtitle,
  type SubtitleDescription
} from '../media/subtitle-matching.js'
import { type Contents, isPlayable } from './contents.js'
import type { Item } from './open-bundle.js'
import type { Playable } from './playable.js'

export interface SubtitleTrack extends SubtitleDescription {
  /** The index of a file in the torrent or in one of its archives, or `added-1` for the first local file. */
  id: string
  name: string
  text(signal: AbortSignal): Promise<string>
}

/** The subtitles of one torrent: its own files, those in the archives listed so far, and those added from this machine. */
export class Subtitles {
  readonly #contents: Contents
  readonly #added: SubtitleTrack[] = []
  readonly #matches: () => Map<number, Subtitle<Item>[]>

  constructor(contents: Contents) {
    this.#contents = contents
    const isReadable = (item: Item): boolean => isPlayable(item) || Boolean(item.unpack && subtitleFormat(item))
    this.#matches = contents.matching(items => matchSubtitles(items.filter(isReadable)))
  }

  /** Reads a local file, and offers it with every video of the torrent, which need not be ready. */
  async add(path: string): Promise<void> {
    const { readSubtitleFile } = await import('../media/subtitles/subtitle-file.js')
    const { text, ...description } = await readSubtitleFile(path)
    this.#added.push({ ...description, id: `added-${this.#added.length + 1}`, text: () => Promise.resolve(text) })
  }

  /** Those that are files of the torrent. */
  filesOf(video: Playable): TorrentFile[] {
    return this.#matchesOf(video).flatMap(({ file }) => this.#contents.torrent.files[file.index] ?? [])
  }

  /** The added ones come first. */
  tracksOf(video: Playable): SubtitleTrack[] {
    return isVideo(video) ? [...this.#added, ...this.#matchesOf(video).map(trackOf)] : []
  }

  /** Any subtitle file of the torrent can be had, whether or not it belongs to a video. */
  find(id: string): SubtitleTrack {
    const added = this.#added.find(track => track.id === id)
    if (added) return added
    const index = /^\d+$/.test(id) ? Number(id) : NaN
    const file = this.#contents.torrent.files[index] ?? this.#contents.members.find(member => member.index === index)
    const format = file && subtitleFormat(file)
    if (!format)
      throw new PlayheadError('NOT_FOUND', 'The torrent has no such subtitles; the API lists those of each video.')
    assertSubtitleSize(file.name, file.length)
    const matched = [...this.#matches().values()].flat().find(subtitle => subtitle.file === file)
    return trackOf(matched ?? { file, ...describeSubtitle(file.path, format) })
  }

  #matchesOf(video: Playable): Subtitle<Item>[] {
    return this.#matches().get(video.index) ?? []
  }
}

function trackOf({ file, ...description }: Subtitle<Item>): SubtitleTrack {
  async function text(signal: AbortSignal): Promise<string> {
    assertSubtitleSize(file.name, file.length)
    const { decodeSubtitles } = await import('../media/subtitles/decode.js')
    return file.length === 0 ? '' : decodeSubtitles(await bytesOf(file, signal), description.language)
  }
  return { ...description, id: String(file.index), name: file.name, text }
}

function bytesOf(file: Item, signal: AbortSignal): Promise<Buffer> {
  if (isPlayable(file)) return file.read({ start: 0, end: file.length - 1, signal })
  return file.unpack?.({ signal }) ?? Promise.reject(file.problem)
}
