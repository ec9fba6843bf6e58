import { join } from 'node:path'
import type { PlayheadServer } from '../../http/index.js'
import type { Invocation } from '../command.js'
import { addOptions } from '../flags/client-flags.js'
import { type FlagGroup, value } from '../flags/flag.js'
import * as parse from '../flags/parsers.js'
import { serverFlags } from '../flags/server-flags.js'
import type { Log } from './log.js'

const torrServerFlags = {
  port: value('--torrserver <port>', "speak TorrServer's API on this port, for Lampa, TorrServe and Kodi", parse.port),
  password: {
    ...value('--torrserver-password <text>', 'make those apps sign in with this (default: --token)', parse.text),
    secret: true
  }
}

export const torrServerGroup: FlagGroup = { title: 'Television apps', flags: torrServerFlags }

/** Does nothing unless it was asked for. `server` must be listening, since only then is its token known. */
export async function startTorrServer(
  server: PlayheadServer,
  invocation: Invocation,
  downloadDir: string,
  log: Log
): Promise<void> {
  const { settings } = invocation
  const port = settings.get(torrServerFlags.port)
  if (port === undefined) return

  const password = settings.get(torrServerFlags.password) ?? settings.get(serverFlags.token)
  const { openTorrServer } = await import('../../adapters/torrserver/torrserver.js')
  const torrServer = await openTorrServer(server, {
    port,
    host: settings.get(serverFlags.host) ?? '127.0.0.1',
    password,
    allowedHosts: settings.get(serverFlags.allowedHosts),
    trustProxy: settings.get(serverFlags.trustProxy),
    dir: join(downloadDir, 'playhead-apps'),
    addOptions: addOptions(settings)
  })
  invocation.defer(() => torrServer.close())

  const who =
    password === undefined
      ? 'any app or web page that can reach it may add and play torrents, until you set --torrserver-password'
      : 'apps must sign in'
  log.info(`TorrServer's API is at ${torrServer.url}; ${who}`)
}
