import { check } from '../../common/check.js'
import { PlayheadError } from '../../common/errors.js'
import * as kind from '../../common/kinds.js'
import type { CreatedTorrent, CreateOptions } from '../../metainfo/create.js'
import { describeTorrent, type TorrentInfo } from '../../metainfo/describe.js'
import type { ParsedTorrent } from '../../metainfo/parsed-torrent.js'
import { resolveSource } from '../../metainfo/source.js'
import { Net } from '../../net/net.js'
import type { RouteOptions } from '../../net/route.js'
import { checkAbortable, readSource } from '../arguments.js'
import type { Abortable } from '../options.js'

/** Describes a torrent without joining its swarm. Gives undefined for a link whose metadata only peers have. */
export async function inspectTorrent(
  source: string | Uint8Array | ParsedTorrent,
  options: Abortable & RouteOptions = {}
): Promise<TorrentInfo | undefined> {
  const input = readSource(source)
  checkAbortable(options)
  const net = new Net(options)
  try {
    const { metainfo } = await resolveSource(input, { signal: options.signal, http: net.http })
    return metainfo && describeTorrent(metainfo)
  } catch (cause) {
    const { problem } = net.route
    const isRoute = problem && cause instanceof PlayheadError && cause.code === 'FETCH_FAILED'
    throw isRoute ? new PlayheadError('ROUTE_DOWN', problem, { cause }) : cause
  } finally {
    net.close()
  }
}

/** Hashes a file or folder into a .torrent. */
export async function createTorrent(path: string, options: CreateOptions = {}): Promise<CreatedTorrent> {
  check('The path', kind.path, path)
  checkAbortable(options)
  const creator = await import('../../metainfo/create.js')
  return creator.createTorrent(path, options)
}
