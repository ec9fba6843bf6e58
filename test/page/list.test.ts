import http from 'node:http'
import { beforeAll, expect, test } from 'vitest'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { startServer } from '../support/http.js'
import { listen } from '../support/ports.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

let browser

beforeAll(async () => {
  browser = await launchBrowser()
})

const magnet = (number: number, name: string) =>
  `magnet:?xt=urn:btih:${String(number).padStart(40, 'a')}&dn=${encodeURIComponent(name)}`
const names = page => page.locator('.torrent-row .row-title').allTextContents()
const untilNames = (page, expected: string[]) => expect.poll(() => names(page), { timeout: 30_000 }).toEqual(expected)
const focused = page => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent)
const fitsAcross = page =>
  page.locator('html, dialog').evaluateAll(all => all.every(e => e.scrollWidth <= e.clientWidth))

test('a long list is searched, sorted and filtered, stays as it was left, and is acted on at once', async () => {
  const { root, client } = await startServer()
  for (let n = 1; n <= 60; n++) await client.open(magnet(n, `Show Season ${n}`), { paused: true })
  const { page, errors } = await openPage(browser, root)
  const button = (name: string) => page.getByRole('button', { name, exact: true })

  await page.getByLabel('Sort by').selectOption('Name')
  await button('Reverse the order').click()
  await page.getByRole('searchbox').pressSequentially('show')
  await button('Next page').click()
  await page.getByRole('link', { name: 'Show Season 7' }).click()
  await page.getByRole('heading', { name: 'Show Season 7' }).waitFor()
  await page.goBack()
  await page.getByText('51–60 of 60').waitFor()
  expect([await focused(page), await page.getByRole('searchbox').inputValue()]).toEqual(['Show Season 7', 'show'])
  await page.reload()

  await page.getByLabel('Choose Show Season 4').click()
  await page.getByLabel('Choose Show Season 2').click({ modifiers: ['Shift'] })
  await button('Labels').click()
  await page.getByLabel('Labels to add').fill('x'.repeat(101))
  await page.keyboard.press('Enter')
  await page.getByRole('alert').getByText('a label can have 100 characters').waitFor()
  expect(await page.getByLabel('Labels to add').inputValue()).toHaveLength(101)
  await page.getByLabel('Labels to add').fill('tv')
  await page.keyboard.press('Enter')
  await page.getByRole('link', { name: 'tv 3' }).click()
  await untilNames(page, ['Show Season 4', 'Show Season 3', 'Show Season 2'])
  await page.getByRole('searchbox').fill('season 2')
  await button('Resume').click()
  await page.getByText('Resumed 1 torrent.').waitFor()
  expect(client.torrents.filter(({ paused }) => !paused).map(({ name }) => name)).toEqual(['Show Season 2'])
  expect(await accessibilityFindings(page)).toEqual([])

  await page.getByRole('searchbox').fill('')
  await page.getByRole('link', { name: 'Paused 2' }).click()
  await untilNames(page, ['Show Season 4', 'Show Season 3'])
  await button('Remove torrent').first().click()
  await page.getByRole('dialog').getByRole('button', { name: 'Remove' }).click()
  await untilNames(page, ['Show Season 3'])
  expect(await focused(page)).toBe('Show Season 3')

  await page.getByRole('link', { name: 'All', exact: true }).click()
  await page.getByLabel('2 chosen', { exact: true }).click()
  await page.getByLabel('Choose all 59').click()
  await button('Remove').click()
  await page.getByRole('dialog', { name: 'Remove 59 torrents?' }).getByRole('button', { name: 'Remove' }).click()
  await page.getByText('Removed 59 torrents.').waitFor()
  expect([client.torrents, errors]).toEqual([[], []])
})

