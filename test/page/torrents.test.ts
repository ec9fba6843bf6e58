import fs from 'node:fs'
import http from 'node:http'
import express from 'express'
import { beforeAll, expect, test } from 'vitest'
import { createServer } from '../../src/index.js'
import { accessibilityFindings, LAN_HOST, launchBrowser, openPage } from '../support/browser.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { generateFilm } from '../support/films.js'
import { ask, serveTorrent, startServer } from '../support/http.js'
import { listen } from '../support/ports.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent, torrentOfFile } from '../support/torrents.js'
import { until } from '../support/until.js'
import { makeV2Torrent } from '../support/v2-torrents.js'
import { untilVideo } from './viewer.js'

let browser

beforeAll(async () => {
  browser = await launchBrowser()
})

async function drop(page, files: Record<string, Uint8Array>) {
  const dataTransfer = await page.evaluateHandle(
    entries => {
      const transfer = new DataTransfer()
      for (const [name, bytes] of entries) transfer.items.add(new File([new Uint8Array(bytes)], name))
      return transfer
    },
    Object.entries(files).map(([name, bytes]) => [name, [...bytes]])
  )
  await page.dispatchEvent('main', 'dragenter', { dataTransfer })
  await page.getByText('Drop to add').waitFor()
  await page.dispatchEvent('main', 'drop', { dataTransfer })
}

test('two links that are pasted together are two torrents', async () => {
  const { root, client } = await startServer()
  const { page } = await openPage(browser, root)
  const field = page.getByLabel('Magnet link, hash or URL')
  await field.fill(
    `magnet:?xt=urn:btih:${'a'.repeat(40)}&dn=First Film magnet:?xt=urn:btih:${'b'.repeat(40)}&dn=Second`
  )
  await field.press('Enter')
  await page.getByText('Added 2 of 2 links.').waitFor()
  expect(client.torrents.map(({ name }) => name).sort()).toEqual(['First Film', 'Second'])
  expect(await field.inputValue()).toBe('')
})

test('a dropped .torrent downloads only what is chosen, and can be paused and removed', async () => {
  const content = makeTorrent({ 'a.bin': seededBytes(65_536, 1), 'b.bin': seededBytes(65_536, 2) }, { name: 'pair' })
  const swarm = await startSwarm(content)
  const { root, client } = await startServer()
  const { page, errors } = await openPage(browser, root)
  await page.getByRole('heading', { name: 'Watch it while it downloads' }).waitFor()
  expect(await accessibilityFindings(page)).toEqual([])

  await drop(page, { 'pair.torrent': swarm.torrentFile })
  await page.getByRole('checkbox', { name: 'Download b.bin' }).check()
  await page.getByRole('listitem').filter({ hasText: 'b.bin' }).getByText('Complete').waitFor()
  expect(swarm.piecesAsked).toEqual([2, 3])
  expect(await accessibilityFindings(page)).toEqual([])

  const [torrent] = client.torrents
  await drop(page, { 'again.torrent': swarm.torrentFile, 'twice.torrent': swarm.torrentFile })
  await page.getByRole('link', { name: 'pair' }).click()
  expect(torrent.files[1].priority, 'adding it again keeps the choice').toBe(4)

  const [saved] = await Promise.all([page.waitForEvent('download'), page.getByLabel('Save b.bin').click()])
  expect(saved.suggestedFilename()).toBe('b.bin')
  await page.getByRole('checkbox', { name: 'Download b.bin' }).uncheck()
  await until(() => torrent.files[1].priority === 0)

  await page.getByRole('link', { name: 'Torrents' }).click()
  await page.getByRole('heading', { name: 'Torrents 1' }).waitFor()
  await page.getByRole('button', { name: 'Pause torrent' }).click()
  await page.getByRole('button', { name: 'Resume torrent' }).waitFor()
  expect(torrent.paused).toBe(true)
  expect(await accessibilityFindings(page)).toEqual([])

  await page.getByRole('button', { name: 'Remove torrent' }).click()
  await page.getByRole('button', { name: 'Cancel' }).click()
  await page.getByRole('button', { name: 'Remove torrent' }).click()
  await page.getByLabel('Also delete').check()
  expect(client.torrents).toHaveLength(1)
  const [removal] = await Promise.all([
    page.waitForRequest(/api\/removals$/),
    page.getByRole('button', { name: 'Remove', exact: true }).click()
  ])
  await page.getByRole('heading', { name: 'Watch it while it downloads' }).waitFor()
  expect([removal.postDataJSON(), client.torrents]).toEqual([{ infoHashes: [content.infoHash], files: true }, []])
  expect(errors).toEqual([])
})

