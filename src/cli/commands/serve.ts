import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { App } from '../../app/app.js'
import { CompletionCommand, isProgram } from '../../app/completion-command.js'
import { homeFolder } from '../../common/user-folders.js'
import { whyUnwritable } from '../../engine/index.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import type { Command, Invocation } from '../command.js'
import { explainWebDav, serveDlna, startStremio, startTorrServer } from '../daemon/adapters.js'
import { saveAddress } from '../daemon/address.js'
import { Log, logChanges, logEvents } from '../daemon/log.js'
import { WatchFolder } from '../daemon/watch-folder.js'
import { UsageError } from '../errors.js'
import { openClient } from '../open-client.js'
import { explainSignIn, listen, openServer } from '../open-server.js'
import { unknownVariables, withAllSources } from '../settings/sources.js'
import { output } from '../terminal/output.js'
import { count } from '../terminal/text.js'

export const command: Command = {
  operands: {},
  groups: Object.values(GROUPS).filter(group => group !== GROUPS.general),
  examples: [
    'playhead serve --dir ~/Videos --watch ~/Downloads',
    'playhead serve --host 0.0.0.0               for other devices too, with a token',
    'playhead serve --dlna                       for televisions on the local network',
    'PLAYHEAD_UPLOAD_LIMIT=2M playhead serve     any flag can be a variable, or a line of the config file'
  ],

  async run(commandLine) {
    const stopped = commandLine.runsUntilStopped()
    const settings = await withAllSources(commandLine.settings, process.env)
    const invocation = { ...commandLine, settings }
    output.quiet = settings.get(SETTINGS.quiet)
    output.verbose = settings.get(SETTINGS.verbose)
    const log = new Log()
    log.secret = settings.get(SETTINGS.token) || undefined
    for (const name of unknownVariables(process.env)) log.warn(`${name} is not a setting, and is ignored.`)

    const dir = settings.get(SETTINGS.dir) ?? (await defaultDownloadDir(process.env))
    const client = openClient(invocation, { dir, remember: true })
    const server = openServer(client, invocation, { addOptions: settings.options('torrent') })
    logEvents(client, log)
    await prepareCompletion(server.app, invocation)
    const watcher = await prepareWatching(server.app, invocation, log)

    // It can still seed, and the disk may come later.
    const reason = client.dir && (await whyUnwritable(dir))
    if (reason) log.warn(`Cannot write to ${dir} because ${reason}; downloads will wait until that is mended.`)

    // Even with no torrent, so that a busy port or a bad blocklist is reported at the start.
    await client.listen()
    // Before serving, or a player that outlasted a restart would be told that its torrent is gone.
    const restored = await client.restore()
    logChanges(client, log, invocation.signal)
    const url = await listen(server, invocation)
    log.secret = server.token
    await startTorrServer(server, invocation, dir, log)
    await startStremio(server, invocation, dir, log)
    await saveAddress(client, url, settings.get(SETTINGS.host))
    output.print(url)
    log.info(`Serving ${count(restored.length, 'torrent')} at ${url}; new downloads go to ${dir}`)
    explainSignIn(server, client, invocation)
    explainWebDav(server, log)
    await serveDlna(server, invocation, log)

    invocation.defer(() => log.info('Stopping: saving state and telling the trackers'))
    await (watcher?.run(invocation.signal) ?? stopped)
  }
}

async function prepareCompletion(app: App, { settings, signal }: Invocation): Promise<void> {
  const program = settings.get(SETTINGS.onComplete)
  if (program === undefined) return
  if (!(await isProgram(program)))
    throw new UsageError(
      `--on-complete needs the path of an executable file, with no arguments, and ${program} is none.`
    )
  await CompletionCommand.start(app, program, signal)
}

async function prepareWatching(app: App, { settings, signal }: Invocation, log: Log): Promise<WatchFolder | undefined> {
  const folder = settings.get(SETTINGS.watch)
  if (folder === undefined) return undefined
  const watcher = new WatchFolder(folder, {
    add: path => app.add(path, { allowPaths: true, signal }).then(({ notice }) => notice && log.info(notice)),
    warn: message => log.warn(message)
  })
  await watcher.prepare()
  return watcher
}

/** A folder of its own among the user's downloads, so that no torrent can claim a file that is already there. */
export async function defaultDownloadDir(variables: NodeJS.ProcessEnv): Promise<string> {
  const home = homeFolder()
  // Linux desktops name the folder in the user's language.
  const userDirs = join(variables.XDG_CONFIG_HOME || join(home, '.config'), 'user-dirs.dirs')
  const text = await readFile(userDirs, 'utf8').catch(() => '')
  const named = /^XDG_DOWNLOAD_DIR="((?:\$HOME|\/).*)"/m.exec(text)?.[1]?.replace('$HOME', () => home)
  return join(named ?? join(home, 'Downloads'), 'playhead')
}
