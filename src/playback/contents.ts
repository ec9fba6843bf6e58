import { PlayheadError } from '../common/errors.js'
import { filterInSlices, TimeSlicer } from '../common/time-slicer.js'
import { MiB } from '../common/units.js'
import { type Steps, Work } from '../common/work.js'
import type { Abortable, Torrent, TorrentFile } from '../engine/index.js'
import type { Urgency } from '../media/bundle.js'
import {
  folderOf,
  isAudio,
  isVideo,
  isWatchable,
  largestOf,
  type ListedFile,
  splitPath,
  totalLength
} from '../media/file-names.js'
import { laterEpisodes, mainFile, nextEpisode, prepareOrder, viewingOrder } from '../media/viewing-order.js'
import { episodeOf } from '../media/episodes.js'
import { CLIP_SHARE, isSample } from '../media/extras.js'
import type { Item, OpenBundle } from './open-bundle.js'
import type { Playable } from './playable.js'

/** Only for these names is the code for archives and discs loaded. */
const BUNDLED = /\.(?:rar|r\d\d|zip|7z|001)$|\/VTS_\d\d_\d\.VOB$|BDMV\/STREAM\//i
/** Beside a film, a smaller archive holds its subtitles, covers or the like. */
const MIN_SHARE = 1 / 10
/** After this many archives with nothing to watch, the torrent is taken to be for something else. */
const MAX_ARCHIVES_OPENED = 3
/** A video this long is no sample, whatever its name. */
const MAX_SAMPLE_BYTES = 256 * MiB
/** Headers that only a list needs come after the next seconds of anything that is playing. */
const LISTING_DEADLINE_MS = 10_000
/** Ordering and matching this many takes some tens of milliseconds. */
const MAX_FILES_AT_ONCE = 500
const SUBTITLE_ARCHIVES = { maxCount: 64, maxBytes: 32 * MiB, maxBytesUnnamed: MiB }

type Candidate = TorrentFile | OpenBundle
type OnOpen = (bundle: OpenBundle) => void

interface Choice {
  /** Plain files, and bundles in place of the videos that they probably hold. */
  candidates: readonly Candidate[]
  main: Playable | PlayheadError | undefined
}

export interface Listing {
  /** In viewing order. */
  playables: Playable[]
  /** Why something that belongs in that order cannot be streamed. */
  problems: PlayheadError[]
}

export interface Later {
  playables: Playable[]
  /** Whether an archive that has not been listed yet comes after them. */
  hasMore: boolean
}

export interface Among extends Abortable {
  /** The default is all the torrent's files. An archive or disc counts if all of its files are here. */
  among?: readonly TorrentFile[] | undefined
}

export function mayHaveBundles(files: readonly { path: string }[]): boolean {
  return files.some(file => BUNDLED.test(file.path))
}

export function isPlayable(item: Item): item is Playable {
  return !('problem' in item)
}

/**
 * What can be watched in a torrent: its files, and those in its archives and on its discs. It reads only headers.
 * Whatever gives a promise waits for the metadata.
 */
export class Contents {
  readonly torrent: Torrent
  readonly #matchings: (() => Work<unknown>)[] = []
  #opened: readonly OpenBundle[] | undefined
  #members: readonly Item[] | undefined
  /** A player asks again at each seek, and choosing sorts the torrent's files. */
  #choice: Choice | undefined

  constructor(torrent: Torrent) {
    this.torrent = torrent
  }

