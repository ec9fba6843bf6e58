import type { Annotations } from '../../common/annotations.js'
import {
  either,
  isAmount,
  isBoolean,
  isIndex,
  isInfoHash,
  isString,
  listOf,
  oneOf,
  optional,
  shaped
} from '../../common/guards.js'
import {
  areChoices,
  areSpeedChoices,
  type Choices,
  type SeedLimitName,
  type SpeedLimitName,
  TORRENT_PRIORITIES,
  type TorrentPriority
} from '../../common/limits.js'
import { order, readAhead, type Settings } from '../../common/settings.js'
import { isFilePath } from '../files/names.js'
import type { RenamedFile } from '../piece-store.js'
import { isMarkedPublicOnly, metadataName } from './metadata.js'
import { savedResumes, type Resume } from './resume.js'
import type { StateFolder } from './state-folder.js'

const FOLDER = 'torrents'

type IndexRange = readonly [first: number, last: number]

/** What it takes to bring a torrent back as it was. */
export interface TorrentRecord extends Readonly<Settings> {
  /** The v1 hash, or without one the truncated v2 hash. */
  readonly infoHash: string
  readonly infoHashV2?: string
  /** As `Date.now`. */
  readonly addedAt: number
  readonly name?: string
  readonly dir?: string
  readonly trackers: readonly string[]
  /** The user has chosen them, so those in the saved metadata no longer count. */
  readonly areTrackersEdited?: boolean
  readonly webSeeds: readonly string[]
  readonly peers: readonly string[]
  readonly readOnly: boolean
  readonly publicOnly?: boolean
  readonly select: 'all' | 'none' | readonly IndexRange[]
  readonly filePriorities?: readonly number[]
  readonly downloaded: number
  readonly uploaded: number
  readonly annotations?: Annotations
  readonly seedLimits?: Choices<SeedLimitName>
  readonly speedLimits?: Choices<SpeedLimitName>
  readonly bandwidthPriority?: TorrentPriority
  /** It is paused because it reached a seeding limit. */
  readonly finished?: boolean
  /** It has been removed, and the record stays only until its files have been deleted. */
  readonly removed?: boolean
  /** Its files are being copied there from `dir`. */
  readonly movingTo?: string
  /** A move has left files there that are still to be deleted: the old ones, or a copy that was given up. */
  readonly leftIn?: string
  /** The paths of the files that do not go by the torrent's own, from `dir`. */
  readonly renamed?: readonly RenamedFile[]
  /** The files that its next check finds become its own. */
  readonly ownsFound?: boolean
}

const isIndexRange = (value: unknown): value is IndexRange => listOf(isIndex)(value) && value.length === 2

const isAnnotations = shaped<Annotations>({
  labels: listOf(isString),
  title: optional(isString),
  poster: optional(isString),
  appData: optional(isString)
})

const isInfoHashV2 = (value: unknown): value is string => isString(value) && /^[\da-f]{64}$/.test(value)

const isRecord = shaped<TorrentRecord>({
  infoHash: isInfoHash,
  infoHashV2: optional(isInfoHashV2),
  addedAt: isAmount,
  name: optional(isString),
  dir: optional(isString),
  trackers: listOf(isString),
  webSeeds: listOf(isString),
  peers: listOf(isString),
  paused: isBoolean,
  readOnly: isBoolean,
  publicOnly: optional(isBoolean),
  order: order.accepts,
  onlyAhead: isBoolean,
  readAhead: readAhead.accepts,
  select: either(oneOf('all', 'none'), listOf(isIndexRange)),
  filePriorities: optional(listOf(isIndex)),
  downloaded: isAmount,
  uploaded: isAmount,
  annotations: optional(isAnnotations),
  seedLimits: optional(areChoices),
  speedLimits: optional(areSpeedChoices),
  bandwidthPriority: optional(oneOf(...TORRENT_PRIORITIES)),
  areTrackersEdited: optional(isBoolean),
  finished: optional(isBoolean),
  removed: optional(isBoolean),
  movingTo: optional(isString),
  leftIn: optional(isString),
  renamed: optional(listOf(shaped<RenamedFile>({ index: isIndex, path: isFilePath }))),
  ownsFound: optional(isBoolean)
})

export function recordName(infoHash: string): string {
  return `${FOLDER}/${infoHash}.json`
}

/** Oldest first. */
export async function loadRecords(state: StateFolder): Promise<TorrentRecord[]> {
  const infoHashes = (await state.list(FOLDER)).map(name => /^(.*)\.json$/.exec(name)?.[1]).filter(isInfoHash)
  const records = await Promise.all(infoHashes.map(infoHash => loadRecord(state, infoHash)))
  return records.filter(record => record !== undefined).sort((a, b) => a.addedAt - b.addedAt)
}

/** Gives whether it reached the disk. */
export async function saveRecord(state: StateFolder, record: TorrentRecord): Promise<boolean> {
  // JSON has no Infinity.
  const finite = (amount: number): number => Math.min(amount, Number.MAX_SAFE_INTEGER)
  const ahead = record.readAhead
  const readAhead = 'bytes' in ahead ? { bytes: finite(ahead.bytes) } : { seconds: finite(ahead.seconds) }
  await state.saveJson(recordName(record.infoHash), { torrent: { ...record, readAhead } }, { durable: true })
  return !state.hasFailed(recordName(record.infoHash))
}

export function deleteRecord(state: StateFolder, infoHash: string): Promise<void> {
  return state.delete(recordName(infoHash), { durable: true })
}

async function loadRecord(state: StateFolder, infoHash: string): Promise<TorrentRecord | undefined> {
  const isThisRecord = (value: unknown): value is TorrentRecord => isRecord(value) && value.infoHash === infoHash
  const isDocument = shaped<{ torrent: TorrentRecord }>({ torrent: isThisRecord })
  const document = await state.readJson(recordName(infoHash), isDocument, async () => {
    const torrent = await rebuildRecord(state, infoHash)
    await saveRecord(state, torrent)
    return { torrent }
  })
  return document?.torrent
}

/** The folder comes from the resume state, and the files that were in place there are taken as the selection. */
async function rebuildRecord(state: StateFolder, infoHash: string): Promise<TorrentRecord> {
  let resume: Resume | undefined
  for await (const saved of savedResumes(state, each => each === infoHash)) resume ??= saved.resume
  const inPlace = resume?.files.filter(file => file.place !== 'aside') ?? []
  return {
    infoHash,
    addedAt: Date.now(),
    dir: resume?.dir,
    trackers: [],
    webSeeds: [],
    peers: [],
    paused: false,
    readOnly: resume?.readOnly ?? false,
    ...(isMarkedPublicOnly(await state.read(metadataName(infoHash))) && { publicOnly: true }),
    order: 'rarest',
    onlyAhead: false,
    readAhead: { seconds: 60 },
    select: inPlace.length === 0 ? 'none' : inPlace.map(({ index }) => [index, index]),
    downloaded: 0,
    uploaded: 0
  }
}
