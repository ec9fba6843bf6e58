// A click with no daemon: this process downloads and serves, for as long as something is watching.
import { subscribe } from 'node:diagnostics_channel'
import { EventEmitter } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { Use } from '../../app/use.js'
import { isObject } from '../../common/guards.js'
import type { Client, Torrent } from '../../engine/index.js'
import { isWatchable } from '../../media/file-names.js'
import type { Invocation } from '../command.js'
import { findBrowser, type Player } from '../players/find-player.js'
import { openBrowser } from '../players/launch.js'
import { troubleOf, troubleText } from '../status/phrases.js'
import { startServing } from '../stream/serve-film.js'
import { untilFailed } from '../stream/until.js'
import { type Click, clickFlags } from './click.js'
import { type FirstClick, STILL_PLAYING_MS } from './first-click.js'
import { failWithoutData, type Wait } from './first-data.js'
import { showFailure } from './notify.js'

const POLL_MS = 250
const AFTER_PLAYER_MS = 4 * STILL_PLAYING_MS

export async function playHere(
  client: Client,
  { source, player }: Click,
  first: FirstClick | undefined,
  invocation: Invocation
): Promise<void> {
  const { settings, signal } = invocation
  const options = { ...settings.options('torrent'), publicOnly: settings.get(clickFlags.publicOnly), signal }
  const torrent = await client.open(source, { ...options, allowPaths: false, mayFallBack: true, select: 'none' })
  const use = useOfServers()
  const choosing = { resumes: player.kind !== 'other', playsCollection: true }
  const { server, handle, choice } = await startServing({ client, torrent }, choosing, invocation)
  await first?.announce(server.links().root)
  showWhenBlocked(torrent)

  // The page says what it is waiting for, and goes on for as long as the user cares to.
  let isOnPage = false
  async function showPage(browser: Player, view = ''): Promise<void> {
    isOnPage = true
    const { signInUrl } = await import('../open-server.js')
    const closed = untilUnused(use, 1000 * settings.get(clickFlags.timeout), signal)
    await Promise.race([closed, openBrowser(browser, signInUrl(server) + view).then(() => closed)])
  }

  async function play(): Promise<void> {
    const chosen = await choice
    if (!chosen) return
    // Whatever is not to be watched can be saved from the page.
    if (!chosen.main.packing && !isWatchable(chosen.main)) return showPage(findBrowser(), `#/${torrent.infoHash}`)
    await handle.subtitles.untilListed(chosen.main, signal)
    const { playChoice } = await import('../stream/play-choice.js')
    await playChoice(player, { server, handle, choice: chosen }, invocation)
    await untilUnused(use, AFTER_PLAYER_MS, signal)
  }

  await Promise.race([
    player.kind === 'browser' ? showPage(player) : play(),
    untilFailed(torrent),
    failWithoutData(() => (isOnPage ? undefined : waitOf(torrent)), invocation)
  ])
}

function waitOf(torrent: Torrent): Wait | undefined {
  const stats = torrent.stats()
  if (stats.downloaded > 0 || torrent.files.some(file => file.verifiedBytes > 0)) return undefined
  const trouble = troubleOf(stats)
  return {
    name: torrent.name,
    isChecking: stats.state === 'checking',
    reason: trouble ? troubleText(trouble) : ''
  }
}

/** As by a full disk. The player only stalls, and goes on once that is mended. */
function showWhenBlocked(torrent: Torrent): void {
  let shown: string | undefined
  torrent.on('state', state => {
    const problem = state === 'blocked' ? torrent.stats().problem : undefined
    if (problem !== undefined && problem !== shown) void showFailure((shown = problem))
  })
}

/** Of every server in this process, so that a cast from the page counts too. */
function useOfServers(): Use {
  const use = new Use()
  subscribe('http.server.request.start', message => {
    if (!isObject(message) || !(message.response instanceof EventEmitter)) return
    const request = new AbortController()
    use.lastsUntil(request.signal)
    message.response.once('close', () => request.abort())
  })
  return use
}

/** A machine that has slept has not been idle, so this counts its own looks, and not the clock. */
async function untilUnused(use: Use, milliseconds: number, signal: AbortSignal): Promise<void> {
  for (let idle = 0; idle < milliseconds; idle = Math.min(idle + POLL_MS, use.idleMs))
    await sleep(POLL_MS, undefined, { signal })
}