  /** The members of archives and discs whose headers have been read so far. It is the same array until more are. */
  get members(): readonly Item[] {
    return (this.#members ??= this.#bundles.flatMap(bundle => bundle.items))
  }

  /** What is at an index, if that can be told without reading anything. */
  known(index: number): Playable | undefined {
    const item = this.#files[index] ?? this.#bundleOf(index)?.items[this.#placeOf(index)]
    return item && isPlayable(item) ? item : undefined
  }

  /** Gives what `match` makes of the files and the members, which is worked out again only once more have been read. */
  matching<Matches>(match: (items: Item[]) => Steps<Matches>): () => Matches {
    let known: { members: readonly Item[]; work: Work<Matches> } | undefined
    const current = (): Work<Matches> => {
      const { members } = this
      if (known?.members !== members) {
        // A disc's title takes the place of the parts that it is made of.
        const parts = new Set(members.filter(isPlayable).flatMap(member => member.packing?.files ?? []))
        const files = this.#files.filter(file => !parts.has(file))
        known = { members, work: new Work(match([...files, ...members])) }
      }
      return known.work
    }
    this.#matchings.push(current)
    return () => current().result
  }

  /** Orders and matches a long list in slices, so that what asks afterwards holds up no stream. It waits for no metadata. */
  async prepare({ signal }: Abortable = {}): Promise<void> {
    if (this.#files.length + this.members.length <= MAX_FILES_AT_ONCE) return
    await prepareOrder(this.#files, signal)
    for (const current of this.#matchings) await current().finish(signal)
  }

  /** The film, or the first episode of a season. If that cannot be streamed it says why, and offers no sample instead. */
  async main(options: Among = {}): Promise<Playable> {
    const { main } = await this.#choose(options, bundle => bundle.fetchStart(options.signal))
    if (main instanceof PlayheadError) throw main
    if (!main) throw new PlayheadError('NOT_FOUND', 'This torrent has no files, so there is nothing to play.')
    await this.prepare()
    return main
  }

  async list(options: Among = {}): Promise<Listing> {
    const { candidates, main } = await this.#choose(options)
    const order = viewingOrder(candidates)
    const bundles = order.filter(isBundle)
    await Promise.all(bundles.map(bundle => bundle.list({ deadline: LISTING_DEADLINE_MS, signal: options.signal })))
    await this.prepare(options)

    const items = order.flatMap((entry): Item[] => (isBundle(entry) ? entry.viewingOrder : [entry]))
    // The film that has no video's name.
    if (main && !(main instanceof PlayheadError) && main.packing && !items.includes(main)) items.unshift(main)
    const problems = [
      main,
      ...items.map(item => !isPlayable(item) && item.problem),
      ...bundles.map(each => each.problem)
    ]
    return {
      playables: items.filter(isPlayable),
      problems: [...new Set(problems.filter(problem => problem instanceof PlayheadError))]
    }
  }

  /** What there is to watch, in viewing order. If nothing is, because an archive cannot be streamed, it says why. */
  async playables(options: Abortable = {}): Promise<Playable[]> {
    const { playables, problems } = await this.list(options)
    if (playables.length === 0 && problems[0]) throw problems[0]
    return playables
  }

  async at(index: number, { signal }: Abortable = {}): Promise<Playable> {
    const item = await this.itemAt(index, { signal })
    await this.prepare()
    if (item && isPlayable(item)) return item
    const problem = item?.problem ?? this.#bundleOf(index)?.problem
    const others = this.#bundles.length > 0 ? ', and the API lists those in its archives or on its discs' : ''
    const message = `The torrent has no such file; they run from 0 to ${this.#files.length - 1}${others}.`
    throw problem ?? new PlayheadError('NOT_FOUND', message)
  }

  async itemAt(index: number, urgency: Urgency): Promise<Item | undefined> {
    await this.#open(urgency)
    return this.#files[index] ?? this.#bundleOf(index)?.itemAt(this.#placeOf(index), urgency)
  }

  /** What a viewer goes on to. It passes over what cannot be streamed. */
  async next(
    playable: Playable,
    { deadline = LISTING_DEADLINE_MS, signal }: Urgency = {}
  ): Promise<Playable | undefined> {
    const urgency = { deadline, signal }
    const { candidates } = await this.#choose(urgency)
    let bundle = this.#bundleOf(playable.index)
    let item: Item | undefined = playable
    for (;;) {
      const inside: Item | undefined = item && (await bundle?.next(item, urgency))
      if (inside) item = inside
      else {
        const entry: Candidate | undefined = nextEpisode(bundle ?? playable, candidates)
        if (!entry || !isBundle(entry)) return entry
        bundle = entry
        await bundle.list(urgency)
        item = bundle.viewingOrder[0]
      }
      if (item && isPlayable(item)) return item
    }
  }

  /** What a player goes on to unasked, as far as that can be told without waiting for the headers of more archives. */
  async later(playable: Playable, options: Abortable = {}): Promise<Later> {
    await this.#open(options)
    const own = this.#bundleOf(playable.index)
    if (own && !own.isListed && !own.isMostly(playable) && episodeOf(playable.name))
      return { playables: [], hasMore: true }

    const { candidates } = await this.#choose(options)
    const entries = laterEpisodes(own ?? playable, candidates)
    const unlisted = entries.findIndex(entry => isBundle(entry) && !entry.isListed)
    const known = entries.slice(0, unlisted < 0 ? undefined : unlisted)
    const items = [
      ...(own ? playedAfter(playable, own) : []),
      ...known.flatMap((entry): Item[] => (isBundle(entry) ? playedOf(entry) : [entry]))
    ]
    return { playables: items.filter(isPlayable), hasMore: unlisted >= 0 }
  }

  /** Lists the archives that may have subtitles for a video: its own, small ZIPs, and small RARs that are named so. */
  async listSubtitles(video: Playable | undefined, urgency: Urgency): Promise<void> {
    await this.#open(urgency)
    const own = video && this.#bundleOf(video.index)
    const small = this.#bundles.filter(({ found, length }) => {
      const isNamed = /sub|srt|суб/i.test(found.path.slice(found.path.indexOf('/') + 1))
      const isListable = found.kind === 'zip' || (found.kind === 'rar' && isNamed)
      return isListable && length <= (isNamed ? SUBTITLE_ARCHIVES.maxBytes : SUBTITLE_ARCHIVES.maxBytesUnnamed)
    })
    // Where each episode has a folder with its own, the video waits for no other's.
    const folder = video ? folderOf(own?.found ?? video) : ''
    const near = small.filter(({ found }) => found.path.startsWith(folder))
    const rest = small.filter(
      ({ found }) => !found.path.startsWith(folder) && (found.kind === 'zip' || near.length === 0)
    )
    await Promise.all([
      own?.list(urgency),
      ...[...near, ...rest].slice(0, SUBTITLE_ARCHIVES.maxCount).map(each => each.list(urgency))
    ])
    await this.prepare(urgency)
  }

  get #files(): readonly TorrentFile[] {
    return this.torrent.files
  }

  get #bundles(): readonly OpenBundle[] {
    return this.#opened ?? []
  }

