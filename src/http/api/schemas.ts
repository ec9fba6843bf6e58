import * as z from 'zod'
import { isObject } from '../../common/guards.js'
import { amount, type Kind } from '../../common/kinds.js'
import { eachSeedLimit, eachSpeedLimit, TORRENT_PRIORITIES } from '../../common/limits.js'
import * as common from '../../common/settings.js'
import { TORRENT_STATES } from '../../common/torrent-state.js'

// What the API sends. The types in types.ts and the OpenAPI document are both derived from these.

const count = z.int().nonnegative()
const bytes = count.describe('Bytes')
const rate = z.number().nonnegative().describe('Bytes a second')
const share = z.number().min(0).max(1)
const milliseconds = z.number().describe('Milliseconds')
const url = z.string().describe('Absolute, with a key where a token is needed')

export const infoHash = z.string().regex(/^[\da-f]{40}$/)
export const priority = z.int().min(0).max(7).describe('0 skips, 4 is the default and 7 is the highest')
export const order = schemaOf(common.order)
export const readAhead = schemaOf(common.readAhead)

export const error = z.object({
  error: z.object({ code: z.string().describe('Stable, such as NOT_FOUND'), message: z.string() })
})

const limit = z.number().nonnegative().nullable().describe('Bytes a second; null is no limit')
export const limits = z.strictObject({ download: limit, upload: limit })

export const speedLimit = limit.describe("Its own, in bytes a second; null is none. The client's holds as well.")
export const bandwidthPriority = z.enum(TORRENT_PRIORITIES).describe("Who goes first under the client's limits")

export const limitChoice = choiceOf(amount)

const traffic = { downloadRate: rate, uploadRate: rate, downloaded: bytes, uploaded: bytes }

const route = z
  .object({
    proxy: z.string().optional().describe('Without the user name and password'),
    interface: z.string().optional(),
    up: z.boolean(),
    problem: z.string().optional().describe('Why it is down')
  })
  .describe('Which way traffic goes. With neither a proxy nor an interface, it goes directly.')

export const status = z.object({
  version: z.string(),
  torrents: count,
  peers: count,
  ...traffic,
  peerPort: count.optional(),
  reachability: z
    .object({ status: z.enum(['yes', 'likely', 'unknown', 'unlikely', 'no']), message: z.string() })
    .describe('Whether peers on the internet can connect to that port'),
  route,
  limits,
  languages: z
    .object({ audio: z.array(z.string()), subtitles: z.array(z.string()) })
    .describe('What the viewer prefers, as BCP 47 tags, the most wanted first')
})

const progress = {
  state: z.enum(TORRENT_STATES),
  problem: z.string().optional().describe('Why it is blocked or has failed'),
  missingFiles: z.array(count).optional().describe('Set while it waits for files that have gone, or for their disk'),
  checked: share.optional().describe('While checking'),
  wantedBytes: bytes.describe('The size of the selected files'),
  verifiedBytes: bytes.describe('How much of the selected files is held'),
  progress: share,
  secondsLeft: z.number().optional(),
  ...traffic
}

export const torrentSummary = z.object({
  infoHash: infoHash.describe('The v1 hash, or without one the first 40 digits of the v2 hash'),
  infoHashV2: z
    .string()
    .regex(/^[\da-f]{64}$/)
    .optional(),
  name: z.string(),
  ready: z.boolean().describe('Whether the files are known and checked'),
  paused: z.boolean(),
  queued: z.boolean().describe('Its selected files wait for their turn, so its state is idle'),
  finished: z.boolean().describe('It is paused because it reached a seeding limit'),
  labels: z.array(z.string()),
  length: bytes.describe('Of all the files; 0 until ready'),
  fileCount: count,
  peerCount: count,
  queuePosition: count.describe('Among all the torrents, from 0'),
  ratio: z.number().describe('Bytes uploaded for each byte downloaded, or held if that is more'),
  addedAt: z.number().describe('Milliseconds since 1970'),
  diagnosis: z.string().optional().describe('Set while nobody is found to give it: the likely cause, and what to do'),
  trackerRefusal: z.string().optional().describe('Set while a tracker refuses it and none works'),
  moving: z.object({ to: z.string(), progress: share }).optional().describe('While its files are being moved'),
  ...progress
})

export const torrentList = z.object({ torrents: z.array(torrentSummary) })

export const batchResult = z.object({
  failed: z.array(z.object({ infoHash, message: z.string() })).describe('It has been done to the others')
})

export const folderList = z.object({
  entries: z.array(z.object({ name: z.string(), path: z.string(), isFolder: z.boolean() }))
})

export const hashingList = z.object({
  hashing: z.array(z.object({ path: z.string(), hashedBytes: bytes, totalBytes: bytes }))
})

