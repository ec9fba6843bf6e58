import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { accessibilityFindings, LAN_HOST, launchBrowser, openPage } from '../support/browser.js'
import { generateFilm } from '../support/films.js'
import { ask, serveTorrent } from '../support/http.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { clickTimeline, pointAtTimeline, shownSubtitles, untilVideo } from './viewer.js'

const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true }
const SIDEWAYS = { width: 740, height: 320 }
const SRT = '1\n00:00:50,000 --> 00:00:51,000\nПривет\n'

let browser, season

beforeAll(async () => {
  browser = await launchBrowser()
  const film = fs.readFileSync(
    await generateFilm({ container: 'mp4', duration: 100, bitrate: 200_000, index: 'first' })
  )
  season = makeTorrent({ 'Show.S01E01.mp4': film, 'Show.S01E02.mp4': film })
})

const positions = async api => (await ask(`${api}/positions`)).json.positions

async function watch(options = {}) {
  const served = await serveTorrent(season, { server: { allowedHosts: [LAN_HOST] } })
  const root = served.root.replace('127.0.0.1', LAN_HOST)
  const opened = await openPage(browser, `${root}#/${season.infoHash}/0`, options)
  await untilVideo(opened.page, ({ time }) => time > 0)
  await opened.page.keyboard.press('k')
  return { ...served, ...opened, root }
}

function drop(page, name, bytes) {
  return page.locator('video').evaluate(
    (video, { name, bytes }) => {
      const dataTransfer = new DataTransfer()
      dataTransfer.items.add(new File([new Uint8Array(bytes)], name))
      for (const type of ['dragenter', 'drop'])
        video.dispatchEvent(new DragEvent(type, { dataTransfer, bubbles: true }))
    },
    { name, bytes: [...bytes] }
  )
}

async function dropFromDisk(page, file) {
  const mouse = await page.context().newCDPSession(page)
  const drag = { x: 400, y: 300, data: { items: [], files: [file], dragOperationsMask: 1 } }
  for (const type of ['dragEnter', 'dragOver', 'drop']) await mouse.send('Input.dispatchDragEvent', { type, ...drag })
}

test('a film that was begun on the laptop goes on on the phone, and the laptop does not undo that', async () => {
  const { page: laptop, api, root, errors } = await watch()
  await clickTimeline(laptop, 0.305)
  await until(async () => (await positions(api))[0]?.time > 30)

  const { page: phone, errors: phoneErrors } = await openPage(browser, root, PHONE)
  const list = phone.getByRole('region', { name: 'Continue watching' })
  await list.getByText('0:30 · 1:09 left').waitFor()
  expect(await accessibilityFindings(phone)).toEqual([])
  await list.getByRole('link', { name: 'Show.S01E01.mp4' }).tap()
  await phone.getByText('Resumed at 0:30').waitFor()
  await untilVideo(phone, ({ time }) => time > 30)
  await phone.keyboard.press('k')
  await phone.keyboard.press('7')
  await until(async () => Math.round((await positions(api))[0].time) === 70)

  await laptop.evaluate(() => dispatchEvent(new Event('focus')))
  await laptop.getByText('Watched elsewhere up to 1:10').waitFor()
  await laptop.getByRole('link', { name: 'Torrents' }).click()
  await laptop.getByRole('region', { name: 'Continue watching' }).getByText('1:10').waitFor()

  await phone.getByRole('link', { name: 'files', exact: true }).tap()
  const mark = phone.getByRole('button', { name: 'Mark Show.S01E01.mp4 as watched' })
  await mark.tap()
  await phone.getByRole('region', { name: 'Overview' }).getByText('Show.S01E02.mp4').waitFor()
  await phone.getByRole('listitem').getByText('Watched').waitFor()
  await mark.tap()
  await phone.getByText('Stopped at 1:10').waitFor()
  expect((await positions(api))[0].seen).toBe(false)
  expect([...errors, ...phoneErrors]).toEqual([])
})

test("a browser's own positions are taken over, unless the server has newer ones", async () => {
  const { root, api } = await serveTorrent(season)
  await ask(`${api}/files/0/position`, { method: 'PATCH', json: { time: 20, duration: 100 } })
  const { page, errors } = await openPage(browser, `${root}health`)
  const absent = ['f'.repeat(40), 0, 9, 100]
  const held = [absent, [season.infoHash, 0, 80, 100], [season.infoHash, 1, 99, 100]]
  await page.evaluate(text => localStorage.setItem('playhead.1.positions', text), JSON.stringify(held))
  await page.goto(root)

  await page.getByRole('region', { name: 'Continue watching' }).getByText('0:20').waitFor()
  expect(await positions(api)).toMatchObject([{ time: 20 }, { fileIndex: 1, seen: true }])
  expect(JSON.parse(await page.evaluate(() => localStorage.getItem('playhead.1.positions')))).toEqual([absent])
  await page.getByRole('button', { name: 'Hide Show.S01E01.mp4' }).click()
  await page.getByRole('region', { name: 'Continue watching' }).waitFor({ state: 'detached' })
  expect(errors.filter(error => !error.includes('404'))).toEqual([])
})

