import fs from 'node:fs'
import { expect, test } from 'vitest'
import { accessibilityFindings, LAN_HOST, launchBrowser, openPage } from '../support/browser.js'
import { generateFilm } from '../support/films.js'
import { ask, serveTorrent } from '../support/http.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { clickTimeline, untilVideo } from './viewer.js'

test('a guest watches, comes back to their own place, and is told nothing of the server', async () => {
  const path = await generateFilm({ container: 'mp4', duration: 100, bitrate: 200_000, index: 'first' })
  const film = fs.readFileSync(path)
  const season = makeTorrent({ 'Show.S01E01.mp4': film, 'Show.S01E02.mp4': film })
  const tracker = `${(await startTracker()).http}?passkey=sesame`
  const { api, client, torrent } = await serveTorrent(season, {
    server: { token: 'the-token', allowedHosts: [LAN_HOST] },
    add: { trackers: [tracker], annotations: { labels: ['my-label'] } }
  })
  const other = await client.add(makeTorrent({ 'diary.mkv': 'x' }).torrentFile(), { select: 'none' })
  const headers = { authorization: 'Bearer the-token' }
  await ask(`${api}/files/1/position`, { method: 'PATCH', headers, json: { time: 70, duration: 100 } })
  const before = (await ask(`${api}/positions`, { headers })).json
  const link = (await ask(api, { headers })).json.watchOnlyUrl.replace('127.0.0.1', LAN_HOST)

  const { page, errors } = await openPage(await launchBrowser(), 'about:blank')
  const answers: Promise<string>[] = []
  page.on('response', response => {
    if (/json|html/.test(response.headers()['content-type'] ?? '')) answers.push(response.text().catch(() => ''))
  })
  await page.goto(link, { referer: 'http://mail.test/' })
  await untilVideo(page, ({ time }) => time > 0)
  await page.getByRole('link', { name: 'Show.S01E02.mp4' }).click()
  await page.getByRole('heading', { name: 'Show.S01E02.mp4' }).waitFor()
  expect((await untilVideo(page, ({ time }) => time > 0)).time).toBeLessThan(60)
  await page.keyboard.press('k')
  await clickTimeline(page, 0.305)
  await untilVideo(page, ({ time }) => time > 30)
  expect(await accessibilityFindings(page)).toEqual([])

  await page.goto(link)
  await page.getByRole('heading', { name: 'Show.S01E02.mp4' }).waitFor()
  expect((await untilVideo(page, ({ time }) => time > 30)).time).toBeLessThan(60)
  expect((await ask(`${api}/positions`, { headers })).json).toEqual(before)
  const told = (await Promise.all(answers)).join()
  expect(told).toContain('Show.S01E01.mp4')
  const secrets = ['sesame', 'my-label', 'diary', other.infoHash, client.dir, client.stateDir, '127.0.0.1']
  expect(secrets.filter(secret => told.includes(secret))).toEqual([])
  expect(errors).toEqual([])

  await torrent.remove()
  await page.getByRole('alert').getByText('no longer shared').waitFor()
})
