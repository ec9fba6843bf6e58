import fs from 'node:fs'
import { expect, test } from 'vitest'
import { launchBrowser, openPage } from '../support/browser.js'
import { generateFilm } from '../support/films.js'
import { ask, serveTorrent, startServer } from '../support/http.js'
import { makeTorrent } from '../support/torrents.js'
import { untilVideo } from './viewer.js'

test('the built page has no syntax that Safari 14.1 or Chromium 85 would drop', async () => {
  const { root } = await startServer()
  const { text: styles } = await ask(`${root}assets/main.css`)
  const { text: script } = await ask(`${root}assets/main.js`)

  const newerStyles =
    /light-dark\(|color-mix\(|:is\(|:where\(|&|@container|@layer|\(\w+ ?[<>]|\dlh\b|[{;](translate|rotate|scale|inset):/g
  expect(styles).toContain('.seek-bar')
  expect(styles.match(newerStyles)).toBe(null)
  // :has() may only add a highlight, in a rule of its own.
  expect(
    styles.match(/[^{}]*:has\([^{}]*/g).filter(rule => !/^[^,]*:(hover|focus-visible)\)$|^@supports/.test(rule))
  ).toEqual([])
  expect(script).toContain('seek-bar')
  expect(script.match(/.{20}\(\?<[=!]/g)).toBe(null)
})

test('it has its colours in both themes, and plays, without the methods and elements that those lack', async () => {
  const film = fs.readFileSync(await generateFilm({ container: 'mp4' }))
  const { root, torrent } = await serveTorrent(makeTorrent({ 'Show.S01E01.mp4': film, 'Show.S01E02.mp4': film }))
  const { page, errors } = await openPage(await launchBrowser(), 'about:blank')
  await page.addInitScript(() => {
    for (const name of ['at', 'findLast', 'findLastIndex', 'toSorted', 'toReversed', 'toSpliced', 'with'])
      Reflect.deleteProperty(Array.prototype, name)
    for (const name of ['structuredClone', 'HTMLDialogElement']) Reflect.deleteProperty(window, name)
    delete Object.hasOwn
    delete Promise.withResolvers
    delete AbortSignal.any
    delete AbortSignal.timeout
    delete AbortSignal.prototype.throwIfAborted
    const add = EventTarget.prototype.addEventListener
    EventTarget.prototype.addEventListener = function (type, listener, options) {
      add.call(this, type, listener, options?.signal ? { ...options, signal: undefined } : options)
    }
  })
  await page.goto(root)
  await page.getByRole('heading', { name: 'Torrents 1' }).waitFor()
  await page.goto(`${root}#/${torrent.infoHash}/0`)
  await untilVideo(page, ({ time }) => time > 0)

  const colours = () =>
    page.evaluate(() =>
      ['body', '.theatre', '.playhead'].map(part => getComputedStyle(document.querySelector(part)).backgroundColor)
    )
  expect(await colours()).toEqual(['rgb(244, 243, 240)', 'rgb(23, 26, 31)', 'rgb(236, 238, 241)'])
  await page.emulateMedia({ colorScheme: 'dark' })
  expect(await colours()).toEqual(['rgb(12, 14, 17)', 'rgb(23, 26, 31)', 'rgb(236, 238, 241)'])

  await page.keyboard.press('?')
  await page.getByRole('dialog', { name: 'Keys' }).getByRole('button', { name: 'Close' }).click()
  await page.getByRole('dialog').waitFor({ state: 'detached' })
  expect(errors).toEqual([])
})
