import { beforeAll, expect, test } from 'vitest'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { startServer } from '../support/http.js'
import { freePort, LOOPBACK } from '../support/ports.js'
import { PASSWORD, proxyUrl, startProxy } from '../support/proxies.js'

let browser

beforeAll(async () => {
  browser = await launchBrowser()
})

test('says which way traffic goes, why it waits, and what became of the search for a dead magnet', async () => {
  const port = await freePort()
  const { root, client } = await startServer({}, { proxy: proxyUrl('microsocks', LOOPBACK, port) })
  const torrent = await client.open('ab'.repeat(20))
  const { page, errors } = await openPage(browser, root)
  await page.getByRole('link', { name: torrent.name }).or(page.getByText('Waiting for the network')).first().click()
  await page.getByText(`via socks5://${LOOPBACK}:${port} (down)`).waitFor()
  await page.getByRole('alert').getByText('cannot be reached (connection refused)').waitFor()
  expect(await accessibilityFindings(page)).toEqual([])
  expect(await page.content()).not.toContain(PASSWORD)

  await startProxy('microsocks', LOOPBACK, port)
  await page.getByText(`via socks5://${LOOPBACK}:${port}`, { exact: true }).waitFor()
  await page.getByText('The likely cause is the torrent: it names no tracker or peer').waitFor()
  expect(errors).toEqual([])
})

test("a hidden tab goes on calling, so that a click's playhead stays for it", async () => {
  const { root } = await startServer()
  const { page } = await openPage(browser, root)
  await page.clock.install()
  await Promise.all([page.waitForResponse(/api\/events/), page.reload()])
  await page.evaluate(() => {
    Object.defineProperty(document, 'hidden', { value: true })
    document.dispatchEvent(new Event('visibilitychange'))
  })
  for (let calls = 0; calls < 2; calls++) {
    const [response] = await Promise.all([page.waitForResponse(`${root}health`), page.clock.runFor(30_000)])
    expect(response.status()).toBe(200)
  }
})
