import type { TorrentChanges, TorrentHandle } from '../../app/torrent-handle.js'
import { eachSeedLimit, SEED_LIMITS, type SpeedLimitName } from '../../common/limits.js'
import { findHandle, type ServerCall } from '../context.js'
import { LIMITS } from '../limits.js'
import { readBytes } from '../request.js'
import { asciiJson, type Lazy, LazyList } from '../send-json.js'
import { dispositionOf } from '../stream/file-headers.js'
import { someKeptFiles } from './location-schemas.js'
import { operation, TORRENT_TYPE } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import { limitFrom } from './client-routes.js'
import type { NewTorrent, TorrentChanges as ApiChanges, TorrentDetails } from './types.js'
import { detailsOf, summaryOf } from './views.js'

const MAX_KEPT_IN_HEADER = 20

export const listTorrents = operation({
  summary: 'Every torrent, or those that have all the given labels',
  query: requests.listQuery,
  result: schemas.torrentList,
  run({ app, query: { label: wanted = [] } }) {
    const torrents = app.client.torrents.filter(({ annotations }) =>
      wanted.every(one => annotations.labels.includes(one))
    )
    return { torrents: LazyList.of(torrents, summaryOf) }
  }
})

export const addTorrent = operation({
  summary: 'Add a link or an uploaded .torrent, without waiting for the metadata: 201 if it is new, or else 200',
  query: requests.addQuery,
  body: requests.newTorrent,
  result: schemas.addedTorrent,
  async run({ app, request, response, query: { label: labels, ...query }, body, links, signal }) {
    const isUpload = request.is([TORRENT_TYPE, 'application/octet-stream'])
    const given = isUpload ? { source: await readBytes(request, LIMITS.torrentFileBytes) } : await body()
    const wanted: Omit<NewTorrent, 'source'> & { source: string | Buffer } = { ...query, labels, ...given }
    const { source, ...options } = translated(wanted)
    const { handle, isNew, notice } = await app.add(source, { ...options, signal })
    response.status(isNew ? 201 : 200).location(`${links.root}api/torrents/${handle.torrent.infoHash}`)
    await handle.contents.prepare()
    return { ...detailsOf(handle, links), notice }
  }
})

export const getTorrent = operation({
  summary: 'A torrent, with its files, their links and their subtitles once it is ready',
  result: schemas.torrentDetails,
  run: call => detailsAfter(call)
})

export const changeTorrent = operation({
  summary: 'Pause, resume, label, select files, or change how it is fetched and seeded',
  body: requests.torrentChanges,
  result: schemas.torrentDetails,
  async run(call) {
    const changes = translated(await call.body())
    return detailsAfter(call, handle => handle.change(changes))
  }
})

export const removeTorrent = operation({
  summary: 'Remove a torrent, and with files=true the files that it owns; the header Playhead-Kept names any that stay',
  query: requests.removeQuery,
  result: someKeptFiles.optional(),
  resultHeader: 'Playhead-Kept',
  async run(call) {
    const all = await findHandle(call).remove(call.query)
    const kept = all.slice(0, MAX_KEPT_IN_HEADER)
    while (asciiJson(kept).length > LIMITS.resultHeaderBytes) kept.pop()
    return all.length > 0 ? { count: all.length, kept } : undefined
  }
})

export const getStats = operation({
  summary: 'Peers, readers, trackers and the stall forecast',
  result: schemas.torrentStats,
  run: call => findHandle(call).torrent.stats()
})

export const getTorrentFile = operation({
  summary: 'The .torrent file',
  result: TORRENT_TYPE,
  async run(call) {
    const { torrent } = findHandle(call)
    await torrent.ready({ signal: call.signal })
    call.response.set('Content-Disposition', dispositionOf(`${torrent.name}.torrent`, 'attachment'))
    call.response.type(TORRENT_TYPE).send(torrent.torrentFile())
  }
})

export const recheck = operation({
  summary: 'Hash the files on disk, and answer when that is done',
  result: schemas.torrentDetails,
  run: call => detailsAfter(call, handle => handle.recheck({ signal: call.signal }))
})

export const fetchMissing = operation({
  summary: 'Stop waiting for files that have gone, and fetch them again',
  result: schemas.torrentDetails,
  run: call => detailsAfter(call, handle => handle.fetchMissing({ signal: call.signal }))
})

export const addPeer = operation({
  summary: 'Connect to a peer',
  body: requests.newPeer,
  async run(call) {
    const { address } = await call.body()
    await findHandle(call).addPeer(address)
  }
})

async function detailsAfter(
  call: ServerCall,
  act?: (handle: TorrentHandle) => Promise<void>
): Promise<Lazy<TorrentDetails>> {
  const handle = findHandle(call)
  await act?.(handle)
  await handle.contents.prepare()
  return detailsOf(handle, call.links)
}

type Flat = Pick<ApiChanges, 'labels' | (typeof SEED_LIMITS)[number] | SpeedLimitName>

/** The API has labels and limits among the other fields. */
function translated<Given extends Flat>(
  given: Given
): Omit<Given, keyof Flat> & Pick<TorrentChanges, 'annotations' | 'seedLimits' | 'speedLimits'> {
  const { labels, seedRatio, seedTime, seedIdleTime, downloadLimit, uploadLimit, ...rest } = given
  const limits = { seedRatio, seedTime, seedIdleTime }
  const hasLimits = SEED_LIMITS.some(name => limits[name] !== undefined)
  const seedLimits = hasLimits ? eachSeedLimit(name => limitFrom(limits[name])) : undefined
  const hasSpeeds = downloadLimit !== undefined || uploadLimit !== undefined
  const speedLimits = hasSpeeds
    ? { downloadLimit: limitFrom(downloadLimit), uploadLimit: limitFrom(uploadLimit) }
    : undefined
  return { ...rest, annotations: labels && { labels }, seedLimits, speedLimits }
}
