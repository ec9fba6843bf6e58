import * as z from 'zod'
import { LABEL_RULE, isLabel, MAX_LABELS } from '../../common/annotations.js'
import { eachSeedLimit, eachSpeedLimit } from '../../common/limits.js'
import { folder } from './location-schemas.js'
import * as schemas from './schemas.js'

// What the API accepts. A field that it does not know is refused, so that a misspelt one cannot pass unnoticed.

const MAX_SOURCES = 200

const fileIndexes = z.array(z.int().nonnegative())
const select = z
  .union([z.enum(['all', 'none']), fileIndexes], 'expected "all", "none" or a list of file indexes')
  .describe('The files to download in full')
const peerAddress = z.string().describe('host:port')
export const labels = z.array(z.string().refine(isLabel, `expected ${LABEL_RULE}`)).max(MAX_LABELS)
const deadline = z.number().describe('Milliseconds from now')

export const torrentChanges = z
  .strictObject({
    paused: z.boolean(),
    select,
    order: schemas.order,
    readAhead: schemas.readAhead,
    onlyAhead: z.boolean().describe('Fetches only what readers and deadlines ask for'),
    labels: labels.describe('Replaces all its labels'),
    queuePosition: z.int().nonnegative().describe('0 is first in the queue'),
    ...eachSeedLimit(() => schemas.limitChoice),
    ...eachSpeedLimit(() => schemas.speedLimit),
    bandwidthPriority: schemas.bandwidthPriority
  })
  .partial()

export const newTorrent = z.strictObject({
  source: z.string().describe('A magnet link, a hash, or the URL of a .torrent'),
  ...torrentChanges.shape,
  folder: folder.optional(),
  ownFiles: z.boolean().optional().describe("What is found in the folder becomes the torrent's own"),
  publicOnly: z.boolean().optional().describe("For a stranger's link: it reaches no local address"),
  cookies: z.string().optional().describe("For a .torrent's URL, as a=1; b=2"),
  peers: z.array(peerAddress).max(MAX_SOURCES).optional(),
  trackers: z.array(z.string()).max(MAX_SOURCES).optional()
})

export const batchChanges = z.strictObject({
  infoHashes: z.array(schemas.infoHash),
  paused: z.boolean().optional(),
  select: z.enum(['all', 'none']).optional(),
  addLabels: labels.optional(),
  removeLabels: labels.optional(),
  queue: z.enum(['top', 'up', 'down', 'bottom']).optional().describe('They keep their order among themselves')
})

export const batchRemoval = z.strictObject({
  infoHashes: z.array(schemas.infoHash),
  files: z.boolean().optional().describe("true deletes the torrents' files too")
})

export const creation = z.strictObject({
  path: z.string().describe('A file or folder inside the download folder'),
  trackers: z.array(z.string()).max(MAX_SOURCES).optional(),
  webSeeds: z.array(z.string()).max(MAX_SOURCES).optional(),
  private: z.boolean().optional(),
  format: z.enum(['v1', 'hybrid', 'v2']).optional(),
  pieceLength: z.int().positive().optional(),
  comment: z.string().optional()
})

export const fileChanges = z.strictObject({ priority: schemas.priority })

export const pieceChanges = z
  .strictObject({ priority: schemas.priority, deadline: deadline.nullable().describe('Milliseconds; null resets it') })
  .partial()

export const prefetch = z
  .strictObject({ start: z.int().nonnegative(), end: z.int().nonnegative().describe('Inclusive'), deadline })
  .partial()

export const seekPrefetch = z.strictObject({ time: z.number().nonnegative().describe('Seconds') })

export const positionChanges = z
  .strictObject(schemas.position.omit({ fileIndex: true }).shape)
  .partial()
  .describe('With updatedAt, the change is left out if the position is newer')

export const subtitlesQuery = z.strictObject({
  name: z.string().max(1024).optional().describe("The file's name, whose language helps to tell the code page")
})

export const trackerEdit = z
  .strictObject({
    remove: z.array(z.string()).max(MAX_SOURCES),
    replace: z.strictObject({
      from: z.string().min(1).describe('A whole URL, or any part of one, such as a passkey'),
      to: z.string()
    }),
    add: z.array(z.string()).max(MAX_SOURCES)
  })
  .partial()

export const newPeer = z.strictObject({ address: peerAddress })

export const limitChanges = schemas.limits.partial()

const flag = z.enum(['true', 'false']).transform(text => text === 'true')
const number = z.string().regex(/^\d+$/, 'expected a whole number').transform(Number)

const repeated = z.union([z.string(), z.array(z.string())]).transform(given => [given].flat())

export const listQuery = z.object({
  label: repeated.optional().describe('Only those that have this label; may be repeated')
})

export const addQuery = z
  .strictObject({
    select: z.enum(['all', 'none']),
    paused: flag,
    label: repeated,
    folder,
    ownFiles: flag,
    publicOnly: flag
  })
  .partial()
  .describe('For an uploaded .torrent')

export const folderQuery = z.strictObject({ path: folder.optional() })

export const removeQuery = z.strictObject({ files: flag.optional().describe("true deletes the torrent's files too") })

export const contentsQuery = z.strictObject({
  only: z.literal('main').optional().describe('Answers as soon as the main file is known')
})

export const piecesQuery = z.strictObject({
  file: number.optional().describe("Maps only this file's pieces"),
  cells: number.pipe(z.int().min(1).max(100_000)).optional().describe('The most cells to give; 1,000 by default')
})

export const eventsQuery = z.strictObject({
  torrent: schemas.infoHash.optional().describe('Adds the stats, files and pieces events for this torrent'),
  ...piecesQuery.shape
})
