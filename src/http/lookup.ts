import type { ServerResponse } from 'node:http'
import { PlayheadError } from '../common/errors.js'
import type { Client, Torrent, TorrentFile } from '../engine/index.js'
import type { Playable } from '../playback/playable.js'
import type { RouteContext } from './context.js'

export interface FoundFile {
  torrent: Torrent
  file: Playable
}

const closeSignals = new WeakMap<ServerResponse, AbortSignal>()

/** Aborted once the response has ended or its reader has left. */
export function untilClosed(response: ServerResponse): AbortSignal {
  const { socket } = response.req
  if (response.closed || socket.destroyed) return AbortSignal.abort()

  let signal = closeSignals.get(response)
  if (!signal) {
    const controller = new AbortController()
    const abort = (): void => {
      socket.off('close', abort)
      controller.abort()
    }
    response.once('close', abort)
    // A queued pipelined response gets no event when the socket closes.
    if (!response.socket) socket.once('close', abort)
    signal = controller.signal
    closeSignals.set(response, signal)
  }
  return signal
}

export function findTorrent(client: Client, infoHash: string): Torrent {
  const torrent = client.get(infoHash.toLowerCase())
  if (!torrent) throw new PlayheadError('NOT_FOUND', 'There is no torrent with that hash here; add it first.')
  return torrent
}

/** Waits for the metadata. */
export async function findReadyTorrent(client: Client, infoHash: string, signal: AbortSignal): Promise<Torrent> {
  const torrent = findTorrent(client, infoHash)
  await torrent.ready({ signal })
  return torrent
}

/** Waits for the metadata. `params` are those of a route with `:infoHash` and `:fileIndex`. */
export async function findFile(
  client: Client,
  params: { infoHash: string; fileIndex: string },
  signal: AbortSignal
): Promise<{ torrent: Torrent; file: TorrentFile }> {
  const torrent = await findReadyTorrent(client, params.infoHash, signal)
  return { torrent, file: fileAt(torrent, params.fileIndex) }
}

/** As `findFile`, but the index may also be that of a film in an archive or on a disc. */
export async function findPlayable(
  { client, films }: RouteContext,
  { infoHash, fileIndex }: { infoHash: string; fileIndex: string },
  signal: AbortSignal
): Promise<FoundFile> {
  const torrent = findTorrent(client, infoHash)
  const index = /^\d+$/.test(fileIndex) ? Number(fileIndex) : NaN
  return { torrent, file: await films.playableAt(torrent, index, { signal }) }
}

export function fileAt(torrent: Torrent, index: string | number): TorrentFile {
  const file = /^\d+$/.test(String(index)) ? torrent.files[Number(index)] : undefined
  if (file) return file
  throw new PlayheadError('NOT_FOUND', `The torrent has no such file; they run from 0 to ${torrent.files.length - 1}.`)
}
