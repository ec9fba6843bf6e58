import fs from 'node:fs'
import { beforeAll, expect, test, vi } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { onCleanup } from '../support/cleanup.js'
import { runCli } from '../support/cli.js'
import { AAC, clockFilm, H264 as OPEN_H264, HEVC_10_BIT } from '../support/clock-film.js'
import { generateFilm } from '../support/films.js'
import { ask, serveTorrent, startServer } from '../support/http.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent, torrentOfFile } from '../support/torrents.js'
import { until } from '../support/until.js'
import { clickTimeline, median, readClocks, sample, shownSubtitles, untilVideo, videoState } from './viewer.js'

const DURATION = 42
/** Padded to a steady rate, so that a share of the file is that share of the time. */
const H264 =
  '-c:v libx264 -preset ultrafast -g 48 -b:v 800k -minrate 800k -maxrate 800k -bufsize 800k -x264-params filler=1'
const AC3 = '-c:a ac3 -ac 2 -b:a 640k'
const SUBTITLES = '1\n00:00:00,000 --> 00:00:20,000\nEarly\n\n2\n00:00:30,000 --> 00:00:41,000\n<i>Late</i> 1 < 2\n'

let browser

beforeAll(async () => {
  browser = await launchBrowser()
})

const tracksAskedFor = (requests: string[]) => [
  ...new Set(requests.flatMap(url => new URL(url).searchParams.get('tracks') ?? []))
]

/** The start, a stretch near the end, and the tail where an index may be. Nothing else can ever arrive. */
function someOf({ pieceCount }) {
  const isKept = share => share < 0.17 || (share > 0.63 && share < 0.88) || share > 0.97
  return new Set(Array.from({ length: pieceCount }, (_, piece) => piece).filter(piece => isKept(piece / pieceCount)))
}

test.each([
  { name: 'an MP4', container: 'mp4', args: `${H264} ${AAC}`, served: [] },
  { name: 'an H.264 + AC-3 MKV', container: 'mkv', args: `${H264} ${AC3}`, served: ['0/copy,1/flac'] },
  { name: 'an HEVC MKV', container: 'mkv', args: `${HEVC_10_BIT} ${AC3}`, served: ['0/convert,1/flac'] }
])('$name plays and seeks, in picture and sound, while most of it is missing', async ({ container, args, served }) => {
  const film = fs.readFileSync(await clockFilm({ container, args, duration: DURATION }))
  const content = makeTorrent(film, { name: `film.${container}`, pieceLength: 16 * KiB })
  const peer = { rate: 400 * KiB, rtt: 0.02, pieces: someOf(content) }
  const swarm = await startSwarm(content, [peer, peer])
  const { root, client } = await startServer()
  const { page, errors, requests } = await openPage(browser, root)

  await page.getByLabel('Magnet link').fill(swarm.magnet)
  await page.keyboard.press('Enter')
  const start = await readClocks(page, 0.3)
  await clickTimeline(page, 30 / DURATION)
  const later = await readClocks(page, 30.3)

  expect(start.time).toBeLessThan(8)
  expect(later.time).toBeLessThan(37)
  for (const { pictureError, soundError } of [start, later]) {
    expect(pictureError).toBeLessThan(0.25)
    // The pitch is measured in steps that are worth 0.3 s.
    expect(soundError).toBeLessThan(0.5)
  }
  expect(client.torrents[0].files[0].verifiedBytes).toBeLessThan(film.length / 2)

  expect(tracksAskedFor(requests)).toEqual(served)
  expect(requests.filter(url => !url.replace('blob:', '').startsWith(root))).toEqual([])
  expect(errors).toEqual([])
})

test.each([
  ['as it is', `${H264} ${AAC}`],
  ['in fragments', `${H264} ${AC3}`]
])('embedded and external subtitles show in a film played %s', async (_, args) => {
  const subtitles = { 'a.srt': SUBTITLES }
  const film = await clockFilm({ container: 'mkv', args: `${args} -c:s srt`, duration: DURATION, subtitles })
  const content = makeTorrent({
    'film.mkv': fs.readFileSync(film),
    'film.fr.srt': '1\n00:00:00,000 --> 00:00:42,000\nDéjà vu <img src=x onerror=alert(1)>\n'
  })
  const { root, torrent } = await serveTorrent(content)
  const { page, errors } = await openPage(browser, `${root}#/${torrent.infoHash}/0`)
  const menu = page.getByRole('combobox', { name: 'Subtitles' })
  await untilVideo(page, () => true)
  await page.keyboard.press('k')

  await menu.selectOption({ label: 'Track 3' })
  await until(async () => (await shownSubtitles(page)) === 'Early')
  await clickTimeline(page, 35 / DURATION)
  await until(async () => (await shownSubtitles(page)) === 'Late 1 < 2')

  await menu.selectOption({ label: 'French' })
  await until(async () => (await shownSubtitles(page)).startsWith('Déjà vu'))
  expect(await page.locator('video').evaluate(video => video.textTracks[0].cues.length)).toBe(1)
  await menu.selectOption({ label: 'Off' })
  await until(async () => (await shownSubtitles(page)) === '')
  expect(errors).toEqual([])
})

