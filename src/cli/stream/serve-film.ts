import { setImmediate } from 'node:timers/promises'
import type { CastTarget } from '../../app/cast/target.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { formatTime } from '../../common/clock-time.js'
import { printable } from '../../common/printable.js'
import type { Client, Torrent } from '../../engine/index.js'
import type { Server } from '../../http/server.js'
import type { Invocation } from '../command.js'
import { UsageError } from '../errors.js'
import type { Player } from '../players/find-player.js'
import { output } from '../terminal/output.js'
import { chooseFiles, type Choice } from './choose-files.js'
import { castFlags, fileFlags, playerChoices, playerFlags } from './flags.js'
import { untilIdle, untilFailed } from './until.js'

export interface ServeOptions {
  client: Client
  torrent: Torrent
  player: Player | undefined
  /** Plays in place of a player. */
  castTarget?: CastTarget
  /** Whether it goes on where the viewer left off. The default is to do so for what playhead can start at a place. */
  resumes?: boolean
  /** Says what to do with the URL, which has just been printed. */
  explain?: () => void
}

interface ChoiceOptions {
  resumes: boolean
  /** Of several films, it plays one after another, and not the largest alone. */
  playsCollection?: boolean
}

/** Finds the player that the flags name, so that a missing one is reported before anything is downloaded. */
export async function preparePlayer({ settings, passedArguments }: Invocation): Promise<Player | undefined> {
  const { vlc, mpv, iina, browser, player } = playerFlags
  settings.allowOneOf(...playerChoices)
  if (passedArguments.length > 0 && ![vlc, mpv, iina, player].some(flag => settings.has(flag))) {
    throw new UsageError('The arguments after -- are for a player; add --vlc, --mpv, --iina or --player.')
  }
  if (!playerChoices.some(flag => settings.has(flag))) return undefined

  const { findBrowser, findCommand, findKnownPlayer } = await import('../players/find-player.js')
  const commandLine = settings.get(player)
  if (commandLine !== undefined) return findCommand(commandLine)
  if (settings.get(browser)) return findBrowser()
  return findKnownPlayer(settings.get(vlc) ? 'vlc' : settings.get(iina) ? 'iina' : 'mpv')
}

/** Finds the television that --cast asks for. */
export async function prepareCastTarget(invocation: Invocation): Promise<CastTarget | undefined> {
  const name = invocation.settings.get(castFlags.cast)
  if (name === undefined) return undefined
  return (await import('./cast.js')).chooseTarget(name, invocation)
}

/** Listens, and starts on the files that are chosen, for a torrent that was opened with nothing selected. */
export async function startServing(
  { client, torrent }: Pick<ServeOptions, 'client' | 'torrent'>,
  options: ChoiceOptions,
  invocation: Invocation
): Promise<{ server: Server; handle: TorrentHandle; choice: Promise<Choice | undefined> }> {
  const { settings } = invocation
  // Loading the server keeps this thread busy. Do it while waiting for trackers and peers, and in steps, so that
  // an announce that is ready to leave waits for one of its large packages at most.
  await untilIdle()
  await import('mime-types')
  await import('express')
  const { listen, openServer } = await import('../open-server.js')
  const { order, readAhead, onlyAhead } = settings.options('torrent')
  const server = openServer(client, invocation, { addOptions: { order, readAhead, onlyAhead } })
  for (const path of settings.get(playerFlags.subtitles)) await server.addSubtitles(torrent, path)

  const handle = server.app.handleOf(torrent)
  const choice = startOnChoice(handle, server, invocation, options)
  await listen(server, invocation)
  return { server, handle, choice }
}

/** Serves such a torrent until a signal comes or the player ends. */
export async function serveFilm(options: ServeOptions, invocation: Invocation): Promise<void> {
  const { client, torrent, player, castTarget } = options
  const { settings } = invocation
  const stopped = invocation.runsUntilStopped()
  const canSeek = castTarget !== undefined || (player !== undefined && player.kind !== 'other')
  const resumes = (options.resumes ?? canSeek) && !settings.get(playerFlags.fromStart)
  const { server, handle, choice } = await startServing(options, { resumes }, invocation)
  const { explainSignIn, signInUrl } = await import('../open-server.js')
  const url = settings.get(fileFlags.all) ? server.links().playlist(torrent) : server.links().main(torrent)
  output.print(url)
  explainSignIn(server, client, invocation)
  options.explain?.()

  async function play(): Promise<void> {
    if (player?.kind === 'browser') {
      const { openBrowser } = await import('../players/launch.js')
      openBrowser(player, signInUrl(server)).catch(() => {
        output.warn(`${player.name} could not open a browser; open the URL yourself.`)
      })
    }
    const chosen = await choice
    if (!chosen) return stopped
    if (resumes) await sayWhere(handle, chosen, canSeek)
    if (castTarget) {
      const { castChoice } = await import('./cast.js')
      await castChoice(castTarget, { app: server.app, torrent, choice: chosen }, invocation)
    } else if (player && player.kind !== 'browser') {
      await handle.subtitles.untilListed(chosen.main, invocation.signal)
      const { playChoice } = await import('./play-choice.js')
      await playChoice(player, { server, handle, choice: chosen }, invocation)
    } else return stopped
    if (!settings.get(playerFlags.quit)) await stopped
  }

  async function display(): Promise<void> {
    if (!output.quiet) {
      await untilIdle()
      const { showStream } = await import('../status/show.js')
      const hint =
        player || castTarget || options.explain
          ? 'Ctrl-C stops.'
          : 'Open the URL in a player or a browser. Ctrl-C stops.'
      const status = showStream(handle.contents, invocation, hint)
      status.follow((await choice)?.main)
    }
    await untilFailed(torrent)
  }

  await Promise.race([play(), display()])
}

async function sayWhere({ positions }: TorrentHandle, { main, isResumed }: Choice, canSeek: boolean): Promise<void> {
  const time = (await positions.get(main.index))?.time ?? 0
  if (time === 0 && !isResumed) return
  const place = time === 0 ? '' : `${canSeek ? '' : ', which was left'} at ${formatTime(time)}`
  output.note(`Going on with ${printable(main.name)}${place}; --from-start starts over.`)
}

/** Gives undefined if the torrent is removed on the web page first, which is no reason to stop serving the page. */
function startOnChoice(
  handle: TorrentHandle,
  server: Server,
  invocation: Invocation,
  { resumes, playsCollection }: ChoiceOptions
): Promise<Choice | undefined> {
  const { torrent, contents } = handle
  const choice = chooseFiles(contents, invocation, resumes ? handle : undefined, playsCollection)
  const main = choice.then(({ main }) => ({ torrent, fileIndex: main.index }))
  server.setMain(main)

  // The server is told first, and requests the head and the tail. The rest of the selection queues behind them.
  const started = main.then(async () => {
    const chosen = await choice
    await setImmediate()
    await handle.change({ select: chosen.selected.map(file => file.index) })
    return chosen
  })
  const outcome = started.catch((error: unknown) => {
    if (torrent.state === 'closed') return undefined
    throw error
  })
  // It is awaited once the server listens. Until then, a failure must not count as unhandled.
  outcome.catch(() => undefined)
  return outcome
}
