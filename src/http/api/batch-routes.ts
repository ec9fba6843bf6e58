// Many torrents in one request. One that fails does not stop the others.
import * as z from 'zod'
import type { App } from '../../app/app.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { PlayheadError } from '../../common/errors.js'
import { allInSlices } from '../../common/time-slicer.js'
import { keptFiles } from './location-schemas.js'
import { operation } from './operation.js'
import { batchChanges, batchRemoval } from './requests.js'
import { batchResult } from './schemas.js'
import type { BatchResult } from './types.js'

export const changeTorrents = operation({
  summary: 'Pause, resume, label or move in the queue many torrents at once',
  body: batchChanges,
  result: batchResult,
  async run({ app, body }) {
    const { infoHashes, addLabels = [], removeLabels = [], queue, ...changes } = await body()
    const { results, failed } = await withEach(app, infoHashes, async handle => {
      const kept = handle.torrent.annotations.labels.filter(label => !removeLabels.includes(label))
      const annotations = { labels: [...new Set([...kept, ...addLabels])] }
      await handle.change(addLabels.length + removeLabels.length > 0 ? { ...changes, annotations } : changes)
      return handle
    })
    const present = results.filter(({ torrent }) => torrent.state !== 'closed')
    if (queue) await app.moveInQueue(present, queue)
    return { failed }
  }
})

export const removeTorrents = operation({
  summary: 'Remove many torrents at once',
  body: batchRemoval,
  result: z.object({ ...batchResult.shape, ...keptFiles.shape }),
  async run({ app, body }) {
    const { infoHashes, files } = await body()
    const { results, failed } = await withEach(app, infoHashes, handle => handle.remove({ files }))
    return { failed, kept: results.flat() }
  }
})

async function withEach<Result>(
  app: App,
  infoHashes: readonly string[],
  work: (handle: TorrentHandle) => Promise<Result>
): Promise<BatchResult & { results: Result[] }> {
  const results: Result[] = []
  const failed: BatchResult['failed'] = []
  await allInSlices(new Set(infoHashes), async infoHash => {
    try {
      results.push(await work(app.find(infoHash)))
    } catch (error) {
      if (!(error instanceof PlayheadError)) throw error
      failed.push({ infoHash, message: error.message })
    }
  })
  return { results, failed }
}
