import { join } from 'node:path'
import { openStremio } from '../../../src/adapters/stremio/stremio.js'
import { onCleanup } from '../../support/cleanup.js'
import { type Ask, ask, startServer } from '../../support/http.js'
import { startSwarm } from '../../support/swarm.js'
import { tempDir } from '../../support/temp.js'
import type { TestTorrent } from '../../support/torrents.js'

/** Stremio's torrents cannot use a tracker on loopback, so they get their peers as if from `--peer`. */
export async function startStremio(contents: readonly TestTorrent[], more = {}) {
  const swarms = await Promise.all(contents.map(content => startSwarm(content)))
  const peers = swarms.flatMap(swarm => swarm.addresses)
  const dir = tempDir()
  const { client, server } = await startServer({ token: 'the-token', addOptions: { peers } }, { dir })
  const cacheDir = join(dir, 'stremio')
  const options = { host: '127.0.0.1', port: 0, allowedHosts: [], trustProxy: [], dir: cacheDir, cacheSize: 2 ** 30 }
  const { url, close } = await openStremio(server.app, { ...options, ...more })
  onCleanup(close)
  const get = (path: string, options: Ask = {}) => ask(url + path, options)
  const create = (hash: string, json = {}) => get(`${hash}/create`, { method: 'POST', json })
  return { client, app: server.app, swarms, dir, cacheDir, url, close, get, create }
}
