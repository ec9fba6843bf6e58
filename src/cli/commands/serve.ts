import type { Client } from '../../engine/index.js'
import type { Command, Invocation } from '../command.js'
import { serveDlna } from '../daemon/dlna.js'
import { unknownVariables } from '../daemon/environment.js'
import { Log, logChanges, logOutcomes } from '../daemon/log.js'
import {
  DAEMON_FLAGS,
  DAEMON_GROUPS,
  daemonFlags,
  defaultDownloadDir,
  layeredSettings,
  limitOptions
} from '../daemon/settings.js'
import { startTorrServer } from '../daemon/torrserver.js'
import { WatchFolder } from '../daemon/watch-folder.js'
import { addOptions, storageFlags } from '../flags/client-flags.js'
import { commonFlags } from '../flags/common-flags.js'
import { serverFlags } from '../flags/server-flags.js'
import { openClient } from '../open-client.js'
import { explainSignIn, listen, openServer } from '../open-server.js'
import { output } from '../terminal/output.js'
import { count } from '../terminal/text.js'

export const command: Command = {
  operands: {},
  groups: DAEMON_GROUPS,
  examples: [
    'playhead serve --dir ~/Videos --watch ~/Downloads',
    'playhead serve --host 0.0.0.0               for other devices too, with a token',
    'playhead serve --dlna                       for televisions on the local network',
    'PLAYHEAD_UPLOAD_LIMIT=2M playhead serve     any flag can be a variable, or a line of the config file'
  ],

  async run(commandLine) {
    const stopped = commandLine.runsUntilStopped()
    const settings = await layeredSettings(commandLine.settings, process.env)
    const invocation = { ...commandLine, settings }
    output.quiet = settings.get(commonFlags.quiet)
    output.verbose = settings.get(commonFlags.verbose)
    const log = new Log()
    log.secret = settings.get(serverFlags.token)
    for (const name of unknownVariables(process.env, DAEMON_FLAGS))
      log.warn(`${name} is not a setting, and is ignored.`)

    const dir = settings.get(storageFlags.dir) ?? (await defaultDownloadDir(process.env))
    const client = openClient(invocation, { ...limitOptions(settings), dir, remember: true })
    const server = openServer(client, invocation, { addOptions: addOptions(settings) })
    logOutcomes(client, log)
    const watcher = await prepareWatching(client, invocation, log)

    // Even with no torrent, so that a busy port or a bad blocklist is reported at the start.
    await client.listen()
    // Before serving, or a player that outlasted a restart would be told that its torrent is gone.
    const restored = await client.restore()
    logChanges(client, log, invocation.signal)
    const url = await listen(server, invocation)
    log.secret = server.token
    await startTorrServer(server, invocation, dir, log)
    output.print(url)
    log.info(`Serving ${count(restored.length, 'torrent')} at ${url}; new downloads go to ${dir}`)
    explainSignIn(server, client, invocation)
    await serveDlna(server, invocation, log)

    invocation.defer(() => log.info('Stopping: saving state and telling the trackers'))
    await (watcher?.run(invocation.signal) ?? stopped)
  }
}

async function prepareWatching(
  client: Client,
  { settings, signal }: Invocation,
  log: Log
): Promise<WatchFolder | undefined> {
  const folder = settings.get(daemonFlags.watch)
  if (folder === undefined) return undefined
  const watcher = new WatchFolder(folder, {
    add: path => client.open(path, { ...addOptions(settings), signal }),
    warn: message => log.warn(message)
  })
  await watcher.prepare()
  return watcher
}
