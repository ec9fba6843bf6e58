import fs from 'node:fs'
import http from 'node:http'
import { chromium } from 'playwright-core'
import { beforeAll, expect, test } from 'vitest'
import { onCleanup } from '../support/cleanup.js'
import { generateFilm } from '../support/films.js'
import { serveTorrent } from '../support/http.js'
import { listen } from '../support/ports.js'
import { makeTorrent } from '../support/torrents.js'

const SCRIPT = '<script>globalThis.ran = true</script>'
let browser, content

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: '/usr/bin/chromium' })
  onCleanup(() => browser.close())
  content = makeTorrent({
    'film.mp4': fs.readFileSync(await generateFilm({ container: 'mp4', duration: 10 })),
    'page.html': `<p>shown</p>${SCRIPT}`,
    'picture.svg': `<svg xmlns="http://www.w3.org/2000/svg">${SCRIPT}</svg>`,
    'page.xhtml': `<html xmlns="http://www.w3.org/1999/xhtml">${SCRIPT}</html>`,
    'data.xml': `<html xmlns="http://www.w3.org/1999/xhtml">${SCRIPT}</html>`
  })
})

async function newPage() {
  const page = await browser.newPage()
  onCleanup(() => page.close())
  return page
}

test('a document in a torrent runs no script and has no origin, while a film still plays', async () => {
  const { urls } = await serveTorrent(content)
  const page = await newPage()
  for (const url of urls.slice(1)) {
    await page.goto(url)
    expect(await page.evaluate(() => [globalThis.ran, globalThis.origin]), url).toEqual([undefined, 'null'])
  }
  await page.goto(urls[0], { waitUntil: 'commit' })
  await page.waitForFunction(() => document.querySelector('video')?.readyState >= 2)
})

test('another page can neither read nor drive the server, unless it is named', async () => {
  const site = http.createServer((_, response) => response.setHeader('content-type', 'text/html').end('<p>site</p>'))
  const origin = `http://localhost:${await listen(site)}`
  const page = await newPage()
  await page.goto(origin)

  const attempt = ({ api, url }) =>
    page.evaluate(
      async ([api, url]) => {
        const change = { method: 'PATCH', headers: { 'content-type': 'application/json' }, body: '{"order":"strict"}' }
        const video = Object.assign(document.createElement('video'), { src: url })
        const loaded = new Promise((resolve, reject) =>
          Object.assign(video, { onloadeddata: resolve, onerror: reject })
        )
        const outcomes = await Promise.allSettled([fetch(api), fetch(api, change), loaded])
        return outcomes.map(outcome => outcome.status)
      },
      [api, url]
    )

  const closed = await serveTorrent(content)
  expect(await attempt(closed)).toEqual(['rejected', 'rejected', 'rejected'])
  expect([closed.torrent.order, closed.swarm.bytesSent]).toEqual(['rarest', 0])

  const opened = await serveTorrent(content, { server: { cors: [origin] } })
  expect(await attempt(opened)).toEqual(['fulfilled', 'fulfilled', 'fulfilled'])
  expect(opened.torrent.order).toBe('strict')
})

test('a browser signs in with the form', async () => {
  const { root } = await serveTorrent(content, { server: { token: 'open&sesame+1' } })
  const page = await newPage()
  async function submit(token) {
    await page.getByLabel('Token').fill(token)
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')])
  }

  await page.goto(`${root}?token=stale`)
  await submit('a guess')
  expect(await page.getByRole('alert').textContent()).toBe('That is not the token.')
  await submit('open&sesame+1')
  expect(page.url()).toBe(root)
  expect(await page.evaluate(async () => [(await fetch('api/status')).status, document.cookie])).toEqual([200, ''])
})