test('another sound track is heard from the same place', async () => {
  const languages = ['-metadata:s:a:0', 'language=eng', '-metadata:s:a:1', 'language=ger']
  const film = await generateFilm({ duration: 120, audio: ['aac', 'ac3'], args: languages })
  const { root, torrent } = await serveTorrent(torrentOfFile(film))
  const { page, errors } = await openPage(browser, `${root}#/${torrent.infoHash}/0`)
  const pitchFrom = async time => median((await sample(page, time)).map(({ pitch }) => pitch))

  expect(Math.abs((await pitchFrom(0)) - 440)).toBeLessThan(15)
  await clickTimeline(page, 0.5)
  await page.getByRole('combobox', { name: 'Sound track' }).selectOption({ label: 'German' })
  const { time } = await untilVideo(page, state => state.currentSrc.startsWith('blob:'))
  expect(time).toBeGreaterThan(59)
  expect(Math.abs((await pitchFrom(time)) - 880)).toBeLessThan(15)
  expect(errors).toEqual([])
})

test('without ffmpeg, another sound track is heard', async () => {
  const film = await generateFilm({ audio: ['aac', 'opus'], args: ['-metadata:s:a:1', 'language=ger'] })
  vi.stubEnv('PATH', tempDir())
  onCleanup(() => vi.unstubAllEnvs())
  const { root, torrent } = await serveTorrent(torrentOfFile(film))
  const { page, errors, requests } = await openPage(browser, `${root}#/${torrent.infoHash}/0`)
  await page.getByRole('combobox', { name: 'Sound track' }).selectOption({ label: 'German' })
  await untilVideo(page, state => state.currentSrc.startsWith('blob:'))
  expect(Math.abs(median((await sample(page, 0)).map(({ pitch }) => pitch)) - 880)).toBeLessThan(15)
  expect([tracksAskedFor(requests), errors]).toEqual([['0/copy,2/copy'], []])
})

test('H.264 with open GOPs is still copied after a seek', async () => {
  const film = await clockFilm({ container: 'mkv', args: `${OPEN_H264} ${AC3}`, duration: DURATION })
  const { root, torrent } = await serveTorrent(torrentOfFile(film))
  const { page, errors, requests } = await openPage(browser, `${root}#/${torrent.infoHash}/0`)
  await untilVideo(page, () => true)
  await clickTimeline(page, 33 / DURATION)
  const { time, pictureError } = await readClocks(page, 33)
  expect(time).toBeLessThan(36)
  expect(pictureError).toBeLessThan(0.25)
  expect([tracksAskedFor(requests), errors]).toEqual([['0/copy,1/flac'], []])
})

test.each([
  ['ManagedMediaSource', 'globalThis.ManagedMediaSource = MediaSource', /fragments\?tracks=0%2Fcopy%2C1%2Fconvert/],
  ['nothing but HLS', '', /master\.m3u8\?copy=0&audio=1/]
])('an iPhone with %s gets a copy of H.264', async (_, script, asked) => {
  const { root, torrent } = await serveTorrent(torrentOfFile(await generateFilm({ audio: 'ac3' })))
  const { page, requests } = await openPage(browser, 'about:blank')
  await page.addInitScript(`${script}; delete globalThis.MediaSource`)
  await page.goto(`${root}#/${torrent.infoHash}/0`)
  expect(await until(() => requests.find(url => /fragments|m3u8/.test(url)))).toMatch(asked)
  if (script) await untilVideo(page, ({ time }) => time > 0)
})

test('music that the browser refuses is converted, and plays to its end', async () => {
  const song = await clockFilm({ container: 'm4a', args: '-vn -c:a alac', sampleRate: 44_100 })
  const { root, torrent } = await serveTorrent(torrentOfFile(song))
  const { page, requests } = await openPage(browser, `${root}#/${torrent.infoHash}/0`)
  await untilVideo(page, ({ time }) => time > 0)
  await clickTimeline(page, 0.9)
  await until(() => page.locator('video').evaluate(video => video.ended))
  expect(tracksAskedFor(requests)).toEqual(['0/flac'])
})

test('a film that fails as it is, and then when copied, is converted', async () => {
  const { root, torrent } = await serveTorrent(torrentOfFile(await generateFilm({ container: 'mp4' })))
  const { page, requests } = await openPage(browser, root)
  await page.route(/\/stream\/|tracks=0%2Fcopy/, route => route.fulfill({ status: 404 }))
  await page.goto(`${root}#/${torrent.infoHash}/0`)

  await untilVideo(page, ({ time }) => time > 0)
  expect(requests.some(url => url.includes('/stream/'))).toBe(true)
  expect(tracksAskedFor(requests)).toEqual(['0/copy,1/copy', '0/convert,1/convert'])
})

test('without ffmpeg, the command opens on its film, says so and offers the link for VLC', async () => {
  const film = fs.readFileSync(await generateFilm({ audio: 'ac3' }))
  const plain = fs.readFileSync(await generateFilm({ container: 'mp4' }))
  const swarm = await startSwarm(makeTorrent({ 'Show.S01E01.mkv': film, 'Show.S01E02.mp4': plain }), [])
  const command = runCli([swarm.magnet, '--port', '0'], { env: { PATH: tempDir() } })
  const root = await command.url()
  const { page, errors } = await openPage(browser, root)

  await page.getByRole('status').getByText('Looking for peers').waitFor()
  const { address } = await swarm.addPeer()
  await ask(`${root}api/torrents/${swarm.torrent.infoHash}/peers`, { method: 'POST', json: { address } })
  await page.getByRole('alert').getByText('ffmpeg').waitFor()
  expect((await videoState(page)).currentSrc).toBe('')
  const link = await page.getByLabel('Link for VLC').inputValue()
  expect((await ask(link)).body.equals(film)).toBe(true)
  expect(await accessibilityFindings(page)).toEqual([])

  await page.getByRole('link', { name: 'Show.S01E02.mp4', exact: true }).click()
  await untilVideo(page, ({ time }) => time > 0)
  expect(errors).toEqual([])
})
