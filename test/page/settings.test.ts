import { beforeAll, expect, test } from 'vitest'
import { SETTING_NAMES } from '../../src/settings/table.js'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { startServer } from '../support/http.js'
import { freePort } from '../support/ports.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const PHONE = { viewport: { width: 360, height: 740 } }
let browser

beforeAll(async () => {
  browser = await launchBrowser()
})

/** Nothing scrolls sideways, and no field is too narrow for what it holds. */
const fitsAcross = page =>
  page
    .locator('html, dialog, input[type=number]')
    .evaluateAll(all => all.every(each => each.scrollWidth <= each.clientWidth))

test('limits are set on a phone, and the page says which of them a flag gave', async () => {
  const { root, client } = await startServer({}, { remember: true, limits: { upload: 2 * 2 ** 20 }, seedTime: 86_400 })
  await (await client.settings()).change({ downloadLimit: 500_000 })
  const { page, errors } = await openPage(browser, root, PHONE)
  const field = (name: string) => page.getByRole('group', { name })
  await page.getByRole('link', { name: 'Settings' }).click()
  await field('Upload speed').getByText('From a flag or the config file.').waitFor()
  expect(await field('Download speed').getByLabel('Amount').inputValue()).toBe('488.3')

  for (const name of ['Upload speed', 'Downloads at once']) await field(name).getByLabel(name).selectOption('At most')
  await field('Upload speed').getByLabel('Amount').fill('0')
  await page.getByText('0 stops all uploading.').waitFor()
  await field('Upload speed').getByLabel('Amount').fill('1.5')
  await field('Upload speed').getByLabel('Unit').selectOption('MiB/s')
  await page.getByRole('button', { name: 'Save' }).click()
  expect(await field('Downloads at once').locator('input:invalid:focus').count()).toBe(1)
  await page.keyboard.type('3')
  await page.keyboard.press('Enter')
  await page.getByText('Set here, in place of 2 MiB/s from a flag or the config file.').waitFor()
  const settings = await client.settings()
  expect([client.limits.upload, settings.get('activeDownloads').value, settings.get('seedTime').mode]).toEqual([
    1.5 * 2 ** 20,
    3,
    'default'
  ])
  expect(await fitsAcross(page)).toBe(true)
  expect(await accessibilityFindings(page)).toEqual([])

  await field('Upload speed').getByLabel('Upload speed').selectOption('As configured (2 MiB/s)')
  await page.getByRole('button', { name: 'Save' }).click()
  await until(() => client.limits.upload === 2 * 2 ** 20)
  expect(errors).toEqual([])
})

test('the form has every setting of the table, and keeps what is typed when it is left, loaded again or refused', async () => {
  const { root, client } = await startServer({}, { remember: true })
  const { page } = await openPage(browser, root, { viewport: { width: 320, height: 640 } })
  const field = (name: string) => page.getByRole('group', { name })
  await page.getByRole('link', { name: 'Settings' }).click()
  await field('Schedule').getByLabel('Schedule').selectOption('Between')
  expect(await page.getByRole('group').count()).toBe(SETTING_NAMES.length)
  await field('Schedule').getByLabel('Until').fill('18:30')
  await field('Schedule').getByLabel('mon').uncheck()
  const port = field('Peer port').getByRole('spinbutton')
  await port.fill(new URL(root).port)
  await page.goBack()
  await page.getByRole('link', { name: 'Settings' }).click()
  await page.getByText('Not saved yet: Peer port, Schedule.').waitFor()
  await page.reload()
  await page.getByRole('button', { name: 'Save' }).click()
  await page.getByText('is in use; choose another').waitFor()
  expect([await fitsAcross(page), await accessibilityFindings(page)]).toEqual([true, []])

  const free = await freePort()
  await port.fill(String(free))
  await page.keyboard.press('Enter')
  await page.getByText('Settings saved').waitFor()
  const { value } = (await client.settings()).get('altSchedule')
  expect([client.stats().peerPort, value]).toEqual([free, 'tue,wed,thu,fri 09:00-18:30'])
  expect(await page.getByText('Not saved yet').count()).toBe(0)
})

test('torrents are labelled, filtered, given limits of their own and moved up the queue', async () => {
  const { root, client } = await startServer({}, { activeDownloads: 1, seedRatio: 2 })
  for (const name of ['Sintel', 'Big Buck Bunny']) await client.add(makeTorrent({ a: name }, { name }).torrentFile())
  const [sintel, bunny] = client.torrents
  const { page, errors } = await openPage(browser, root, PHONE)
  await page.getByRole('link', { name: 'Big Buck Bunny' }).click()
  await page.getByRole('button', { name: 'Labels and limits' }).click()
  const time = page.getByRole('group', { name: 'Seeding time' })
  await time.getByLabel('Seeding time').selectOption('At most')
  await time.getByLabel('Amount').fill('2')
  await time.getByLabel('Unit').selectOption('days')
  const upload = page.getByRole('group', { name: 'Upload speed' })
  await upload.getByLabel('Upload speed').selectOption('At most')
  await upload.getByLabel('Amount').fill('10')
  await page.getByLabel('Priority').selectOption('High')
  await page.getByLabel('Labels, with commas').fill('x'.repeat(101))
  await page.keyboard.press('Enter')
  await page.getByRole('alert').getByText('is too long').waitFor()
  await page.getByLabel('Labels, with commas').fill('kids, <b>a&b</b> 100%,')
  expect(await fitsAcross(page)).toBe(true)
  expect(await accessibilityFindings(page)).toEqual([])
  await page.keyboard.press('Enter')
  await page.getByRole('link', { name: 'kids' }).waitFor()
  expect(await fitsAcross(page)).toBe(true)
  await page.getByRole('link', { name: '<b>a&b</b> 100%' }).click()
  expect(bunny.seedLimits).toMatchObject({ seedTime: { mode: 'on', amount: 172_800 }, seedRatio: { mode: 'default' } })

  expect([bunny.speedLimits.uploadLimit, bunny.bandwidthPriority]).toEqual([{ mode: 'on', amount: 10_240 }, 'high'])

  const rows = page.locator('.torrent-row')
  await rows.getByText('Queued').waitFor()
  expect(await rows.count()).toBe(1)
  await page.getByRole('link', { name: 'All', exact: true }).click()
  await rows.getByText('Sintel').waitFor()
  await page.getByRole('button', { name: 'Download first' }).click()
  await rows.filter({ hasText: 'Sintel' }).getByText('Queued').waitFor()
  expect([sintel.queued, bunny.queued, await fitsAcross(page)]).toEqual([true, false, true])
  expect(await accessibilityFindings(page)).toEqual([])
  expect(errors).toEqual([])
})

test("the settings show WebDAV's address and its password", async () => {
  const { root, server } = await startServer({ token: 'the-token' })
  const { page, errors } = await openPage(browser, `${root}?token=the-token`, PHONE)
  await page.getByRole('link', { name: 'Settings' }).click()
  await page.getByText(server.readOnlyPassword).waitFor()
  expect(await page.getByRole('definition').allTextContents()).toEqual([`${root}dav/`, server.readOnlyPassword])
  expect(await fitsAcross(page)).toBe(true)
  expect(errors).toEqual([])
})
