import type { TorrentHandle } from '../../app/torrent-handle.js'
import { PlayheadError } from '../../common/errors.js'
import { Work } from '../../common/work.js'
import type { TorrentFile } from '../../engine/index.js'
import { episodesAmong } from '../../media/episodes.js'
import type { Playable } from '../../playback/playable.js'

/** The index of the main file. It is never the episode that was last guessed, since a URL's bytes must not change. */
const MAIN_FILE = -1

export type Padding = Pick<TorrentFile, 'offset' | 'length'>

export interface WantedEpisode {
  season?: number | undefined
  episode?: number | undefined
}

/**
 * Stremio's `fileIdx`, which add-ons count with the padding files, as the engine does not. Films in archives and on
 * discs come after the files. It is a part of a torrent's handle.
 */
export class FileIndexes {
  readonly #handle: TorrentHandle
  readonly #entries: (TorrentFile | Padding)[] = []
  /** What was last chosen for Stremio. */
  guessed: Playable | undefined

  constructor(handle: TorrentHandle) {
    this.#handle = handle
  }

  /** Empty until the metadata has come. */
  get entries(): readonly (TorrentFile | Padding)[] {
    if (this.#entries.length > 0) return this.#entries
    let end = 0
    for (const file of this.#handle.torrent.files) {
      if (file.offset > end) this.#entries.push({ offset: end, length: file.offset - end })
      this.#entries.push(file)
      end = Math.max(end, file.offset + file.length)
    }
    return this.#entries
  }

  of(file: Playable): number {
    return file.packing ? file.index + this.#paddingCount : this.entries.findIndex(entry => entry === file)
  }

  /** If that can be told without fetching anything. */
  known(fileIdx: number): Playable | undefined {
    return fileIdx === MAIN_FILE ? this.guessed : this.#handle.contents.known(this.#engineIndex(fileIdx))
  }

  /** Waits for the metadata, and for the header of an archive. */
  async at(fileIdx: number, signal: AbortSignal): Promise<Playable> {
    if (fileIdx === MAIN_FILE) return this.guess({}, signal)
    await this.#handle.torrent.ready({ signal })
    const index = this.#engineIndex(fileIdx)
    if (index >= 0) return this.#handle.contents.at(index, { signal })
    throw new PlayheadError('NOT_FOUND', 'That file of the torrent is only padding; choose another.')
  }

  /** Without such an episode it gives the main file, as Stremio's own server does. */
  async guess(wanted: WantedEpisode, signal: AbortSignal): Promise<Playable> {
    const { contents } = this.#handle
    const episode = wanted.episode === undefined ? undefined : await this.#findEpisode(wanted, signal)
    return (this.guessed = episode ?? (await contents.main({ signal })))
  }

  async #findEpisode({ season, episode }: WantedEpisode, signal: AbortSignal): Promise<Playable | undefined> {
    const playables = await this.#handle.contents.playables({ signal })
    const reading = new Work(episodesAmong(playables))
    await reading.finish(signal)
    const numbered = playables.filter(file => reading.result.get(file)?.episode === episode)
    // A pack of one season may not say which it is.
    return (
      numbered.find(file => season === undefined || reading.result.get(file)?.season === season) ??
      numbered.find(file => !reading.result.get(file)?.isCertain)
    )
  }

  /** Padding has none, and gets -1. */
  #engineIndex(fileIdx: number): number {
    const entry = this.entries[fileIdx]
    if (!entry) return fileIdx - this.#paddingCount
    return 'index' in entry ? entry.index : -1
  }

  get #paddingCount(): number {
    return this.entries.length - this.#handle.torrent.files.length
  }
}
