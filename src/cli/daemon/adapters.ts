import { join } from 'node:path'
import type { Server } from '../../http/server.js'
import { SETTINGS } from '../../settings/table.js'
import type { Invocation } from '../command.js'
import { networkChoice } from '../settings/settings.js'
import { isTerminal } from '../terminal/output.js'
import type { Log } from './log.js'

/** Does nothing unless it was asked for. `server` must be listening, since only then is its token known. */
export async function startTorrServer(
  server: Server,
  invocation: Invocation,
  downloadDir: string,
  log: Log
): Promise<void> {
  const { settings } = invocation
  const port = settings.get(SETTINGS.torrServerPort)
  if (port === undefined) return

  const password = settings.get(SETTINGS.torrServerPassword) ?? (settings.get(SETTINGS.token) || undefined)
  const { openTorrServer } = await import('../../adapters/torrserver/torrserver.js')
  const torrServer = await openTorrServer(server.app, {
    ...settings.options('listen'),
    port,
    host: settings.get(SETTINGS.host),
    password,
    token: server.token,
    allowedHosts: settings.get(SETTINGS.allowedHosts),
    trustProxy: settings.get(SETTINGS.trustProxy),
    dir: join(downloadDir, 'playhead-apps')
  })
  invocation.defer(() => torrServer.close())

  const who =
    password === undefined
      ? 'any app or web page that can reach it may add and play torrents, until you set --torrserver-password'
      : 'apps must sign in'
  log.info(`TorrServer's API is at ${torrServer.url}; ${who}`)
}

/** Does nothing unless it was asked for. */
export async function startStremio(
  server: Server,
  { settings, defer }: Invocation,
  downloadDir: string,
  log: Log
): Promise<void> {
  const port = settings.get(SETTINGS.stremioPort)
  if (port === undefined) return

  const { openStremio } = await import('../../adapters/stremio/stremio.js')
  const stremio = await openStremio(server.app, {
    ...settings.options('listen'),
    port,
    host: settings.get(SETTINGS.host),
    allowedHosts: settings.get(SETTINGS.allowedHosts),
    trustProxy: settings.get(SETTINGS.trustProxy),
    dir: join(downloadDir, 'playhead-stremio'),
    cacheSize: settings.get(SETTINGS.cacheSize)
  })
  defer(() => stremio.close())
  log.info(
    `Stremio's streaming server is at ${stremio.url}; it has no sign-in, so any local app or web page that can reach it may play torrents`
  )
}

/** Only a terminal is shown the password itself. */
export function explainWebDav(server: Server, log: Log): void {
  const password = server.readOnlyPassword
  const where = `Kodi and file managers can open ${server.links().root}dav/ over WebDAV`
  if (password === undefined) log.info(where)
  else if (isTerminal) log.info(`${where}, with any user name and the read-only password ${password}`)
  else log.info(`${where}, with the read-only password that is in the web page's Settings`)
}

/** Starts the media server if the settings ask for it. */
export async function serveDlna(server: Server, { settings, defer }: Invocation, log: Log): Promise<void> {
  if (!settings.get(SETTINGS.dlna)) return
  const { MediaServer } = await import('../../adapters/dlna/server/media-server.js')
  const mediaServer = await MediaServer.start(server.app, {
    networks: networkChoice(settings),
    port: settings.get(SETTINGS.dlnaPort),
    appeared: (name, network, host) => log.info(`Televisions on ${network.name} find "${name}" at ${host}`)
  })
  defer(() => mediaServer.close())
  log.info(
    'DLNA has no sign-in: any device on the local network can browse and play every torrent, and do nothing else. ' +
      'The page and the API stay where --host put them.'
  )
}
