import { checkOptions } from '../common/check.js'
import * as kind from '../common/kinds.js'
import { type SeedLimitName, type SpeedLimitName, TORRENT_PRIORITIES, type TorrentPriority } from '../common/limits.js'
import {
  checkRecordChanges,
  checkTrackers,
  spaceIn,
  type Abortable,
  type AddOptions,
  type Client,
  type KeptFile,
  type LimitChanges,
  type LocationOptions,
  type Priority,
  type RemoveOptions,
  type Torrent
} from '../engine/index.js'
import { Contents } from '../playback/contents.js'
import { Dubs } from '../playback/dubs.js'
import type { Playable } from '../playback/playable.js'
import { Positions } from '../playback/positions.js'
import { Subtitles } from '../playback/subtitles.js'
import { SETTINGS } from '../settings/table.js'
import { Film, type FilmOwner } from './film.js'

/** What is left out stays as it is. */
export interface TorrentChanges extends Pick<
  AddOptions,
  'select' | 'annotations' | 'order' | 'readAhead' | 'onlyAhead' | 'paused'
> {
  /** One for each file. */
  priorities?: readonly Priority[]
  queuePosition?: number
  /** Replaces the list. */
  trackers?: readonly string[]
  seedLimits?: LimitChanges<SeedLimitName>
  speedLimits?: LimitChanges<SpeedLimitName>
  bandwidthPriority?: TorrentPriority
}

const CHANGES = {
  order: SETTINGS.order.kind,
  readAhead: SETTINGS.readAhead.kind,
  onlyAhead: kind.boolean,
  paused: kind.boolean,
  priorities: kind.listOf(kind.integer(0, 7)),
  queuePosition: kind.integer(0),
  select: true,
  trackers: true,
  annotations: true,
  seedLimits: true,
  speedLimits: true,
  bandwidthPriority: kind.oneOf(...TORRENT_PRIORITIES)
} satisfies Record<keyof TorrentChanges, kind.Kind | true>

export function checkChanges(changes: TorrentChanges): void {
  checkOptions('change', changes, CHANGES)
  checkRecordChanges(changes.annotations, changes.seedLimits, changes.speedLimits)
}

/** State that only some adapter needs, so that its code is loaded with that adapter. There is one of each class. */
export class Parts<Owner> {
  readonly #owner: Owner
  readonly #made = new Map<unknown, unknown>()

  constructor(owner: Owner) {
    this.#owner = owner
  }

  get<Part>(Kind: new (owner: Owner) => Part): Part {
    const known = this.#made.get(Kind)
    const part = known instanceof Kind ? known : new Kind(this.#owner)
    this.#made.set(Kind, part)
    return part
  }
}

/** All that the app knows of one torrent, and what a user can do to it. It ends with the torrent. */
export class TorrentHandle implements FilmOwner {
  readonly app: FilmOwner['app']
  readonly torrent: Torrent
  readonly contents: Contents
  readonly subtitles: Subtitles
  readonly dubs: Dubs
  readonly positions: Positions
  readonly parts: Parts<TorrentHandle> = new Parts(this)
  seekPrefetch?: AbortController
  readonly #films = new Map<Playable, Film>()
  readonly #client: Client
  readonly #closing = new AbortController()

  constructor(app: FilmOwner['app'] & { client: Client }, torrent: Torrent) {
    this.app = app
    this.#client = app.client
    this.torrent = torrent
    this.contents = new Contents(torrent)
    this.subtitles = new Subtitles(this.contents)
    this.dubs = new Dubs(this.contents)
    this.positions = new Positions(app.client, torrent)
  }

  get signal(): AbortSignal {
    return this.#closing.signal
  }

  film(file: Playable): Film {
    const film = this.#films.get(file) ?? new Film(this, file)
    this.#films.set(file, film)
    return film
  }

  /** Any file of the torrent, or one in its archives or on its discs. Without an index, the film or the first episode. */
  async filmAt(index: number | undefined, options: Abortable = {}): Promise<Film> {
    return this.film(await (index === undefined ? this.contents.main(options) : this.contents.at(index, options)))
  }

  /** It is applied before the first wait, so changes to several torrents take effect in the order of the calls. */
  async change(changes: TorrentChanges): Promise<void> {
    const { torrent } = this
    const { select, priorities, annotations, queuePosition, seedLimits, order, readAhead, onlyAhead, paused } = changes
    checkChanges(changes)
    const trackers = changes.trackers && checkTrackers(changes.trackers, torrent.trackerUrls)
    // Only the torrent can tell whether a selection is right, so that goes first and a refusal changes nothing.
    if (select !== undefined) torrent.select(select)
    if (trackers) torrent.setTrackers(trackers)
    if (seedLimits) torrent.setSeedLimits(seedLimits)
    if (changes.speedLimits) torrent.setSpeedLimits(changes.speedLimits)
    if (changes.bandwidthPriority) torrent.setBandwidthPriority(changes.bandwidthPriority)
    if (annotations) torrent.annotate(annotations)
    if (priorities) torrent.setPriorities(priorities)
    if (queuePosition !== undefined) torrent.setQueuePosition(queuePosition)
    if (order) torrent.setOrder(order)
    if (readAhead) torrent.setReadAhead(readAhead)
    if (onlyAhead !== undefined) torrent.setOnlyAhead(onlyAhead)
    if (paused === true) torrent.pause()
    if (paused === false) torrent.resume()
    await torrent.saved()
  }

  async addPeer(address: string): Promise<void> {
    this.torrent.addPeer(address)
    await this.torrent.saved()
  }

  announce(): void {
    this.torrent.announce()
  }

  recheck(options: Abortable = {}): Promise<void> {
    return this.torrent.recheck(options)
  }

  fetchMissing(options: Abortable = {}): Promise<void> {
    return this.torrent.fetchMissing(options)
  }

  /** Without an index, all of the torrent's. */
  async clearPosition(fileIndex?: number): Promise<void> {
    await this.positions.clear(fileIndex)
    await this.positions.saved()
  }

  /** The found files are those that it would neither change nor delete. */
  async location(): Promise<{ dir?: string; free?: number; foundFiles: string[] }> {
    const { dir, files, foundFiles } = this.torrent
    const space = dir === undefined ? undefined : await spaceIn(dir)
    return { dir, free: space?.free, foundFiles: foundFiles.flatMap(index => files[index]?.path ?? []) }
  }

  /** `folder` is a caller's choice. It gives the files that a move has left behind. */
  async setLocation(folder: string, options: LocationOptions = {}): Promise<readonly KeptFile[]> {
    if (folder === this.torrent.dir && !this.torrent.moving) return []
    const { folderInside } = await import('./download-folder.js')
    return this.torrent.setLocation(await folderInside(this.#client, folder), options)
  }

  ownFiles(): Promise<void> {
    return this.torrent.ownFiles()
  }

  /** Gives the files that it was to delete, and has kept. */
  async remove(options: RemoveOptions = {}): Promise<readonly KeptFile[]> {
    await this.torrent.remove(options)
    return this.torrent.keptFiles
  }

  /** Ends what is being fetched ahead. The app calls it. */
  close(): void {
    this.#closing.abort()
  }
}
