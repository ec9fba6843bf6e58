import fs from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { makeRar } from '../support/archives.js'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { generateFilm } from '../support/films.js'
import { serveTorrent } from '../support/http.js'
import { makeTorrent } from '../support/torrents.js'
import { makeZip } from '../support/zip.js'
import { clickTimeline, untilVideo } from './viewer.js'

let browser
let film: Buffer

beforeAll(async () => {
  browser = await launchBrowser()
  film = fs.readFileSync(await generateFilm({ container: 'mp4' }))
})

async function visit(files) {
  const { root, torrent } = await serveTorrent(makeTorrent({ ...files, 'sample.mp4': film.subarray(0, 9000) }))
  return { torrent, ...(await openPage(browser, `${root}#/${torrent.infoHash}/play`)) }
}

test('a film in RAR volumes plays and seeks, with subtitles from a ZIP', async () => {
  const subtitles = makeZip({ 'English.srt': '1\n00:00:00,000 --> 00:00:20,000\nHello\n' }, ['-9'])
  const { page, errors, torrent } = await visit({
    ...makeRar({ 'film.mp4': film }, { volumeSize: 30_000 }),
    'Subs.zip': subtitles
  })
  await untilVideo(page, ({ time }) => time > 0)
  expect(await page.getByRole('heading', { level: 1 }).textContent()).toBe('film.mp4')
  expect(page.url()).toMatch(new RegExp(`/${torrent.files.length}$`))
  await clickTimeline(page, 0.75)
  await untilVideo(page, ({ time }) => time > 14)
  await page.getByRole('option', { name: 'English' }).waitFor({ state: 'attached' })
  expect(errors).toEqual([])
})

test('a compressed archive is explained, and its sample does not start', async () => {
  const { page } = await visit(makeRar({ 'film.mp4': film }, { volumeSize: 30_000, marked: 'compressed' }))
  await page.getByText('film.mp4 is compressed in film.rar').waitFor()
  expect(await page.locator('video').count()).toBe(0)
  expect(await accessibilityFindings(page)).toEqual([])
})
