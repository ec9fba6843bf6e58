import fs from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { runCli } from '../support/cli.js'
import { generateFilm } from '../support/films.js'
import { serveTorrent } from '../support/http.js'
import { freePort } from '../support/ports.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent, torrentOfFile } from '../support/torrents.js'
import { until } from '../support/until.js'
import { clickTimeline, pointAtTimeline, shownSubtitles, untilVideo, videoState } from './viewer.js'

let browser, episode, season

beforeAll(async () => {
  browser = await launchBrowser()
  episode = fs.readFileSync(await generateFilm({ container: 'mp4', duration: 100, bitrate: 200_000, index: 'first' }))
  season = makeTorrent({
    'Show.S01E02.mp4': episode,
    'Show.S01E01.mp4': episode,
    'Show.S01E01.en.srt': '1\n00:00:00,000 --> 00:01:40,000\nHello\n'
  })
})

async function watchSeason(options = {}) {
  const served = await serveTorrent(season)
  served.server.setMain({ torrent: served.torrent })
  const opened = await openPage(browser, served.root, options)
  await untilVideo(opened.page, ({ time }) => time > 0)
  return { ...served, ...opened }
}

test('the player works by keyboard alone', async () => {
  const { page, errors } = await watchSeason()
  async function press(key, condition) {
    await page.keyboard.press(key)
    await untilVideo(page, condition)
  }

  await press('Space', ({ paused }) => paused)
  await press('5', ({ time }) => Math.round(time) === 50)
  await press('ArrowRight', ({ time }) => Math.round(time) === 55)
  await press('j', ({ time }) => Math.round(time) === 45)
  await press('ArrowDown', ({ volume }) => volume === 0.9)
  await press('m', ({ muted }) => muted)
  await press('>', ({ playbackRate }) => playbackRate === 1.25)
  await page.keyboard.press('c')
  await until(async () => (await shownSubtitles(page)) === 'Hello')

  await page.keyboard.press('Tab')
  expect(await page.locator(':focus-visible').getAttribute('aria-valuetext')).toMatch(/^0:45 of 1:40/)
  await press('Home', ({ time }) => time === 0)
  await page.keyboard.press('?')
  await page.getByRole('dialog', { name: 'Keys' }).waitFor()
  await page.keyboard.press('Escape')
  await page.getByRole('dialog').waitFor({ state: 'detached' })
  expect(await accessibilityFindings(page)).toEqual([])

  // Space on a button presses that button, and only once.
  await page.keyboard.press('Tab')
  await press('Space', ({ paused }) => !paused)
  await page.keyboard.press('f')
  await page.locator(':fullscreen video').waitFor()
  await press('n', ({ currentSrc }) => currentSrc.endsWith('E02.mp4'))
  expect(await page.locator(':fullscreen video').count()).toBe(1)
  expect(errors).toEqual([])
})

test('a film comes back where it was left, and its end leads to the next episode', async () => {
  const { page, errors, torrent } = await watchSeason()
  expect(await page.title()).toBe('Show.S01E01.mp4 · playhead')
  expect(torrent.files.map(file => file.priority > 0).slice(0, 2)).toEqual([false, true])

  await page.keyboard.press('k')
  await clickTimeline(page, 0.605)
  await untilVideo(page, ({ time }) => time > 60)
  await page.getByRole('link', { name: 'files', exact: true }).click()
  await page.getByText('Stopped at 1:00').waitFor()

  await page.reload()
  await page.getByRole('link', { name: 'Continue' }).click()
  await page.getByText('Resumed at 1:00').waitFor()
  expect((await untilVideo(page, () => true)).time).toBeGreaterThan(60)

  await clickTimeline(page, 0.995)
  await untilVideo(page, ({ currentSrc, time }) => currentSrc.endsWith('E02.mp4') && time > 0)
  await page.getByRole('listitem').filter({ hasText: 'E01.mp4' }).getByText('Watched').waitFor()
  expect(errors).toEqual([])
})

