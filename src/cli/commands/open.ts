import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { isString } from '../../common/guards.js'
import { isWebUrl } from '../../common/links.js'
import { toggle } from '../../settings/entry.js'
import { SETTINGS } from '../../settings/table.js'
import type { Command, Invocation } from '../command.js'
import { findDaemon } from '../daemon/address.js'
import { CLICK_GROUPS, CLICK_SETTINGS, clickedSource, clickFlags, preferredPlayer } from '../desktop/click.js'
import { FirstClick } from '../desktop/first-click.js'
import { describeError } from '../errors.js'
import { openClient, printWarnings } from '../open-client.js'
import { ownCommand } from '../own-command.js'
import { withShared } from '../settings/sources.js'

const detach = toggle('--detach', 'go on in the background')

export const command: Command = {
  operands: { '<link...>': 'a magnet link, or a .torrent file' },
  // It reads the config file itself, so that a mistake there is shown like any other failure.
  groups: [...CLICK_GROUPS, { title: 'Clicks', flags: { detach } }],
  examples: ["playhead open 'magnet:?xt=urn:btih:...'", 'playhead open --vlc film.torrent'],

  async run(invocation) {
    const { settings, signal, defer } = invocation
    let failure: string | undefined
    // Deferred first, so that it is shown once all else has been closed.
    defer(async () => {
      if (failure !== undefined) await (await import('../desktop/notify.js')).showFailure(failure)
    })
    try {
      if (settings.get(detach)) await startAgainDetached()
      else await open({ ...invocation, settings: await withShared(settings, [], process.env, CLICK_SETTINGS) })
    } catch (error) {
      if (!signal.aborted) failure = describeError(error)
      throw error
    }
  }
}

async function open(invocation: Invocation): Promise<void> {
  const { settings, operands, signal, defer } = invocation
  void invocation.runsUntilStopped()
  const click = { source: await clickedSource(operands), player: await preferredPlayer(invocation) }
  let first: FirstClick | undefined
  // After the client has closed, since until then the next click could not have the files.
  defer(() => first?.release())
  const client = openClient(invocation)
  printWarnings(client)

  const token = settings.get(SETTINGS.token) || undefined
  let daemon = await findDaemon(client, token)
  // A URL may be good for one download only, so it is not fetched just for its hash.
  if (!daemon && !(isString(click.source) && isWebUrl(click.source))) {
    const publicOnly = settings.get(clickFlags.publicOnly)
    const { infoHash = '' } = await client.prepare(click.source, { allowPaths: false, publicOnly, signal })
    first = new FirstClick(client.stateDir, infoHash)
    daemon = await first.takeOrJoin(token, signal)
  }
  if (daemon) return (await import('../desktop/play-through-daemon.js')).playThroughDaemon(daemon, click, invocation)
  return (await import('../desktop/play-here.js')).playHere(client, click, first, invocation)
}

/** Windows gives a console program a window for as long as it runs, unless it is started like this. */
async function startAgainDetached(): Promise<void> {
  const [program, ...args] = ownCommand()
  const given = process.argv.slice(2)
  const rest = given.filter((arg, place) => arg !== detach.spec || given.slice(0, place).includes('--'))
  await once(spawn(program, [...args, ...rest], { detached: true, stdio: 'ignore' }), 'spawn')
}
