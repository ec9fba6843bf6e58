import type { Request, Router } from 'express'
import { eachSeedLimit, SEED_LIMITS } from '../../common/limits.js'
import type { AddOptions, Torrent } from '../../engine/index.js'
import type { Films } from '../../playback/films.js'
import type { RouteContext } from '../context.js'
import { folderInside } from '../download-folder.js'
import { findReadyTorrent, findTorrent, untilClosed } from '../lookup.js'
import { dispositionOf } from '../stream/file-headers.js'
import { readJson, readQuery, readTorrentFile, TORRENT_TYPE } from './input.js'
import * as requests from './requests.js'
import { limitFrom } from './settings-routes.js'
import type { ApiStats, NewTorrent, TorrentChanges, TorrentList } from './types.js'
import { detailsOf, summaryOf } from './views.js'

export function addTorrentRoutes(router: Router, context: RouteContext, films: Films, defaults: AddOptions): void {
  const { client } = context

  router
    .route('/torrents')
    .get((request, response) => {
      const { label: wanted = [] } = readQuery(request, requests.listQuery)
      const torrents = client.torrents.filter(({ annotations }) =>
        wanted.every(one => annotations.labels.includes(one))
      )
      response.json({ torrents: torrents.map(summaryOf) } satisfies TorrentList)
    })
    .post(async (request, response) => {
      const { source, folder, labels, queuePosition, seedRatio, seedTime, seedIdleTime, ...options } =
        await readNewTorrent(request)
      const dir = folder === undefined ? undefined : await folderInside(client, folder)
      const known = new Set(client.torrents)
      const signal = untilClosed(response)
      const torrent = await client.open(source, {
        ...defaults,
        ...options,
        dir,
        annotations: labels && { labels },
        allowPaths: false,
        signal
      })
      if (!known.has(torrent)) change(torrent, { queuePosition, seedRatio, seedTime, seedIdleTime })

      const links = context.links(request)
      response.status(known.has(torrent) ? 200 : 201).location(`${links.root}api/torrents/${torrent.infoHash}`)
      response.json(detailsOf(torrent, films, links))
    })

  router
    .route('/torrents/:infoHash')
    .get((request, response) => {
      response.json(detailsOf(findTorrent(client, request.params.infoHash), films, context.links(request)))
    })
    .patch(async (request, response) => {
      const changes = await readJson(request, requests.torrentChanges)
      const torrent = findTorrent(client, request.params.infoHash)
      change(torrent, changes)
      response.json(detailsOf(torrent, films, context.links(request)))
    })
    .delete(async (request, response) => {
      await findTorrent(client, request.params.infoHash).remove(readQuery(request, requests.removeQuery))
      response.status(204).end()
    })

  router.get('/torrents/:infoHash/stats', (request, response) => {
    response.json(findTorrent(client, request.params.infoHash).stats() satisfies ApiStats)
  })

  router.get('/torrents/:infoHash/torrent', async (request, response) => {
    const torrent = await findReadyTorrent(client, request.params.infoHash, untilClosed(response))
    response.set('Content-Disposition', dispositionOf(`${torrent.name}.torrent`, 'attachment'))
    response.type(TORRENT_TYPE).send(torrent.torrentFile())
  })

  router.post('/torrents/:infoHash/recheck', async (request, response) => {
    const torrent = findTorrent(client, request.params.infoHash)
    await torrent.recheck({ signal: untilClosed(response) })
    response.json(detailsOf(torrent, films, context.links(request)))
  })

  router.post('/torrents/:infoHash/fetch-missing', async (request, response) => {
    const torrent = findTorrent(client, request.params.infoHash)
    await torrent.fetchMissing({ signal: untilClosed(response) })
    response.json(detailsOf(torrent, films, context.links(request)))
  })

  router.post('/torrents/:infoHash/peers', async (request, response) => {
    const { address } = await readJson(request, requests.newPeer)
    findTorrent(client, request.params.infoHash).addPeer(address)
    response.status(204).end()
  })
}

async function readNewTorrent(request: Request): Promise<Omit<NewTorrent, 'source'> & { source: string | Uint8Array }> {
  const { label: labels, ...rest } = readQuery(request, requests.addQuery)
  const query = { ...rest, labels }
  if (request.is([TORRENT_TYPE, 'application/octet-stream']))
    return { ...query, source: await readTorrentFile(request) }
  return { ...query, ...(await readJson(request, requests.newTorrent)) }
}

function change(torrent: Torrent, changes: TorrentChanges): void {
  const { select, labels, order, readAhead, onlyAhead, paused, queuePosition } = changes
  // Only the selection can still be refused, so it goes first and a refusal changes nothing.
  if (select !== undefined) torrent.select(select)
  if (labels !== undefined) torrent.annotate({ labels })
  if (queuePosition !== undefined) torrent.setQueuePosition(queuePosition)
  if (SEED_LIMITS.some(name => changes[name] !== undefined))
    torrent.setSeedLimits(eachSeedLimit(name => limitFrom(changes[name])))
  if (order !== undefined) torrent.setOrder(order)
  if (readAhead !== undefined) torrent.setReadAhead(readAhead)
  if (onlyAhead !== undefined) torrent.setOnlyAhead(onlyAhead)
  if (paused === true) torrent.pause()
  if (paused === false) torrent.resume()
}