test('the timeline places pieces by play time, and each wait says why', async () => {
  // The first fifth of this film takes far more than a fifth of its bytes.
  const noisyStart = ['-vf', "noise=alls=60:allf=t:enable='lt(t,20)'", '-crf', '30']
  const path = await generateFilm({ container: 'mp4', duration: 100, index: 'first', args: noisyStart })
  const content = makeTorrent(fs.readFileSync(path), { name: 'film.mp4', pieceLength: 16 * KiB })
  const firstHalf = new Set(Array.from({ length: content.pieceCount >> 1 }, (_, piece) => piece))
  const peers = [{ pieces: firstHalf }, { pieces: firstHalf }]
  const { root, torrent, swarm } = await serveTorrent(content, { peers })
  const { page, errors } = await openPage(browser, `${root}#/${torrent.infoHash}/0`)
  const timeline = page.getByRole('slider', { name: 'Timeline' })

  await until(() => torrent.files[0].verifiedBytes === firstHalf.size * 16 * KiB)
  await page.getByText(/No peer has \d+ pieces ahead/).waitFor()
  await pointAtTimeline(page, 0.05)
  await timeline.getByText('Held · 2 peers').waitFor()
  await pointAtTimeline(page, 0.35)
  await timeline.getByText('No peer has it').waitFor()
  expect(await page.getByRole('table', { name: 'Peers' }).getByText(swarm.peers[0].address).count()).toBe(1)

  await clickTimeline(page, 0.8)
  await page.getByText('Waiting for a peer that has this part').waitFor()
  await page.getByRole('button', { name: 'Pause torrent' }).click()
  await page.getByText('This torrent is paused').waitFor()
  swarm.peers[0].set({ pieces: undefined })
  await page.getByRole('button', { name: 'Resume', exact: true }).click()
  await untilVideo(page, ({ time }) => time > 80.1)
  await page.getByText('The whole file is here').waitFor()
  expect(errors).toEqual([])
})

test('where autoplay is blocked, the film waits for a click', async () => {
  const { root, server, torrent } = await serveTorrent(season)
  server.setMain({ torrent })
  const phone = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true }
  const { page, errors } = await openPage(browser, 'about:blank', phone)
  // Driving a page counts as a click to Chromium, so its refusal is faked.
  await page.addInitScript(() => {
    const { play } = HTMLMediaElement.prototype
    HTMLMediaElement.prototype.play = () => Promise.reject(new DOMException('No gesture', 'NotAllowedError'))
    addEventListener('pointerdown', () => (HTMLMediaElement.prototype.play = play))
  })
  await page.goto(root)

  await page.getByRole('button', { name: 'Play', exact: true }).tap()
  await untilVideo(page, ({ time }) => time > 0)
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  expect(errors).toEqual([])
})

test('the page carries on from the same place when the server has been killed and started again', async () => {
  const content = torrentOfFile(await generateFilm({ duration: 100, bitrate: 200_000, audio: 'ac3' }))
  const isHeld = piece => piece < content.pieceCount / 4 || piece > content.pieceCount - 4
  const pieces = new Set(Array.from({ length: content.pieceCount }, (_, piece) => piece).filter(isHeld))
  const swarm = await startSwarm(content, [{ pieces }])
  const args = ['serve', '--port', String(await freePort())]
  const first = runCli(args)
  const { page } = await openPage(browser, await first.url())

  await page.getByRole('heading', { name: 'Watch it while it downloads' }).waitFor()
  await page.getByLabel('Magnet link').fill(swarm.magnet)
  await page.keyboard.press('Enter')
  await untilVideo(page, ({ time }) => time > 0)
  await clickTimeline(page, 0.7)
  await first.stop('SIGKILL')
  await page.getByRole('alert').getByText('The server is not answering').waitFor()

  swarm.peers[0].set({ pieces: undefined })
  const root = await runCli(args, { home: first.home }).url()
  await untilVideo(page, ({ time }) => time > 70.1)
  expect((await videoState(page)).paused).toBe(false)
  expect(await page.getByText('The server is not answering').count()).toBe(0)

  // With `serve`, the bare address is the list, even when there is a torrent.
  await page.goto(root)
  await page.getByRole('heading', { name: 'Torrents 1' }).waitFor()
})
