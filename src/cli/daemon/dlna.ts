import type { Server } from '../../http/server.js'
import { SETTINGS } from '../../settings/table.js'
import type { Invocation } from '../command.js'
import { networkChoice } from '../settings/settings.js'
import type { Log } from './log.js'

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