test('at 320 px, a link leads through the sign-in, and the queue shows its order and is changed', async () => {
  const { root, client } = await startServer({ token: 'a-token-for-the-lan' }, { activeDownloads: 1 })
  const long = 'W'.repeat(90)
  for (const name of ['one', 'two', 'unchosen', long]) {
    const options = { select: name === 'unchosen' ? 'none' : 'all', annotations: { labels: [name] } }
    await client.add(makeTorrent({ a: name }, { name }).torrentFile(), options)
  }
  const address = `${root}#/${client.torrents[3].infoHash}`
  const { page } = await openPage(browser, address, { viewport: { width: 320, height: 640 } })
  for (const token of ['a guess', 'a-token-for-the-lan']) {
    await page.getByLabel('Token').fill(token)
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')])
  }
  await page.getByRole('heading', { name: long }).waitFor()
  expect([page.url(), await fitsAcross(page)]).toEqual([address, true])

  await page.getByRole('link', { name: 'Torrents' }).click()
  await page.getByText(/\d \w+B free/).waitFor()
  await untilNames(page, ['one', 'two', long, 'unchosen'])
  const row = page.locator('.torrent-row').filter({ hasText: long })
  await row.getByText('Queued, 2nd in line').waitFor()
  await row.getByLabel('Move up the queue').press('Enter')
  await untilNames(page, ['one', long, 'two', 'unchosen'])
  expect(await focused(page)).toBe('Move up the queue')
  await row.getByLabel('Download first').press('Enter')
  await untilNames(page, [long, 'one', 'two', 'unchosen'])
  await row.getByLabel('Download first').waitFor({ state: 'detached' })
  expect(await focused(page)).toBe(long)

  await row.getByRole('checkbox').check()
  await page.getByRole('button', { name: 'More' }).click()
  await page.getByRole('button', { name: 'Last in the queue' }).click()
  await untilNames(page, ['one', 'two', long, 'unchosen'])
  expect(await fitsAcross(page)).toBe(true)
  expect(await accessibilityFindings(page)).toEqual([])

  await page.getByRole('button', { name: 'Sign out' }).click()
  await page.getByLabel('Token').waitFor()
  expect(await page.context().cookies()).toEqual([])
})

test('the form names a bad line, takes more while a URL is slow, and cancels it, with no false error', async () => {
  const { root, client } = await startServer()
  const asked = []
  const port = await listen(http.createServer((request, response) => asked.push(response)))
  const { page, errors } = await openPage(browser, root)
  const field = page.getByLabel('Magnet link, hash or URL')
  async function add(text: string) {
    await field.fill(text)
    await field.press('Enter')
  }

  const tracker = 'udp://127.0.0.1:9/announce'
  await add(`${magnet(1, 'First')}&tr=${tracker}\nand this one\n${magnet(2, 'Second')}`)
  await page.getByText('Added 2 of 2 links.').waitFor()
  await page.getByRole('status').getByText('“and this one” is not a link.').waitFor()
  expect([client.torrents[0].trackerUrls.flat(), await field.inputValue()]).toEqual([[tracker], 'and this one'])

  await add(`http://127.0.0.1:${port}/cancelled.torrent`)
  await until(() => asked.length === 1)
  await add(`http://127.0.0.1:${port}/slow.torrent`)
  await until(() => asked.length === 2)
  await page.getByRole('button', { name: 'Cancel' }).first().click()
  await until(() => asked[0].destroyed)
  await field.fill('magnet:?half typed')
  asked[1].end(makeTorrent({ a: 'a' }, { name: 'Slow' }).torrentFile())
  await page.getByText('Added Slow.').waitFor()
  expect(await field.inputValue()).toBe('magnet:?half typed')

  await page.evaluate(() => {
    const look = () => (globalThis.sawMissing ||= document.body.textContent.includes('not on the server'))
    new MutationObserver(look).observe(document.body, { subtree: true, childList: true })
  })
  await add(magnet(3, 'Third'))
  await page.getByRole('heading', { name: 'Third' }).waitFor()
  expect([await page.evaluate(() => globalThis.sawMissing), errors]).toEqual([false, []])
})