const subtitle = z.object({
  label: z.string(),
  language: z.string().optional().describe('A BCP 47 tag'),
  format: z.enum(['srt', 'ass', 'vtt', 'sub']).describe('Of `url`'),
  url: url.describe('As UTF-8, in its own format if players read that'),
  vttUrl: url.describe('As WebVTT')
})

const pictureSubtitle = z.object({
  ...subtitle.pick({ label: true, language: true }).shape,
  format: z.enum(['pgs', 'vobsub']),
  url: url.describe("The .sup, or VobSub's .idx"),
  dataUrl: url.optional().describe("VobSub's .sub")
})

const fileProgress = z.object({ index: count, priority, verifiedBytes: bytes })

export const file = z.object({
  ...fileProgress.shape,
  name: z.string(),
  path: z.string(),
  length: bytes,
  offset: bytes.describe('Of its first byte in the torrent'),
  pieces: z.object({ first: z.int(), last: z.int() }),
  contentType: z.string(),
  isVideo: z.boolean(),
  isAudio: z.boolean(),
  packedIn: z
    .array(count)
    .optional()
    .describe(
      'In an archive or on a disc: the files that hold it. Its offset and pieces then count from its own start.'
    ),
  url,
  hlsUrl: url.optional().describe("A video's or a sound's film.json, which describes its tracks and HLS streams"),
  subtitles: z.array(subtitle),
  pictureSubtitles: z.array(pictureSubtitle)
})

export const fileDetails = z.object({ ...file.shape, nextEpisode: count.optional().describe("A file's index") })

export const contents = z.object({
  mainFile: count.optional().describe('Absent if it cannot be streamed'),
  viewingOrder: z.array(count).describe("The playlist's files, by index"),
  files: z.array(file).describe('Those, and the other files in archives that can be streamed'),
  problems: z.array(z.string()).describe('Why something cannot be streamed')
})

export const torrentDetails = z.object({
  ...torrentSummary.shape,
  magnet: z.string(),
  pieceLength: bytes,
  pieceCount: count,
  order,
  readAhead,
  onlyAhead: z.boolean(),
  ...eachSeedLimit(() => limitChoice),
  ...eachSpeedLimit(() => speedLimit),
  bandwidthPriority,
  secondsSeeding: count.describe('Since its download last finished'),
  playlistUrl: url,
  watchOnlyUrl: url.describe("The page's player, for a guest"),
  mainFile: count.optional().describe("A file's index: the largest video, or the first episode"),
  viewingOrder: z.array(count).describe("The playlist's files, by index"),
  mayHaveArchives: z.boolean().describe('Or discs. If so, `contents` has the true main file and viewing order.'),
  files: z.array(file)
})

export const addedTorrent = z.object({
  ...torrentDetails.shape,
  notice: z
    .string()
    .optional()
    .describe('If it was here already: what has become of the folder and files that were named')
})

/** What the player needs of a torrent, and all that a guest is told. */
export const watchable = torrentDetails.pick({
  infoHash: true,
  name: true,
  pieceLength: true,
  mainFile: true,
  viewingOrder: true,
  mayHaveArchives: true,
  files: true
})

const track = z.object({
  number: count,
  kind: z.enum(['video', 'audio', 'subtitle', 'other']),
  codec: z.string().describe("ffmpeg's name for it"),
  codecString: z.string().optional().describe('As in RFC 6381'),
  width: count.optional(),
  height: count.optional(),
  channels: count.optional(),
  language: z.string().optional(),
  name: z.string().optional(),
  isDefault: z.boolean(),
  isForced: z.boolean()
})

export const film = z.object({
  container: z.enum(['mp4', 'matroska']),
  duration: z.number().describe('Seconds'),
  tracks: z.array(track),
  timeline: z
    .array(z.object({ time: z.number(), offset: bytes }))
    .describe('At most 1,000 points, from (0, 0) to (duration, length)'),
  chapters: z
    .array(z.object({ title: z.string(), start: z.number().describe('Seconds') }))
    .optional()
    .describe('In order. Absent while they are in a piece that is slow to come')
})

const seconds = z.number().nonnegative()

export const position = z.object({
  fileIndex: count,
  time: seconds.describe('The second to go on from; 0 under 5 s, and from 95% on'),
  duration: seconds.describe('Seconds; 0 if it is not known'),
  seen: z.boolean().describe('Set at 95%, and kept through a second viewing'),
  hidden: z.boolean().describe('Keeps the torrent out of /continue-watching until the next change'),
  updatedAt: z.number().nonnegative().describe('Milliseconds since 1970')
})

export const positionList = z.object({ positions: z.array(position).describe('The latest comes first') })

export const continueWatching = z.object({
  films: z
    .array(z.object({ infoHash, name: z.string(), ...position.omit({ seen: true, hidden: true }).shape }))
    .describe('One for each torrent, the latest first. A next episode has the time 0.')
})

export const convertedSubtitles = z.object({
  language: subtitle.shape.language,
  webVtt: z.string(),
  ass: z.string().optional().describe('The script in UTF-8, if the file is ASS')
})