  async #open({ signal }: Abortable): Promise<void> {
    // What is known already is given even when the time for reading headers is over.
    await this.torrent.ready(this.#opened ? {} : { signal })
    if (this.#opened) return
    await this.prepare()
    const code = mayHaveBundles(this.#files) ? await import('./open-bundle.js') : undefined
    this.#opened ??= code?.bundlesOf(this.torrent, () => (this.#members = undefined)) ?? []
  }

  #bundleOf(index: number): OpenBundle | undefined {
    return index < this.#files.length ? undefined : this.#bundles[(index - this.#files.length) % this.#bundles.length]
  }

  #placeOf(index: number): number {
    return Math.floor((index - this.#files.length) / this.#bundles.length)
  }

  async #choose({ among, ...urgency }: Among & Urgency, onOpen?: OnOpen): Promise<Choice> {
    await this.#open(urgency)
    if (among && among !== this.#files) return choose(among, this.#bundles, urgency, onOpen)
    return (this.#choice ??= await choose(this.#files, this.#bundles, urgency, onOpen))
  }
}

/** Chooses by names and sizes, and opens only the bundle that wins. */
async function choose(
  files: readonly TorrentFile[],
  all: readonly OpenBundle[],
  urgency: Urgency,
  onOpen?: OnOpen
): Promise<Choice> {
  let bundles = await worthOpening(files, all)
  for (let opened = 0; opened < MAX_ARCHIVES_OPENED && bundles.length > 0; opened++) {
    const plain = Object.freeze(await besides(files, bundles))
    const candidates = Object.freeze([...plain, ...bundles])
    await prepareOrder(candidates)
    const winner = mainFile(candidates)
    if (!winner || !isBundle(winner)) return { candidates, main: winner }

    onOpen?.(winner)
    await prepareOrder(plain)
    const rival = viewingOrder(plain).length > 0 ? mainFile(plain) : undefined
    // A film in RAR volumes may have a name that hides what it is.
    const unnamed = (): Item | undefined =>
      !rival && winner.found.kind === 'rar' ? winner.items.find(item => winner.isMostly(item)) : undefined
    const item = (await winner.main(urgency)) ?? unnamed()
    if (item && isPlayable(item)) return { candidates, main: item }
    const problem = item?.problem ?? winner.problem
    if (problem) return { candidates, main: rival && rival.length >= winner.length * CLIP_SHARE ? rival : problem }
    bundles = bundles.filter(bundle => bundle !== winner)
  }
  return { candidates: files, main: mainFile(files) }
}

async function worthOpening(files: readonly TorrentFile[], bundles: readonly OpenBundle[]): Promise<OpenBundle[]> {
  if (bundles.length === 0) return []
  const indexes = new Set(files.map(file => file.index))
  const whole = bundles.filter(({ found }) => found.files.every(file => indexes.has(file.index)))
  const plain = await besides(files, whole)
  const videos = await filterInSlices(plain, file => isWatchable(file) && !isAudio(file))
  const largest = Math.max(
    largestOf<ListedFile>([...videos, ...whole])?.length ?? 0,
    totalLength(await filterInSlices(plain, isAudio))
  )
  return withoutUnpacked(
    whole.filter(bundle => bundle.length >= largest * MIN_SHARE),
    videos
  )
}

/** The files that are neither part of these bundles nor samples of them. */
function besides(files: readonly TorrentFile[], bundles: readonly OpenBundle[]): Promise<TorrentFile[]> {
  const bundled = new Set(bundles.flatMap(({ found }) => found.files.map(file => file.index)))
  const clipLength = Math.max(MAX_SAMPLE_BYTES, (largestOf(bundles)?.length ?? 0) * CLIP_SHARE)
  return filterInSlices(files, file => !bundled.has(file.index) && !(isVideo(file) && isSample(file, clipLength)))
}

/** Some torrents have a film both in its archive and beside it. */
async function withoutUnpacked(bundles: OpenBundle[], videos: readonly TorrentFile[]): Promise<OpenBundle[]> {
  if (bundles.length === 0) return bundles
  const stemOf = ({ path }: ListedFile): string => splitPath(path).stem.toLowerCase()
  const longest = new Map<string, number>()
  const slicer = new TimeSlicer()
  for (const video of videos) {
    const stem = stemOf(video)
    longest.set(stem, Math.max(video.length, longest.get(stem) ?? 0))
    if (slicer.isOver) await slicer.next()
  }
  return bundles.filter(bundle => (longest.get(stemOf(bundle)) ?? 0) < bundle.length * (1 - MIN_SHARE))
}

/** What a player plays of a listed bundle unasked. */
function playedOf(bundle: OpenBundle): Item[] {
  const [first] = bundle.viewingOrder
  return first ? [first, ...playedAfter(first, bundle)] : []
}

/** A Blu-ray's titles are its episodes, while a DVD's others may be anything. */
function playedAfter(item: Item, { found, items }: OpenBundle): Item[] {
  if (found.kind !== 'disc') return laterEpisodes(item, items)
  return /BDMV$/i.test(found.path) ? items.slice(items.indexOf(item) + 1) : []
}

function isBundle(candidate: Candidate): candidate is OpenBundle {
  return 'found' in candidate
}
