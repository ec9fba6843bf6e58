import { TimeSlicer } from '../common/time-slicer.js'
import type { PlayheadError, Torrent, TorrentFile } from '../engine/index.js'
import { isRefusal, nameOf, type Bundle, type Member, type Urgency, type Volume } from '../media/bundle.js'
import type { Span } from '../media/byte-source.js'
import { isVideo, isWatchable, type ListedFile, totalLength } from '../media/file-names.js'
import { mainFile, nextEpisode, prepareOrder, viewingOrder } from '../media/viewing-order.js'
import { episodeOf } from '../media/episodes.js'
import { isFiledAsExtra, isSample } from '../media/extras.js'
import { findBundles, type FoundBundle } from '../media/find-bundles.js'
import { PackedFile } from './packed-file.js'
import type { Playable } from './playable.js'

/** More than the longer of two episodes has. */
const FILM_SHARE = 3 / 4

/** A member that cannot be streamed. */
export interface Refused extends ListedFile {
  readonly name: string
  readonly problem: PlayheadError
  readonly unpack: ((urgency: Urgency) => Promise<Buffer>) | undefined
}

export type Item = Playable | Refused

/** `onItem` hears of each member as it is read. */
export function bundlesOf(torrent: Torrent, onItem: () => void): OpenBundle[] {
  // A file's own path changes if it has to take another name on disk.
  const listed = torrent.info?.files ?? []
  const volumes = torrent.files.map(file => new FileVolume(file, listed[file.index]?.path ?? file.path))
  const found = findBundles(volumes)
  const owner = { torrent, bundleCount: found.length, onItem }
  return found.map((bundle, place) => new OpenBundle(owner, bundle, volumes.length + place))
}

class FileVolume implements Volume {
  readonly index: number
  readonly path: string
  readonly length: number
  readonly #file: TorrentFile

  constructor(file: TorrentFile, path: string) {
    this.index = file.index
    this.path = path
    this.length = file.length
    this.#file = file
  }

  read(range: Span & Urgency): Promise<Buffer> {
    return this.#file.read(range)
  }

  has(range: Span): boolean {
    return this.#file.has(range)
  }
}

interface Owner {
  readonly torrent: Torrent
  readonly bundleCount: number
  onItem(): void
}

/**
 * An archive or a disc of a torrent, and those of its members that have been read so far.
 *
 * As a `ListedFile` it stands in for the video that it probably holds, so that a season of archives can be put in order
 * with none of them opened. The members of a torrent's bundles take the indexes after its files in turns, so that no
 * member's index depends on what another bundle holds.
 */
export class OpenBundle implements ListedFile {
  readonly index: number
  readonly path: string
  readonly length: number
  readonly found: FoundBundle
  /** Frozen once it is listed, so that its viewing order is worked out once. */
  readonly items: Item[] = []
  /** Why the list of its members stops short. */
  problem: PlayheadError | undefined
  readonly #owner: Owner
  readonly #slicer = new TimeSlicer()
  #bundle: Bundle | undefined

  constructor(owner: Owner, found: FoundBundle, index: number) {
    this.index = index
    this.path = `${found.stem}.mkv`
    this.length = totalLength(found.files)
    this.found = found
    this.#owner = owner
  }

  /** Undefined after the last, and where `problem` ends the list. */
  async itemAt(place: number, urgency: Urgency): Promise<Item | undefined> {
    while (place >= this.items.length && !this.isListed) await this.#readNext(urgency)
    if (place >= this.items.length) await prepareOrder(this.items)
    return this.items[place]
  }

  async list(urgency: Urgency): Promise<void> {
    await this.itemAt(Infinity, urgency)
  }

  get isListed(): boolean {
    return Object.isFrozen(this.items)
  }

  /** What there is to watch in it, once it is listed. */
  get viewingOrder(): Item[] {
    return this.found.kind === 'disc' ? this.items : viewingOrder(this.items)
  }

  /** Each further header of a RAR costs a wait, so there a film or a first episode is taken as soon as it is seen. */
  async main(urgency: Urgency): Promise<Item | undefined> {
    if (this.found.kind === 'disc') return this.itemAt(0, urgency)
    for (let place = 0, item; (item = await this.itemAt(place, urgency)); place++) {
      if (this.found.kind === 'rar' && ((isWatchable(item) && this.isMostly(item)) || isFirstEpisode(item))) return item
    }
    return this.viewingOrder.length > 0 ? mainFile(this.items) : undefined
  }

  /** Asks for the piece after a RAR's first header, where its film goes on. Else the peers idle while that is parsed. */
  fetchStart(signal: AbortSignal | undefined): void {
    const { files, pieceLength, onlyAhead } = this.#owner.torrent
    const { kind, path, files: volumes } = this.found
    const first = files[volumes.find(volume => volume.path === path)?.index ?? -1]
    if (kind !== 'rar' || onlyAhead || !first) return
    const end = Math.min(pieceLength, first.length - 1)
    // Reading the header meets the same failures.
    first.prefetch({ start: 0, end, deadline: Infinity, signal }).catch(() => undefined)
  }

  async next(item: Item, urgency: Urgency): Promise<Item | undefined> {
    await this.list(urgency)
    return this.found.kind === 'disc' ? this.items[this.items.indexOf(item) + 1] : nextEpisode(item, this.items)
  }

  isMostly(item: Item): boolean {
    return item.length > this.length * FILM_SHARE
  }

  async #readNext(urgency: Urgency): Promise<void> {
    const place = this.items.length
    if (this.#slicer.isOver) await this.#slicer.next()
    try {
      const opened = this.#bundle ?? (await this.found.open(urgency))
      // Another caller may have got there first, here and below.
      this.#bundle ??= opened
      const member = await this.#bundle.memberAt(place, urgency)
      if (!member) Object.freeze(this.items)
      else if (place === this.items.length && !this.isListed) {
        this.items.push(this.#itemOf(member, place))
        this.#owner.onItem()
      }
    } catch (error) {
      if (!isRefusal(error)) throw error
      this.problem = error
      Object.freeze(this.items)
    }
  }

  #itemOf(member: Member, place: number): Item {
    const path = `${this.found.path}/${member.path}`
    const listed = { index: this.index + place * this.#owner.bundleCount, path, length: member.length }
    if ('placement' in member) return new PackedFile(this.#owner.torrent, listed, member.placement)
    return { ...listed, name: nameOf(listed), problem: member.problem, unpack: member.unpack }
  }
}

/** RAR adds files in the order of their names, so no earlier season follows. */
function isFirstEpisode(item: Item): boolean {
  if (!isVideo(item) || isSample(item, Infinity) || isFiledAsExtra(item)) return false
  const episode = episodeOf(item.name)
  return episode?.episode === 1 && episode.season > 0
}
