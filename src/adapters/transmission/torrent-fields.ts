import { Bitfield } from '../../common/bitfield.js'
import { DEFAULT_PRIORITY } from '../../common/settings.js'
import type {
  Choice,
  PieceMap,
  Torrent,
  TorrentActivity,
  TorrentInfo,
  TorrentPriority,
  TorrentStats
} from '../../engine/index.js'
import { contentTypeOf } from '../../http/stream/file-headers.js'
import { SETTINGS } from '../../settings/table.js'
import { type Call, dateOf, KB } from './method.js'
import { PEERS_FROM, peersOf, trackerErrorOf, trackerOf, trackerStatsOf } from './swarm-fields.js'

const STATUS = { stopped: 0, verifying: 2, queued: 3, downloading: 4, seeding: 6 }
const TRACKER_ERROR = 2
const LOCAL_ERROR = 3
const NOT_AVAILABLE = -1
const UNKNOWN = -2
/** By Transmission's numbers for them. */
export const MODES: readonly Choice['mode'][] = ['default', 'on', 'off']

/** From Transmission's -1 up. */
export const PRIORITIES: readonly TorrentPriority[] = ['low', 'normal', 'high']

/** What an argument of torrent-add or torrent-set may say without asking for anything. */
export function neutralFields({ client }: Call): Record<string, unknown> {
  return {
    honorsSessionLimits: true,
    group: '',
    'peer-limit': client.options.maxPeers ?? SETTINGS.maxPeers.default
  }
}

/** One torrent at one moment. What costs something is worked out when a field first needs it. */
class View {
  readonly torrent: Torrent
  readonly call: Call
  readonly stats: TorrentStats
  readonly activity: TorrentActivity
  #info: TorrentInfo | undefined
  #pieceMap: PieceMap | undefined

  constructor(torrent: Torrent, call: Call) {
    this.torrent = torrent
    this.call = call
    this.stats = torrent.stats()
    this.activity = torrent.activity()
  }