test('pointing asks for that place, and a dropped subtitle file can be shifted and enlarged', async () => {
  const { page, client, errors } = await watch()
  const asked = page.waitForRequest('**/film/prefetch')
  await pointAtTimeline(page, 0.4)
  expect((await asked).postDataJSON().time).toBeCloseTo(40, 0)

  await page.keyboard.press('5')
  await drop(page, 'Film.ru.srt', Buffer.from(`\ufeff${SRT}`, 'utf16le'))
  await until(async () => (await shownSubtitles(page)) === 'Привет')
  await page.keyboard.press('x')
  await until(async () => (await shownSubtitles(page)) === '')
  await page.getByLabel('Delay in seconds').fill('-20.5')
  await page.keyboard.press('Enter')
  await page.getByRole('button', { name: 'Larger' }).click()
  await page.keyboard.press('3')
  await until(async () => (await shownSubtitles(page)) === 'Привет')
  await page.getByText('125%').waitFor()
  await drop(page, 'Other.srt', Buffer.from('1\n00:00:30,000 --> 00:00:31,000\nTwo\nlines\n'))
  await until(async () => (await shownSubtitles(page)) === 'Two\nlines')
  expect(await page.locator('video').evaluate(video => video.textTracks[0].activeCues[0].line)).toBe(-3)
  expect(await accessibilityFindings(page)).toEqual([])
  expect(errors).toEqual([])

  await drop(page, 'notes.txt', Buffer.from('A shopping list'))
  await page.getByRole('alert').getByText('notes.txt holds no subtitles').waitFor()
  const folder = tempDir()
  fs.writeFileSync(path.join(folder, 'film.mkv'), '')
  fs.truncateSync(path.join(folder, 'film.mkv'), 2 ** 32)
  await dropFromDisk(page, path.join(folder, 'film.mkv'))
  await page.getByRole('alert').getByText('film.mkv is over the limit').waitFor()
  await dropFromDisk(page, folder)
  await page.getByText('if it is a folder, drop the files in it').waitFor()
  expect(client.torrents).toHaveLength(1)
  await drop(page, 'download', makeTorrent({ other: 'other' }).torrentFile())
  await until(() => client.torrents.length === 2)
})

test('a phone held sideways shows the whole picture and its controls, takes a subtitle file, and fetches under a finger', async () => {
  const { page, errors } = await watch({ ...PHONE, viewport: SIDEWAYS })
  async function expectAllInView() {
    const boxes = await page
      .locator('video, .deck :is(button, select, [role=slider]):visible')
      .evaluateAll(all => all.map(each => each.getBoundingClientRect().toJSON()))
    const [picture, ...controls] = boxes
    expect(picture.height).toBeGreaterThan(170)
    expect(boxes.filter(({ top, left, bottom, right }) => top < 0 || left < 0 || bottom > 320 || right > 740)).toEqual(
      []
    )
    expect(controls.filter(({ top }) => top < picture.bottom - 1)).toEqual([])
  }
  await expectAllInView()

  const bar = await page.getByRole('slider', { name: 'Timeline' }).boundingBox()
  const screen = await page.context().newCDPSession(page)
  const touch = (type, share) =>
    screen.send('Input.dispatchTouchEvent', {
      type,
      touchPoints: share ? [{ x: bar.x + share * bar.width, y: bar.y + bar.height / 2 }] : []
    })
  const asked = page.waitForRequest(
    request => request.url().endsWith('/film/prefetch') && request.postDataJSON().time > 50
  )
  await touch('touchStart', 0.1)
  await touch('touchMove', 0.505)
  await asked
  await touch('touchEnd')
  await untilVideo(page, ({ time }) => time > 50)

  await page.getByRole('button', { name: 'Subtitle settings' }).tap()
  const choosing = page.waitForEvent('filechooser')
  await page.getByRole('button', { name: 'Open subtitles' }).tap()
  await (await choosing).setFiles({ name: 'Film.srt', mimeType: 'text/plain', buffer: Buffer.from(SRT) })
  await until(async () => (await shownSubtitles(page)) === 'Привет')
  await expectAllInView()

  await page.setViewportSize(PHONE.viewport)
  expect(await page.locator('.controls').evaluate(row => row.scrollWidth - row.clientWidth)).toBe(0)

  // It is turned again, after the page was scrolled.
  const nextFrames = () =>
    page.evaluate(() => new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn))))
  await nextFrames()
  await page.evaluate(() => scrollTo(0, 110))
  await nextFrames()
  await page.setViewportSize(SIDEWAYS)
  await nextFrames()
  await expectAllInView()
  expect(errors).toEqual([])
})
