import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { startServer } from '../support/http.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'

test('a folder is published from the page, and its tracker is mended there', async () => {
  const [{ root, client, server }, refusing] = await Promise.all([startServer(), startTracker({ refusal: 'Unknown' })])
  fs.mkdirSync(join(client.dir, 'Films/Holiday'), { recursive: true })
  fs.writeFileSync(join(client.dir, 'Films/Holiday/notes.txt'), 'text')
  const { page } = await openPage(await launchBrowser(), root)
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click()

  await press('Share files of your own')
  await press('Look in Films')
  await page.getByRole('radio', { name: 'Holiday' }).check()
  await page.getByLabel('Trackers, one a line').fill('tracker')
  await press('Make and seed')
  await page.getByText('"tracker" is not a tracker').waitFor()
  expect(await accessibilityFindings(page)).toEqual([])
  await page.getByLabel('Trackers, one a line').fill(`${refusing.http}?passkey=old`)
  await press('Make and seed')

  await press('Share')
  const [torrent] = client.torrents
  await page.getByText('0.00 copies sent. Not reachable from outside').waitFor()
  expect(await page.getByRole('textbox', { name: 'Magnet link' }).inputValue()).toBe(torrent.magnet)
  const link = await page.getByRole('textbox', { name: 'Watch-only link' }).inputValue()
  expect(link).toBe(server.links().watchOnly(torrent))
  await press('Done')

  await page.getByRole('link', { name: 'Torrents' }).click()
  await page.getByRole('listitem').getByText('refused it: Unknown').waitFor()
  await page.getByRole('link', { name: 'Holiday' }).click()
  await page.getByText('0 of 1 tracker working').click()
  await page.getByText(/Asked .* ago · next in (29|30) min/).waitFor()
  expect(await page.content()).not.toContain('passkey=old')
  await press('Announce now')
  await until(() => refusing.announces.length === 2)
  await press(`Edit ${new URL(refusing.http).host}`)
  await page.getByLabel('Its URL').fill('tracker')
  await page.keyboard.press('Enter')
  await page.getByText('must start with http://').waitFor()
  await page.getByLabel('Its URL').fill((await startTracker()).http)
  await page.getByLabel('In every torrent that has it').check()
  await press('Save')
  await page.getByText('Changed 1 torrent.').waitFor()
  await page.getByText('1 of 1 tracker working').waitFor()
  expect(await accessibilityFindings(page)).toEqual([])
})