test('bad input and a search that finds no peers are explained', async () => {
  const { root } = await startServer()
  const { page } = await openPage(browser, root)
  const refusal = await ask(`${root}api/torrents`, { method: 'POST', json: { source: 'magnet:?xt=nonsense' } })

  await page.getByLabel('Magnet link').fill('magnet:?xt=nonsense')
  await page.keyboard.press('Enter')
  await page.getByRole('status').getByText(refusal.json.error.message).waitFor()
  expect(await page.getByLabel('Magnet link').inputValue()).toBe('magnet:?xt=nonsense')

  await drop(page, { 'notes.txt': Buffer.from('no torrent') })
  await page.getByRole('region', { name: 'Notices' }).getByText('notes.txt: ').waitFor()

  await page.goto(`${root}#/${'ab'.repeat(20)}`)
  await page.getByRole('button', { name: 'Add it again' }).click()
  await page.getByText('It has no tracker and the DHT is off').waitFor()
})

test.each(['v2', 'hybrid'])('a btmh link of a %s torrent opens, and its file can be fetched', async format => {
  const content = await makeV2Torrent(format, seededBytes(70_000), { name: 'notes.bin' })
  const seeder = quietClient()
  await seeder.add(content.torrentFile(), { dir: await content.onDisk() })
  const { root, client } = await startServer()
  const { page } = await openPage(browser, root)
  await page.getByLabel('Magnet link').fill(`magnet:?xt=urn:btmh:1220${content.infoHashV2}`)
  await page.keyboard.press('Enter')
  await page.waitForURL(new RegExp(content.infoHashV2.slice(0, 40)))
  client.torrents[0].addPeer(`127.0.0.1:${seeder.stats().peerPort}`)
  await page.getByRole('checkbox', { name: 'Download notes.bin' }).check()
  await page.getByRole('listitem').filter({ hasText: 'notes.bin' }).getByText('Complete').waitFor()
  expect(page.url()).toContain(content.infoHash)
})

test('5,000 files are shown a page at a time, and can be searched and chosen', async () => {
  const names = Array.from({ length: 5000 }, (_, n) => `disc ${n % 10}/track ${String(n).padStart(4, '0')}.txt`)
  const { root, torrent } = await serveTorrent(makeTorrent(Object.fromEntries(names.map(name => [name, name]))))
  const { page, errors } = await openPage(browser, `${root}#/${torrent.infoHash}`)
  const rows = page.getByRole('list', { name: 'Files' }).getByRole('listitem')

  await page.getByRole('button', { name: 'Next page' }).click()
  await page.getByText('51–100 of 5,000').waitFor()
  expect(await rows.count()).toBe(50)

  await page.getByRole('searchbox', { name: 'Find a file' }).fill('TRACK 499')
  await page.getByRole('button', { name: 'Download these' }).click()
  await rows.filter({ hasText: 'track 0499.txt' }).getByText('Complete').waitFor()
  const chosen = torrent.files.filter(file => file.priority > 0).map(file => file.name)
  expect(chosen).toEqual(['track 0499.txt'])
  expect(errors).toEqual([])
})

