// mpv and Chromium as viewers of a real film. Each is up before the client starts, and is judged by the film's clock alone.
import { setTimeout as sleep } from 'node:timers/promises'
import { Mpv } from '../../test/support/players.js'
import { TIMEOUT_S, clock, type Waits } from '../streaming/player.js'

/** The clock must have run this far, since a player shows the place that it seeks before it has got there. */
const MOVED_S = 0.2
/** Less than this is the jitter of asking. */
const MIN_STALL_S = 0.15
const POLL_MS = 20

export interface RealPlayer {
  open(url: string): Promise<unknown>
  seek(seconds: number): Promise<unknown>
  /** In seconds. It is no number before the film has loaded, or during a seek. */
  position(): Promise<unknown>
}

async function startMpv(): Promise<RealPlayer> {
  // mpv would otherwise give up on a slow client, and the wait would go unmeasured.
  const mpv = await Mpv.start(['--network-timeout=0'])
  return {
    open: url => mpv.command('loadfile', url),
    seek: seconds => mpv.command('seek', seconds, 'absolute+exact'),
    position: async () => (await mpv.property('seeking')) === false && mpv.property('time-pos')
  }
}

/** A client without a page of its own gets a bare video element, which plays E-AC-3 as silence. */
async function startPage(hasPage: boolean): Promise<RealPlayer> {
  const { launchBrowser } = await import('../../test/support/browser.js')
  const page = await (await launchBrowser()).newPage()
  if (process.env.BENCH_VERBOSE) {
    page.on('request', request => console.error(clock().toFixed(2), 'asked', request.url()))
    page.on('requestfinished', request => console.error(clock().toFixed(2), 'got', request.url()))
  }
  const atOnce = { waitUntil: 'commit' } as const
  const video = "document.querySelector('video')"
  return {
    async open(url) {
      if (hasPage) await page.goto(url, atOnce)
      else await page.setContent(`<video autoplay src="${url}"></video>`, atOnce)
    },
    seek: seconds => page.evaluate(`${video}.currentTime = ${seconds}`),
    // It fails while the page is navigating.
    position: () => page.evaluate(`${video}?.seeking === false && ${video}.currentTime`).catch(() => undefined)
  }
}

export const PLAYERS = { mpv: startMpv, page: startPage }

/** When the film's clock began to run from `from`, and how much time it lost over the next `dwell` seconds. */
async function play(player: RealPlayer, from: number, dwell: number): Promise<{ movedAt: number; stalled: number }> {
  /** When the clock would have started, had it run evenly to this many seconds past `from`. */
  async function startedAt(mark: number): Promise<number> {
    const giveUpAt = clock() + TIMEOUT_S + dwell
    while (clock() < giveUpAt) {
      const position = await player.position()
      const played = typeof position === 'number' ? position - from : NaN
      if (played >= mark && played < mark + 1) return clock() - played
      await sleep(POLL_MS)
    }
    throw new Error(`the picture did not reach ${Math.round(from + mark)} s`)
  }
  const movedAt = await startedAt(MOVED_S)
  const lost = (await startedAt(dwell)) - movedAt
  return { movedAt, stalled: lost < MIN_STALL_S ? 0 : lost }
}

/** Plays `dwell` seconds of an opened film from the start, and from each of `times`. */
export async function watchWith(
  player: RealPlayer,
  times: readonly number[],
  dwell: number,
  launchedAt: number
): Promise<Omit<Waits, 'buffered'>> {
  const opening = await play(player, 0, dwell)
  const seeks: number[] = []
  let { stalled } = opening
  for (const time of times) {
    const askedAt = clock()
    await player.seek(time)
    const played = await play(player, time, dwell)
    seeks.push(played.movedAt - askedAt)
    stalled += played.stalled
  }
  return { start: opening.movedAt - launchedAt, seeks, stalled }
}
