// What `playhead import` calls while a daemon runs.
import * as z from 'zod'
import { importerInto } from '../../app/importing.js'
import { LIMITS } from '../limits.js'
import { folder } from './location-schemas.js'
import { operation } from './operation.js'

const amount = z.int().nonnegative().optional()

const importedTorrent = z.strictObject({
  source: z.string().describe('A magnet link, or a .torrent in base64'),
  dir: folder,
  paused: z.boolean().optional(),
  labels: z.array(z.string()).optional(),
  title: z.string().optional(),
  priorities: z.array(z.int().min(0).max(7)).optional().describe('One for each file'),
  renamed: z
    .array(z.strictObject({ index: z.int().nonnegative(), path: z.string() }))
    .optional()
    .describe('The files that have other paths in `dir` than the torrent gives them'),
  downloaded: amount,
  uploaded: amount,
  addedAt: amount.describe('Milliseconds since 1970'),
  dryRun: z.boolean().optional().describe('Only checks it')
})

export const importTorrent = operation({
  summary: "Take over another client's torrent, with its files and totals; one that is here stays as it is",
  body: importedTorrent,
  bodyBytes: 2 * LIMITS.torrentFileBytes,
  result: z.object({ isNew: z.boolean() }),
  async run(call) {
    const { source: text, dryRun = false, ...torrent } = await call.body()
    const source = /^magnet:/i.test(text) ? text : Buffer.from(text, 'base64')
    return { isNew: await importerInto(call.app)({ ...torrent, source }, dryRun) }
  }
})
