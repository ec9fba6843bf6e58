import { launchBrowser, openPage } from '../../test/support/browser.js'
import { Mpv } from '../../test/support/players.js'
import { DURATION } from './film.js'

/** A film that is playing. Places are shares of it. */
export interface Viewer {
  point(share: number): Promise<void>
  /** Resolves once the film plays on from there. */
  seek(share: number): Promise<void>
}

/** The web page, with a real pointer on its timeline. */
export async function pageViewer(url: string): Promise<Viewer> {
  const { page } = await openPage(await launchBrowser(), new URL('/', url).href, { bypassCSP: true })
  const untilPlaying = (from: number): Promise<unknown> =>
    page.waitForFunction(
      `(video => video?.readyState > 2 && !video.seeking && Math.abs(video.currentTime - ${from}) < 5)(document.querySelector('video'))`
    )
  await untilPlaying(0)
  const bar = await page.getByRole('slider', { name: 'Timeline' }).boundingBox()
  if (!bar) throw new Error('The page shows no timeline.')
  const point = (share: number): Promise<void> => page.mouse.move(bar.x + share * bar.width, bar.y + bar.height / 2)
  return {
    point,
    async seek(share) {
      await point(share)
      await page.mouse.down()
      await page.mouse.up()
      await untilPlaying(share * DURATION)
      await page.mouse.move(0, 0)
    }
  }
}

/** mpv reads minutes ahead, so its reader is never idle. The pointing is done through the API. */
export async function mpvViewer(url: string, infoHash: string): Promise<Viewer & { mpv: Mpv }> {
  const mpv = await Mpv.start(['--sid=no', '--network-timeout=0'])
  await mpv.open(url)
  const route = new URL(`/api/torrents/${infoHash}/files/0/film/prefetch`, url).href
  const headers = { 'Content-Type': 'application/json' }
  return {
    mpv,
    point(share) {
      // The answer comes only when the place is held, or else the trial's end cuts it off.
      fetch(route, { method: 'POST', headers, body: JSON.stringify({ time: share * DURATION }) }).catch(() => undefined)
      return Promise.resolve()
    },
    seek: share => mpv.seek(share * DURATION)
  }
}
