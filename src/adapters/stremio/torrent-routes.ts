import * as z from 'zod'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { packageVersion } from '../../common/package-files.js'
import type { TorrentFile } from '../../engine/index.js'
import { outerRoot } from '../../http/access/hosts.js'
import { HttpError } from '../../http/errors.js'
import { LIMITS } from '../../http/limits.js'
import { readAnyJson, validate } from '../../http/request.js'
import { LazyList, sendJson } from '../../http/send-json.js'
import { sendFile } from '../../http/stream/send-file.js'
import type { Playable } from '../../playback/playable.js'
import { infoHashIn, openFilm, queryOf, streamIn, type StremioHandler, trackersAmong } from './context.js'
import { FileIndexes, type Padding } from './file-indexes.js'

const createRequest = z.object({
  peerSearch: z.object({ sources: z.array(z.string()).default([]) }).nullish(),
  guessFileIdx: z
    .union([z.boolean(), z.object({ season: z.coerce.number().optional(), episode: z.coerce.number().optional() })])
    .nullish()
})

/** Stremio's core refuses an answer that lacks these. They describe its own engine, and mean nothing to ours. */
const ENGINE_SETTINGS = {
  appPath: '',
  cacheRoot: '',
  btMaxConnections: 0,
  btHandshakeTimeout: 0,
  btRequestTimeout: 0,
  btDownloadSpeedSoftLimit: 0,
  btDownloadSpeedHardLimit: 0,
  btMinPeersForStable: 0,
  remoteHttps: '',
  transcodeProfile: null,
  proxyStreamsEnabled: false
}
const ENGINE_OPTIONS = {
  connections: 0,
  growler: { flood: 0, pulse: 0 },
  handshakeTimeout: 0,
  path: '',
  peerSearch: { min: 0, max: 0, sources: [] },
  swarmCap: { maxSpeed: 0, minPeers: 0 },
  timeout: 0,
  tracker: true,
  virtual: true
}

export const settings: StremioHandler = ({ cache, request, response }) => {
  const values = { ...ENGINE_SETTINGS, serverVersion: `playhead-${packageVersion()}`, cacheSize: cache.size }
  response.json({ options: [], values, baseUrl: outerRoot(request, false).origin })
}

export const changeSettings: StremioHandler = () => {
  throw new HttpError(403, 'FORBIDDEN', 'Stremio cannot change settings; change them in playhead.')
}

export const create: StremioHandler = async ({ cache, request, response, params, signal }) => {
  const infoHash = infoHashIn(params)
  const { peerSearch, guessFileIdx } = validate(await readAnyJson(request, LIMITS.jsonBytes), createRequest, 'body')
  const handle = await cache.open(infoHash, trackersAmong(peerSearch?.sources ?? []), signal)
  await handle.torrent.ready({ signal })
  const wanted = guessFileIdx === true ? {} : guessFileIdx
  // The next request is for this file.
  if (wanted) handle.film(await handle.parts.get(FileIndexes).guess(wanted, signal)).watch()
  await sendJson(response, statsOf(handle))
}

/** It adds no torrent, and waits for nothing. Stremio takes null for one that is not there. */
export const stats: StremioHandler = async ({ cache, response, params, signal }) => {
  const handle = cache.find(infoHashIn(params), signal)
  if (!handle) return void response.json(null)
  if (params.fileIndex === undefined) return sendJson(response, statsOf(handle))
  const file = handle.parts.get(FileIndexes).known(streamIn(params).fileIdx)
  await sendJson(response, { ...statsOf(handle), ...streamStatsOf(file) })
}

/** Unlike the server's own streams, it selects nothing. Stremio keeps the position itself. */
export const stream: StremioHandler = async call => {
  const { request, response, params } = call
  const film = await openFilm(call, streamIn(params, queryOf(request)))
  await sendFile(request, response, film, {
    opened: () => film.play({ select: false }),
    served: span => film.served(span)
  })
}

/** It names no tracker, since the URL of one may hold the user's key. */
function statsOf({ torrent, parts }: TorrentHandle): object {
  const { peers, discovery, downloaded, uploaded, downloadRate, uploadRate } = torrent.stats()
  const indexes = parts.get(FileIndexes)
  return {
    infoHash: torrent.infoHash,
    name: torrent.name,
    files: LazyList.of(indexes.entries, describeEntry),
    guessedFileIdx: indexes.guessed && indexes.of(indexes.guessed),
    downloaded,
    uploaded,
    downloadSpeed: downloadRate,
    uploadSpeed: uploadRate,
    peers: peers.length,
    unchoked: peers.filter(peer => !peer.choking).length,
    queued: discovery.dialling,
    unique: discovery.known,
    connectionTries: discovery.connected + discovery.dialling + discovery.failed,
    swarmConnections: discovery.connected,
    swarmSize: discovery.known,
    swarmPaused: torrent.paused,
    peerSearchRunning: !torrent.paused,
    sources: [],
    opts: { ...ENGINE_OPTIONS, dht: discovery.dhtNodes !== undefined }
  }
}

function streamStatsOf(file: Playable | undefined): object {
  const streamProgress = file?.length ? file.verifiedBytes / file.length : 0
  return { streamName: file?.name ?? '', streamLen: file?.length ?? 0, streamProgress }
}

function describeEntry(entry: TorrentFile | Padding): object {
  const { offset, length } = entry
  const { name, path } = 'index' in entry ? entry : { name: String(length), path: `.pad/${length}` }
  return { name, path, length, offset }
}
