import { PlayheadError, throwIfAborted } from '../common/errors.js'
import { withTimeout } from '../common/on-abort.js'
import { assertSubtitleSize } from '../common/subtitle-size.js'
import { MiB } from '../common/units.js'
import type { TorrentFile } from '../engine/index.js'
import type { Urgency } from '../media/bundle.js'
import { isVideo, subtitleFormat } from '../media/file-names.js'
import {
  describeSubtitle,
  isPictures,
  subtitleMatching,
  type PictureSubtitle,
  type Subtitle,
  type SubtitleDescription,
  type TextSubtitle
} from '../media/subtitle-matching.js'
import { type Contents, isPlayable } from './contents.js'
import type { Item } from './open-bundle.js'
import type { Playable } from './playable.js'

const LISTING_TIMEOUT_MS = 3000
const MAX_PREFETCHED_PICTURES = 8
const MAX_IDX_BYTES = 2 * MiB

export interface SubtitleTrack extends SubtitleDescription {
  /** The index of a file in the torrent or in one of its archives, or `added-1` for the first local file. */
  id: string
  name: string
  text(signal: AbortSignal): Promise<string>
}

interface Matches {
  byVideo: Map<number, Subtitle<Item>[]>
  /** By the index of the subtitles' own file. */
  byFile: Map<number, Subtitle<Item>>
}

/** The subtitles of one torrent: its own files, those in the archives listed so far, and those added from this machine. */
export class Subtitles {
  readonly #contents: Contents
  readonly #added: SubtitleTrack[] = []
  readonly #matches: () => Matches
  /** Whether each `.txt` that has been read holds cues, by its index. */
  readonly #hasCues = new Map<number, boolean>()

  constructor(contents: Contents) {
    this.#contents = contents
    const isReadable = (item: Item): boolean => isPlayable(item) || Boolean(item.unpack && subtitleFormat(item))
    this.#matches = contents.matching(function* (items) {
      const byVideo = yield* subtitleMatching(items.filter(isReadable))
      const byFile: Matches['byFile'] = new Map()
      for (const subtitles of byVideo.values()) for (const each of subtitles) byFile.set(each.file.index, each)
      return { byVideo, byFile }
    })
  }

  /** Reads a local file, and offers it with every video of the torrent, which need not be ready. */
  async add(path: string): Promise<void> {
    const { readSubtitleFile } = await import('../media/subtitles/subtitle-file.js')
    const { text, ...description } = await readSubtitleFile(path)
    this.#added.push({ ...description, id: `added-${this.#added.length + 1}`, text: () => Promise.resolve(text) })
  }

  /** Looks into the archives that may have some for the video, and reads each `.txt` that may be only a note. */
  async list(video: Playable, urgency: Urgency): Promise<void> {
    await this.#contents.prepare(urgency)
    await Promise.all([this.#contents.listSubtitles(video, urgency), this.#readPlainText(video, urgency)])
    await this.#readPlainText(video, urgency)
  }

  /** A player is told of subtitles only when it starts. They get a moment to be listed, and then it goes without. */
  async untilListed(video: Playable, signal: AbortSignal): Promise<void> {
    if (this.#contents.torrent.paused || !isVideo(video)) return
    const listing = withTimeout(LISTING_TIMEOUT_MS, signal, signal => this.list(video, { signal }))
    await listing.catch(() => throwIfAborted(signal))
  }

  /** Those of text that are files of the torrent. */
  filesOf(video: Playable): TorrentFile[] {
    return this.#textOf(video).flatMap(({ file }) => this.#contents.torrent.files[file.index] ?? [])
  }

  /** Those of text. The added ones come first. */
  tracksOf(video: Playable): SubtitleTrack[] {
    return isVideo(video) ? [...this.#added, ...this.#textOf(video).map(trackOf)] : []
  }

  picturesOf(video: Playable): PictureSubtitle<Item>[] {
    return this.#matchesOf(video).filter(isPictures)
  }

  /** A desktop player opens every track before it shows the picture: all of an `.idx`, and the start of the rest. */
  async prefetchPictures(video: Playable, urgency: Urgency): Promise<void> {
    const files = this.picturesOf(video).flatMap(({ file, data }) => (data ? [file, data] : [file]))
    const starts = files
      .filter(isPlayable)
      .slice(0, MAX_PREFETCHED_PICTURES)
      .map(file => {
        const end = /\.idx$/i.test(file.name) ? Math.min(file.length, MAX_IDX_BYTES) - 1 : 0
        return file.prefetch({ ...urgency, start: 0, end })
      })
    await Promise.all(starts)
  }

  /** The file to send, if `id` is that of PGS or VobSub. VobSub's is the `.idx`, unless its data is wanted. */
  findPictures(id: string, wantsData: boolean): Playable | undefined {
    const subtitle = this.#matches().byFile.get(indexIn(id))
    if (!subtitle || !isPictures(subtitle)) return undefined
    const file = (wantsData ? subtitle.data : undefined) ?? subtitle.file
    if (!isPlayable(file)) throw file.problem
    return file
  }

  /** Any file of the torrent with subtitles as text can be had, whether or not it belongs to a video. */
  find(id: string): SubtitleTrack {
    const added = this.#added.find(track => track.id === id)
    if (added) return added
    const index = indexIn(id)
    const matched = this.#matches().byFile.get(index)
    const file =
      matched?.file ?? this.#contents.torrent.files[index] ?? this.#contents.members.find(each => each.index === index)
    const format = file && subtitleFormat(file)
    if (!format || (format === 'txt' && !matched))
      throw new PlayheadError('NOT_FOUND', 'The torrent has no such subtitles; the API lists those of each video.')
    assertSubtitleSize(file.name, file.length)
    return trackOf({ ...(matched ?? describeSubtitle(file.path)), file, format })
  }

  async #readPlainText(video: Playable, urgency: Urgency): Promise<void> {
    const unread = this.#textOf(video).filter(({ file, format }) => format === 'txt' && !this.#hasCues.has(file.index))
    for (const subtitle of unread) {
      const { hasCues } = await import('../media/subtitles/convert.js')
      this.#hasCues.set(subtitle.file.index, await hasCues(await textOf(subtitle, urgency)))
    }
  }

  #textOf(video: Playable): TextSubtitle<Item>[] {
    return this.#matchesOf(video).flatMap(subtitle =>
      isPictures(subtitle) || this.#hasCues.get(subtitle.file.index) === false ? [] : [subtitle]
    )
  }

  #matchesOf(video: Playable): Subtitle<Item>[] {
    return this.#matches().byVideo.get(video.index) ?? []
  }
}

function indexIn(id: string): number {
  return /^\d+$/.test(id) ? Number(id) : NaN
}

function trackOf(subtitle: TextSubtitle<Item>): SubtitleTrack {
  const { file, format, language, label } = subtitle
  const text = (signal: AbortSignal): Promise<string> => textOf(subtitle, { signal })
  return { format, language, label, id: String(file.index), name: file.name, text }
}

async function textOf({ file, language }: TextSubtitle<Item>, urgency: Urgency): Promise<string> {
  assertSubtitleSize(file.name, file.length)
  const { decodeSubtitles } = await import('../media/subtitles/decode.js')
  return file.length === 0 ? '' : decodeSubtitles(await bytesOf(file, urgency), language)
}

function bytesOf(file: Item, urgency: Urgency): Promise<Buffer> {
  if (isPlayable(file)) return file.read({ ...urgency, start: 0, end: file.length - 1 })
  return file.unpack?.(urgency) ?? Promise.reject(file.problem)
}
