import { beforeAll, expect, test } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { serveTorrent } from '../support/http.js'
import { extensionOf, quirkyFilm, type Quirks } from '../support/quirky-film.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { shownSubtitles, untilVideo } from './viewer.js'

let browser

beforeAll(async () => {
  browser = await launchBrowser()
})

async function watch(quirks: Quirks, edit?: (bytes: Buffer) => void) {
  const bytes = await quirkyFilm(quirks)
  edit?.(bytes)
  const { root, torrent } = await serveTorrent(makeTorrent(bytes, { name: `film.${extensionOf(quirks)}` }))
  const opened = await openPage(browser, `${root}#/${torrent.infoHash}/0`)
  await untilVideo(opened.page, () => true)
  return opened
}

test.each<[string, Quirks]>([
  [
    'an AVI whose picture ends early',
    { container: 'avi', video: 'mpeg4', audio: 'mp3', duration: 12, noPicture: [6, 99] }
  ],
  [
    'a copied picture that ends early',
    { container: 'mkv', video: 'h264', audio: 'ac3', duration: 12, noPicture: [3, 99] }
  ]
])('%s plays to its end with sound, and seeks, by the first method', async (_, quirks) => {
  const { page, errors, requests } = await watch(quirks)
  const video = page.locator('video')
  const playToEnd = async (from: number) => {
    await video.evaluate((video, from) => {
      Object.assign(video, { playbackRate: 8, currentTime: from * video.duration })
      return video.play()
    }, from)
    await until(() => video.evaluate(video => video.ended), { what: `the end, from ${from}` })
  }
  await playToEnd(0)
  await playToEnd(0.7)
  expect(await video.evaluate(video => video.webkitAudioDecodedByteCount)).toBeGreaterThan(0)
  expect(new Set(requests.flatMap(url => /viewer=\w+/.exec(url) ?? [])).size).toBe(1)
  expect(errors).toEqual([])
})

test('a NUL at the end of an embedded cue does not reach the viewer', async () => {
  const quirks = { container: 'mkv', video: 'h264', audio: 'aac', duration: 8, cue: 5 } as const
  const { page } = await watch(quirks, bytes => bytes.write('Hell\0', bytes.indexOf('Hello')))
  await page.keyboard.press('k')
  await page.getByRole('combobox', { name: 'Subtitles' }).selectOption({ label: 'Track 3' })
  await page.locator('video').evaluate(video => (video.currentTime = 5.5))
  expect(await until(() => shownSubtitles(page))).toBe('Hell')
})
