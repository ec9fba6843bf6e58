// What a viewer meets over several episodes, and in more than one window.
import fs from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { onCleanup } from '../support/cleanup.js'
import { generateFilm, withChapters } from '../support/films.js'
import { ask, serveTorrent } from '../support/http.js'
import { run } from '../support/program.js'
import { cached } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { clickTimeline, shownSubtitles, untilVideo, videoState } from './viewer.js'

const PHONE = { viewport: { width: 740, height: 360 }, isMobile: true, hasTouch: true }
const CHAPTERS = [
  { title: 'Cold open', start: 0 },
  { title: 'Opening', start: 20 },
  { title: 'Part <A>', start: 70 }
]

let browser, episode

beforeAll(async () => {
  browser = await launchBrowser()
  const film = await generateFilm({ container: 'mp4', duration: 100, bitrate: 200_000, index: 'first' })
  episode = await withChapters(film, CHAPTERS, ['-movflags', '+faststart'])
})

async function watch(files, { browsing, ...serving } = {}) {
  const served = await serveTorrent(makeTorrent(files, { pieceLength: 16 * KiB }), serving)
  const opened = await openPage(browser, `${served.root}#/${served.torrent.infoHash}/0`, browsing)
  await untilVideo(opened.page, ({ time }) => time > 0)
  const position = async (index = 0) =>
    (await ask(`${served.api}/positions`)).json.positions.find(({ fileIndex }) => fileIndex === index)
  return { ...served, ...opened, position }
}

const chosenIn = (page, name) => page.getByRole('combobox', { name }).locator(':checked').textContent()
const cue = text => `1\n00:00:00,000 --> 00:00:08,000\n${text}\n`

/** What the element really draws, which can differ from its active cues. */
async function drawnCues(page): Promise<string[]> {
  const { root } = await (await page.context().newCDPSession(page)).send('DOM.getDocument', { depth: -1, pierce: true })
  const textsIn = (node, inVideo) => [
    ...(inVideo && node.nodeValue ? [node.nodeValue] : []),
    ...[...(node.children ?? []), ...(node.shadowRoots ?? [])].flatMap(child =>
      textsIn(child, inVideo || Boolean(node.attributes?.includes('-webkit-media-text-track-container')))
    )
  ]
  return textsIn(root, false)
}

test('chapters are marked and stepped through, and the end of an opening is asked for before it is skipped', async () => {
  const { page, errors, api } = await watch({ 'film.mp4': episode })
  expect((await ask(`${api}/files/0/film`)).json.chapters).toEqual(CHAPTERS)
  await until(async () => (await page.locator('.chapter-mark').count()) === 2)
  await page.keyboard.press('k')
  const skip = page.getByRole('button', { name: 'Skip opening' })
  expect(await skip.count()).toBe(0)

  const asked = page.waitForRequest(
    request => request.url().endsWith('/prefetch') && request.postDataJSON().time === 70
  )
  await page.keyboard.press(']')
  await asked
  await untilVideo(page, ({ time }) => time === 20)
  expect(await accessibilityFindings(page)).toEqual([])
  await skip.click()
  await untilVideo(page, ({ time }) => time === 70)
  await skip.waitFor({ state: 'detached' })
  expect(await page.getByRole('slider', { name: 'Timeline' }).getAttribute('aria-valuetext')).toContain('Part <A>')
  await page.keyboard.press('[')
  await untilVideo(page, ({ time }) => time === 20)
  expect(errors).toEqual([])
})

test('sound and subtitles begin in the preferred languages, and a choice carries over to other labels', async () => {
  async function withSound(...tracks: [language: string, title: string][]) {
    const args = tracks.flatMap(([language, title], n) =>
      [`language=${language}`, `title=${title}`].flatMap(entry => [`-metadata:s:a:${n}`, entry])
    )
    return fs.readFileSync(await generateFilm({ audio: ['aac', 'aac', 'aac'], args }))
  }
  const files = {
    'E01.mkv': await withSound(['eng', 'Stereo'], ['ger', 'Stereo'], ['jpn', 'Stereo']),
    'E02.mkv': await withSound(['ger', 'Kommentar'], ['jpn', 'AAC'], ['ger', 'Synchro']),
    'E01.fr.srt': cue('Un'),
    'E01.en.sdh.srt': cue('One'),
    'E02.en.forced.srt': cue('Sign'),
    'E02.en.srt': cue('Two'),
    'E02.fr.srt': cue('Deux')
  }
  const { page, errors } = await watch(files, { server: { audioLanguages: ['ja'], subtitleLanguages: ['it', 'fr'] } })
  await page.keyboard.press('k')
  await page.keyboard.press('1')
  expect(await chosenIn(page, 'Sound track')).toBe('Japanese, Stereo')
  await until(async () => (await shownSubtitles(page)) === 'Un')

  await page.getByRole('combobox', { name: 'Subtitles' }).selectOption({ label: 'English (SDH)' })
  await until(async () => (await drawnCues(page)).join() === 'One')
  const { currentSrc: before } = await videoState(page)
  await page.getByRole('combobox', { name: 'Sound track' }).selectOption({ label: 'German, Stereo' })
  await page.keyboard.press('8')
  await untilVideo(page, ({ time, currentSrc }) => time > 15 && currentSrc !== before)
  await until(async () => (await drawnCues(page)).length === 0)

  await page.keyboard.press('n')
  await until(async () => (await shownSubtitles(page)) === 'Two')
  expect(await chosenIn(page, 'Sound track')).toBe('German, Synchro')
  expect(errors).toEqual([])
})