const peer = z.object({
  address: z.string(),
  client: z.string(),
  transport: z.enum(['tcp', 'utp', 'webrtc', 'webseed']),
  encrypted: z.boolean(),
  choking: z.boolean(),
  progress: share,
  ...traffic,
  roundTrip: milliseconds,
  queue: count.describe('Requests that it has yet to answer')
})

const reader = z.object({
  fileIndex: count,
  position: bytes,
  state: z.enum(['reading', 'idle', 'lingering']),
  bufferedBytes: bytes,
  bufferedSeconds: z.number().optional(),
  playerSeconds: z.number().optional()
})

const tracker = z.object({
  url: z.string(),
  state: z.enum(['announcing', 'working', 'failed', 'stopped']),
  message: z.string().optional(),
  refused: z.boolean().optional().describe('It answered no, and the message has its words'),
  peers: count,
  seeders: z.number().optional(),
  leechers: z.number().optional(),
  lastAnnounceAt: z.number().optional().describe('Milliseconds since 1970'),
  nextAnnounceAt: z.number().optional().describe('Absent while it is being asked, or if it will not be')
})

export const trackerList = z.object({ trackers: z.array(tracker) })

export const changedTorrents = z.object({ changed: z.array(infoHash) })

const discovery = z.object({
  known: count,
  dialling: count,
  connected: count,
  failed: count,
  banned: count,
  lastFailure: z.string().optional(),
  dhtNodes: count.optional(),
  verdict: z
    .object({ cause: z.enum(['network', 'torrent']), message: z.string(), findings: z.array(z.string()) })
    .optional()
    .describe('Present once nobody has been found to give the torrent for 20 seconds. The search goes on.')
})

const forecast = z.discriminatedUnion('outlook', [
  z.object({ fileIndex: count, outlook: z.literal('smooth') }),
  z.object({ fileIndex: count, outlook: z.literal('wait'), seconds: z.number() }),
  z.object({ fileIndex: count, outlook: z.literal('unavailable'), pieces: count })
])

export const torrentStats = z.object({
  ...progress,
  wasted: bytes,
  peers: z.array(peer),
  readers: z.array(reader).describe('The newest comes last'),
  trackers: z.array(tracker),
  discovery,
  route: route.optional(),
  forecast: forecast.optional(),
  timings: z
    .object({ firstPeer: milliseconds, metadata: milliseconds, firstByte: milliseconds })
    .partial()
    .describe('From adding the torrent')
})

export const pieceMap = z.object({
  first: count.describe('The piece at which the first cell starts'),
  count: count.describe('Pieces in all cells together'),
  piecesPerCell: z.int().positive().describe('The last cell may have fewer'),
  states: z
    .string()
    .regex(/^[hcdpm]*$/)
    .describe('A letter for each cell, the first that fits: h all held, c coming, d due, p partly held, m missing'),
  availability: z.array(count).describe('For each cell, how many peers have its rarest piece')
})

export const guestStatus = z.object({
  isStopped: z.boolean(),
  file: fileProgress.optional(),
  pieces: pieceMap.optional()
})

export const piece = z.object({ index: count, held: z.boolean(), priority })

/** The data of each server-sent event, by its name. The last three are about the torrent that the listener watches. */
export const events = z.object({
  status,
  torrents: z.object({
    all: z.boolean().describe('True in the first event, which lists every torrent'),
    changed: z.array(torrentSummary),
    removed: z.array(infoHash)
  }),
  warning: z.object({ infoHash: infoHash.optional(), code: z.string(), message: z.string() }),
  stats: torrentStats,
  files: z.object({ changed: z.array(fileProgress) }),
  pieces: pieceMap
})

/** Accepts what the kind does, but no part that it lacks. */
export function schemaOf<T>({ accepts, expected, parts, schema }: Kind<T>): z.ZodType<T> {
  const hasNoMore = (value: T): boolean =>
    !parts || !isObject(value) || Object.keys(value).every(key => Object.hasOwn(parts, key))
  return z
    .unknown()
    .refine((value): value is T => accepts(value) && hasNoMore(value), { error: `expected ${expected}`, abort: true })
    .meta({ ...schema })
}

/** JSON has no Infinity, so a limit that may be that is null. */
export function valueOf<T>(kind: Kind<T>): z.ZodType<T | null> {
  return kind.accepts(Infinity) ? schemaOf(kind).nullable() : schemaOf(kind)
}

export function choiceOf<T>(kind: Kind<T>): z.ZodType<T | null | 'default'> {
  const [none, meaning] = kind.accepts(Infinity) ? [', null', 'null is no limit. '] : ['', '']
  return z
    .union(
      [valueOf(kind), z.literal('default')],
      `expected ${kind.expected.replace(', or Infinity', '')}${none} or "default"`
    )
    .describe(`${meaning}By "default", a torrent follows the settings, and they follow the flags.`)
}