test('hostile names stay text, and neither the page nor a page in the torrent can be made to run a script', async () => {
  const hostile = '<img src=x onerror=alert(1)>'
  const files = { [`${hostile}.txt`]: 'a', 'page.html': '<script>localStorage.ran = 1</script>shown' }
  const { root, torrent, urls } = await serveTorrent(makeTorrent(files, { name: `"><b>${hostile}` }))
  const { page, errors } = await openPage(browser, `${root}#/${torrent.infoHash}`)

  await page.getByText(torrent.files[0].name, { exact: true }).waitFor()
  expect(torrent.files[0].name).toContain('img src=x onerror')
  expect(await page.getByRole('heading', { level: 1 }).textContent()).toBe(torrent.name)
  expect(await page.locator('main img, main b').count()).toBe(0)
  expect(errors).toEqual([])

  const refused = await page.evaluate(async () => {
    const directives = new Set()
    const attempts = [
      () => (document.body.innerHTML += '<b>'),
      () => document.body.append(Object.assign(document.createElement('style'), { textContent: 'b {}' })),
      () => fetch('http://127.0.0.1:9/'),
      () => (new Image().src = 'data:image/svg+xml,')
    ]
    addEventListener('securitypolicyviolation', event => directives.add(event.effectiveDirective))
    await Promise.allSettled(attempts.map(async attempt => attempt()))
    while (directives.size < attempts.length) await new Promise(requestAnimationFrame)
    return [...directives].sort()
  })
  expect(refused).toEqual(['connect-src', 'img-src', 'require-trusted-types-for', 'style-src-elem'])

  await page.goto(urls[1])
  expect(await page.evaluate(() => [document.body.innerText, origin])).toEqual(['shown', 'null'])
  await page.goto(root)
  expect(await page.evaluate(() => localStorage.ran)).toBeUndefined()
})

test('under a sub-path, signed in over plain HTTP, a film plays and its link is copied', async () => {
  const content = torrentOfFile(await generateFilm({ audio: 'ac3' }))
  const swarm = await startSwarm(content)
  const server = createServer(quietClient(), { token: 'a-token-for-the-lan', allowedHosts: [LAN_HOST] })
  onCleanup(() => server.close())
  const port = await listen(http.createServer(express().use('/my/films', server.router)))
  const root = `http://${LAN_HOST}:${port}/my/films/`
  const { page, errors } = await openPage(browser, `${root}?token=a-token-for-the-lan`)
  expect(await page.evaluate(() => navigator.clipboard)).toBeUndefined()

  await page.getByLabel('Magnet link').fill(swarm.magnet)
  await page.keyboard.press('Enter')
  await untilVideo(page, ({ time }) => time > 0)
  await page.getByRole('button', { name: 'Copy stream link' }).click()
  await page.getByText('Link copied').waitFor()

  await page.getByRole('link', { name: 'Torrents' }).click()
  await page.getByLabel('Magnet link').waitFor()
  await page.keyboard.press('ControlOrMeta+v')
  const link = await page.getByLabel('Magnet link').inputValue()
  expect(link.startsWith(`${root}stream/`)).toBe(true)
  expect((await ask(link.replace(LAN_HOST, '127.0.0.1'))).body.length).toBe(content.length)
  expect(errors).toEqual([])
})

test('a recheck finds that a file has gone, and the torrent fetches it when told to', async () => {
  const bytes = seededBytes(65_536, 5)
  const swarm = await startSwarm(makeTorrent(bytes, { name: 'notes.bin' }))
  const { root, client } = await startServer({}, { remember: true })
  const torrent = await client.add(swarm.torrentFile)
  await torrent.done()
  const file = `${torrent.dir}/notes.bin`
  const { page } = await openPage(browser, root)
  await page.getByRole('link', { name: 'notes.bin' }).click()

  fs.rmSync(file)
  await page.getByRole('button', { name: 'Recheck files' }).click()
  await page.getByText(`Cannot find ${file}`).first().waitFor()
  expect(fs.existsSync(file)).toBe(false)
  await page.getByRole('button', { name: 'Fetch what is missing' }).click()
  await until(() => fs.existsSync(file) && fs.readFileSync(file).equals(bytes))
  await page.getByRole('button', { name: 'Fetch what is missing' }).waitFor({ state: 'detached' })
})