test('a clicked control leaves the keys to the player, a glance at the end is not watching, and a tick holds', async () => {
  const { page, errors, position, api } = await watch({ 'E01.mp4': episode, 'E02.mp4': episode })
  await page.getByRole('button', { name: 'Mute' }).click()
  await page.keyboard.press('Space')
  await untilVideo(page, ({ paused, muted }) => paused && muted)
  await page.keyboard.press('3')
  await page.getByRole('slider', { name: 'Volume' }).click()
  await page.keyboard.press('ArrowRight')
  await until(async () => (await position())?.time === 35)

  for (const key of [undefined, 'End']) {
    await (key ? page.keyboard.press(key) : clickTimeline(page, 0.97))
    await untilVideo(page, ({ time }) => time > 96)
  }
  await page.keyboard.press('4')
  await until(async () => (await position()).time === 40)
  expect((await position()).seen).toBe(false)

  const tick = page.getByRole('button', { name: 'Mark E01.mp4 as watched' })
  await tick.click()
  await tick.and(page.locator('[aria-pressed=true]')).waitFor()
  await page.keyboard.press('5')
  await untilVideo(page, ({ time }) => time === 50)
  await page.keyboard.press('n')
  await untilVideo(page, ({ currentSrc }) => currentSrc.endsWith('E02.mp4'))
  await page.keyboard.press('k')
  await page.keyboard.press('2')
  await until(async () => (await position(1))?.time === 20)
  expect(await position()).toMatchObject({ seen: true, time: 0 })

  // So does one from another device.
  await ask(`${api}/files/1/position`, { method: 'PATCH', json: { seen: true } })
  const undone = page.waitForResponse(response => response.request().postData() === '{"seen":true}')
  await page.keyboard.press('6')
  await undone
  expect(await position(1)).toMatchObject({ seen: true, time: 0 })
  expect(errors).toEqual([])
})

test('an album reaches a song at its start, wherever it was left', async () => {
  const song = fs.readFileSync(
    await cached('song-40.mp3', async target => {
      await run('ffmpeg', ['-v', 'error', '-f', 'lavfi', '-i', 'sine=d=40', '-b:a', '32k', target])
    })
  )
  const { page, api } = await watch({ '01.mp3': song, '02.mp3': song })
  await ask(`${api}/files/1/position`, { method: 'PATCH', json: { time: 30, duration: 40 } })
  await page.getByRole('button', { name: 'Next episode' }).waitFor()
  await clickTimeline(page, 0.99)
  const { time } = await untilVideo(page, ({ currentSrc }) => currentSrc.endsWith('02.mp3'))
  expect(time).toBeLessThan(20)
})

test('in full screen, a tap on the faded controls only brings them back', async () => {
  const { page, errors } = await watch({ 'film.mp4': episode }, { browsing: PHONE })
  await page.getByRole('button', { name: 'Full screen' }).tap()
  const opacity = () => page.locator('.deck').evaluate(deck => getComputedStyle(deck).opacity)

  for (const control of [
    page.getByRole('button', { name: 'Pause', exact: true }),
    page.getByRole('slider', { name: 'Timeline' })
  ]) {
    await page.locator('.idle:fullscreen').waitFor()
    await until(async () => (await opacity()) === '0')
    const { x, y, width, height } = await control.boundingBox()
    await page.touchscreen.tap(x + 0.9 * width, y + height / 2)
    await until(async () => (await opacity()) !== '0')
  }
  const { paused, time } = await videoState(page)
  expect(paused).toBe(false)
  expect(time).toBeLessThan(85)
  expect(errors).toEqual([])
})

test('three windows that wait on the swarm all stay usable, and a notice goes with its cause', async () => {
  const content = makeTorrent({ 'E01.mp4': episode, 'E02.mp4': episode, 'E03.mp4': episode }, { pieceLength: 16 * KiB })
  const isHeld = piece => ((piece + 1) * 16 * KiB) % episode.length < episode.length / 4
  const pieces = new Set(Array.from({ length: content.pieceCount }, (_, piece) => piece).filter(isHeld))
  const { root, torrent, client } = await serveTorrent(content, { peers: [{ pieces }] })
  // Windows share connections only within one profile.
  const profile = await browser.newContext()
  onCleanup(() => profile.close())
  const pages = []
  for (const index of [0, 1, 2]) {
    const page = await profile.newPage()
    await page.goto(`${root}#/${torrent.infoHash}/${index}`)
    await untilVideo(page, () => true)
    const asked = page.waitForRequest('**/film/prefetch')
    await clickTimeline(page, 0.8)
    await asked
    await page.getByText('Waiting for a peer that has this part').waitFor()
    pages.push(page)
  }

  await pages[0].getByRole('button', { name: 'Pause torrent' }).click()
  for (const page of pages) await page.getByText('This torrent is paused').waitFor()

  const page = pages[2]
  const notice = page.getByRole('region', { name: 'Notices' }).locator('.notice')
  await page.route('**/api/torrents/*', route => route.fulfill({ status: 500 }), { times: 1 })
  await page.getByRole('button', { name: 'Resume', exact: true }).click()
  await notice.getByText('status 500').waitFor()
  await page.getByRole('button', { name: 'Resume', exact: true }).click()
  await notice.waitFor({ state: 'detached' })
  await until(async () => {
    torrent.emit('warning', Object.assign(new Error('A file has changed.'), { code: 'DATA_CHANGED' }))
    return notice.count()
  })
  await client.torrents[0].remove()
  await notice.waitFor({ state: 'detached' })
})
