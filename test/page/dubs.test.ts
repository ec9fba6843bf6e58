import fs from 'node:fs'
import { expect, test } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { clockFilm } from '../support/clock-film.js'
import { serveTorrent } from '../support/http.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { clickTimeline, readClocks, untilVideo } from './viewer.js'

const bytesOf = async (container, args) => fs.readFileSync(await clockFilm({ container, args, duration: 40 }))

test('a dub is in the menu of sound tracks, is heard in time with the picture, and stays for the next episode', async () => {
  const video = await bytesOf('mkv', '-c:v libx264 -preset ultrafast -g 48 -af volume=0 -c:a aac')
  const dub = await bytesOf('mka', '-vn -c:a ac3')
  const files = {
    'Show - 01.mkv': video,
    'Show - 02.mkv': video,
    'RUS Sound/Show - 01.mka': dub,
    'RUS Sound/Show - 02.mka': dub
  }
  const { root, torrent } = await serveTorrent(makeTorrent(files))
  const { page, errors, requests } = await openPage(await launchBrowser(), `${root}#/${torrent.infoHash}/0`)
  await untilVideo(page, ({ time }) => time > 0)
  await clickTimeline(page, 0.4)
  await page.getByRole('combobox', { name: 'Sound track' }).selectOption({ label: 'Russian' })

  const { pictureError, soundError } = await readClocks(page, 16)
  expect(pictureError).toBeLessThan(0.25)
  expect(soundError).toBeLessThan(0.5)

  await page.getByRole('button', { name: 'Next episode' }).click()
  await until(() => requests.some(url => url.includes(`${torrent.infoHash}/1/fragments?tracks=0%2Fcopy%2C2%2Fflac`)))
  expect(errors).toEqual([])
})