  get info(): TorrentInfo | undefined {
    return (this.#info ??= this.torrent.info)
  }

  get pieceMap(): PieceMap {
    return (this.#pieceMap ??= this.torrent.pieceMap())
  }

  /** Until they have been checked, they count as wanted and missing. */
  get files(): readonly { path: string; length: number; verifiedBytes: number; priority: number }[] {
    if (this.torrent.isReady) return this.torrent.files
    return this.info?.files.map(file => ({ ...file, verifiedBytes: 0, priority: DEFAULT_PRIORITY })) ?? []
  }

  get totalSize(): number {
    return this.files.reduce((sum, file) => sum + file.length, 0)
  }

  get haveValid(): number {
    return this.files.reduce((sum, file) => sum + file.verifiedBytes, 0)
  }

  get sizeWhenDone(): number {
    return this.torrent.isReady ? this.stats.wantedBytes : this.totalSize
  }

  /** Sonarr takes the files as soon as this is 0, so it is not until they are written and in place. */
  get leftUntilDone(): number {
    const isWriting = this.sizeWhenDone > 0 && !this.torrent.isDone
    return Math.max(this.sizeWhenDone - this.stats.verifiedBytes, Number(isWriting))
  }

  get status(): number {
    const { state, queued, isDone } = this.torrent
    if (state === 'checking') return STATUS.verifying
    if (state === 'paused' || state === 'failed') return STATUS.stopped
    if (queued) return STATUS.queued
    return isDone ? STATUS.seeding : STATUS.downloading
  }

  get desiredAvailable(): number {
    const { torrent } = this
    if (this.stats.peers.length === 0 || this.leftUntilDone === 0) return 0
    const { states, availability } = this.pieceMap
    const isOffered = (piece: number): boolean => (availability[piece] ?? 0) > 0 && torrent.piecePriority(piece) > 0
    const pieces = states.filter((state, piece) => state !== 'held' && isOffered(piece))
    return Math.min(this.leftUntilDone, pieces.length * torrent.pieceLength)
  }

  get pieces(): string {
    const { states } = this.pieceMap
    const held = new Bitfield(states.length)
    for (let piece = 0; piece < held.size; piece++) if (states[piece] === 'held') held.add(piece)
    return Buffer.from(held.bytes).toString('base64')
  }
}

const share = (part: number, whole: number): number => (whole === 0 ? 0 : part / whole)
const levelOf = (priority: number): number => (priority === 0 ? 0 : Math.sign(priority - DEFAULT_PRIORITY))

const FIELDS = new Map<string, (view: View) => unknown>(
  Object.entries<(view: View) => unknown>({
    id: ({ torrent, call }) => call.ids.idOf(torrent),
    hashString: ({ torrent }) => torrent.infoHash,
    // Sonarr looks for the files at downloadDir/name, so this is the name that they have on disk.
    name: ({ torrent, files }) => files[0]?.path.split('/')[0] ?? torrent.name,
    downloadDir: ({ torrent }) => torrent.dir ?? '',
    magnetLink: ({ torrent }) => torrent.magnet,
    labels: ({ torrent }) => torrent.annotations.labels,
    comment: ({ info }) => info?.comment ?? '',
    isPrivate: ({ info }) => info?.private ?? false,
    pieceCount: ({ info }) => info?.pieceCount ?? 0,
    pieceSize: ({ info }) => info?.pieceLength ?? 0,
    webseeds: ({ info }) => info?.webSeeds ?? [],
    metadataPercentComplete: ({ files }) => Number(files.length > 0),

    status: view => view.status,
    error: ({ stats }) =>
      stats.problem !== undefined ? LOCAL_ERROR : trackerErrorOf(stats) === undefined ? 0 : TRACKER_ERROR,
    errorString: ({ stats }) => stats.problem ?? trackerErrorOf(stats) ?? '',
    isFinished: ({ torrent }) => torrent.finished,
    isStalled: ({ activity }) => activity.isStalled,
    queuePosition: ({ torrent }) => torrent.queuePosition,
    recheckProgress: ({ stats }) => stats.checked ?? 0,
    eta: ({ stats }) => stats.secondsLeft ?? (stats.state === 'downloading' ? UNKNOWN : NOT_AVAILABLE),

    totalSize: view => view.totalSize,
    sizeWhenDone: view => view.sizeWhenDone,
    leftUntilDone: view => view.leftUntilDone,
    haveValid: view => view.haveValid,
    desiredAvailable: view => view.desiredAvailable,
    percentDone: ({ sizeWhenDone, leftUntilDone }) => share(sizeWhenDone - leftUntilDone, sizeWhenDone),
    percentComplete: ({ haveValid, totalSize }) => share(haveValid, totalSize),
    pieces: view => view.pieces,
    availability: ({ pieceMap: { states, availability } }) =>
      availability.map((peers, piece) => (states[piece] === 'held' ? -1 : peers)),

    'file-count': ({ files }) => files.length,
    files: ({ files }) =>
      files.map(file => ({ name: file.path, length: file.length, bytesCompleted: file.verifiedBytes })),
    fileStats: ({ files }) =>
      files.map(({ verifiedBytes, priority }) => ({
        bytesCompleted: verifiedBytes,
        wanted: priority > 0,
        priority: levelOf(priority)
      })),
    wanted: ({ files }) => files.map(({ priority }) => Number(priority > 0)),
    priorities: ({ files }) => files.map(({ priority }) => levelOf(priority)),
    'primary-mime-type': ({ files }) => contentTypeOf(files.toSorted((a, b) => b.length - a.length)[0]?.path ?? ''),

    rateDownload: ({ stats }) => Math.round(stats.downloadRate),
    rateUpload: ({ stats }) => Math.round(stats.uploadRate),
    bandwidthPriority: ({ torrent }) => PRIORITIES.indexOf(torrent.bandwidthPriority) - 1,
    downloadLimit: ({ torrent }) => Math.round(torrent.speedLimits.downloadLimit.amount / KB),
    downloadLimited: ({ torrent }) => torrent.speedLimits.downloadLimit.mode === 'on',
    uploadLimit: ({ torrent }) => Math.round(torrent.speedLimits.uploadLimit.amount / KB),
    uploadLimited: ({ torrent }) => torrent.speedLimits.uploadLimit.mode === 'on',
    downloadedEver: ({ stats }) => stats.downloaded,
    uploadedEver: ({ stats }) => stats.uploaded,
    uploadRatio: ({ activity, haveValid }) => (haveValid === 0 ? NOT_AVAILABLE : activity.ratio),

    addedDate: ({ torrent }) => dateOf(torrent.addedAt),
    doneDate: ({ activity }) => dateOf(activity.doneAt),
    activityDate: ({ activity }) => dateOf(activity.activeAt),
    // Sonarr takes a time limit as reached only once it has been passed.
    secondsSeeding: ({ activity }) => Math.ceil(activity.secondsSeeding),
    secondsDownloading: ({ activity }) => Math.ceil(activity.secondsDownloading),
    seedRatioMode: ({ torrent }) => MODES.indexOf(torrent.seedLimits.seedRatio.mode),
    seedRatioLimit: ({ torrent }) => torrent.seedLimits.seedRatio.amount,
    seedIdleMode: ({ torrent }) => MODES.indexOf(torrent.seedLimits.seedIdleTime.mode),
    seedIdleLimit: ({ torrent }) => Math.round(torrent.seedLimits.seedIdleTime.amount / 60),

    peers: ({ stats }) => peersOf(stats),
    peersConnected: ({ stats }) => peersOf(stats).length,
    peersSendingToUs: ({ stats }) => peersOf(stats).filter(peer => peer.isDownloadingFrom).length,
    peersGettingFromUs: ({ stats }) => peersOf(stats).filter(peer => peer.isUploadingTo).length,
    webseedsSendingToUs: ({ stats }) =>
      stats.peers.filter(peer => peer.transport === 'webseed' && peer.queue > 0).length,
    maxConnectedPeers: ({ call }) => neutralFields(call)['peer-limit'],
    trackers: ({ stats }) => stats.trackers.map(trackerOf),
    trackerStats: ({ stats }) => stats.trackers.map(trackerStatsOf),
    trackerList: ({ stats }) => stats.trackers.map(({ url }) => url).join('\n\n')
  })
)

/** playhead does not keep these. Remotes need them all the same, so they have Transmission's values for "not known". */
const NOT_KEPT = {
  creator: '',
  torrentFile: '',
  dateCreated: 0,
  editDate: 0,
  startDate: 0,
  corruptEver: 0,
  haveUnchecked: 0,
  manualAnnounceTime: NOT_AVAILABLE,
  etaIdle: NOT_AVAILABLE,
  peersFrom: PEERS_FROM
}

function fixedFields(call: Call): Map<string, unknown> {
  return new Map<string, unknown>(Object.entries({ ...NOT_KEPT, ...neutralFields(call) }))
}

/** As in Transmission, a name that is no field is left out: Sonarr, for one, asks for those of other clients too. */
export function fieldsAmong(names: readonly string[], call: Call): string[] {
  const fixed = fixedFields(call)
  return [...new Set(names)].filter(name => FIELDS.has(name) || fixed.has(name))
}

export function fieldsOf(torrent: Torrent, names: readonly string[], call: Call): Record<string, unknown> {
  const view = new View(torrent, call)
  const fields: Record<string, unknown> = {}
  let fixed: Map<string, unknown> | undefined
  for (const name of names) fields[name] = FIELDS.get(name)?.(view) ?? (fixed ??= fixedFields(call)).get(name)
  return fields
}
