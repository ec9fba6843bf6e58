// ASS, PGS and VobSub in the page, against mpv's picture of the same moment.
import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { launchBrowser, openPage } from '../support/browser.js'
import { serveTorrent } from '../support/http.js'
import { Program, run } from '../support/program.js'
import { assScript, supFile } from '../support/subtitles.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { shownSubtitles, untilVideo } from './viewer.js'

const FONT = '/usr/share/fonts/truetype/dejavu/DejaVuSerif.ttf'
const OTHER_FONT = '/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf'
const SCRIPT = assScript(
  String.raw`Dialogue: 0,0:00:03.00,0:00:07.00,Default,{\k150}Ka{\k150}ra{\k100}oke`,
  String.raw`Dialogue: 0,0:00:03.00,0:00:07.00,Default,{\an7\pos(40,30)\c&H2020E0&\p1}m 0 0 l 120 0 60 70`,
  String.raw`Dialogue: 1,0:00:03.00,0:00:07.00,Default,{\pos(420,130)\frz15\fs56\c&H40E040&\alpha&H40&}Bakery`,
  String.raw`Dialogue: 0,0:00:33.00,0:00:37.00,Default,Later, on\Ntwo lines`
)
/** ASS, PGS and VobSub. */
const LABELS = ['German', 'French', 'Italian']
const BOXES = [
  { from: 3, to: 7, x: 480, y: 900, width: 960, height: 120 },
  { from: 33, to: 37, x: 120, y: 60, width: 600, height: 240 }
]

let browser, folder
const file = name => path.join(folder, name)

beforeAll(async () => {
  browser = await launchBrowser()
  folder = tempDir()
  fs.writeFileSync(file('a.ass'), SCRIPT)
  fs.writeFileSync(file('a.sup'), supFile(BOXES))
  const inFolder = (command, line) => run(command, line.split(' '), { cwd: folder })
  const grey = '-f lavfi -i color=0x606060:640x360:r=2:d=50 -preset ultrafast -g 4 -pix_fmt yuv420p'
  await inFolder('ffmpeg', `-v error ${grey} plain.mp4`)
  await inFolder('ffmpeg', '-v error -copyts -fix_sub_duration -i a.sup -c:s dvdsub -s 1920x1080 -f matroska dvd.mks')
  await inFolder('mkvextract', 'dvd.mks tracks 0:a.sub')
  const tracks = '--language 0:de a.ass --language 0:fr a.sup --language 0:it a.idx'
  await inFolder('mkvmerge', `-q -o all.mkv --attach-file ${FONT} --attach-file ${OTHER_FONT} plain.mp4 ${tracks}`)
})

async function pixelsOf(png: Buffer): Promise<Buffer> {
  const ffmpeg = new Program('ffmpeg', '-v error -i - -s 640x360 -pix_fmt rgb24 -f rawvideo -'.split(' '), {
    input: png
  })
  await ffmpeg.exited
  return ffmpeg.stdoutBytes
}

const mpvPictures = new Map<string, Buffer>()

/** Always of the embedded track, since mpv does not find its place in a .sup when it starts midway. */
async function mpvPicture(time: number, track: number): Promise<Buffer> {
  const key = `${time}-${track}`
  if (!mpvPictures.has(key)) {
    const output = ['--vo=image', '--vo-image-format=png', `--vo-image-outdir=${file(key)}`, '--frames=1']
    await run('mpv', ['--no-config', '--sub-auto=no', `--start=${time}`, `--sid=${track}`, ...output, file('all.mkv')])
    mpvPictures.set(key, await pixelsOf(fs.readFileSync(path.join(file(key), '00000001.png'))))
  }
  return mpvPictures.get(key)
}

/** How many pixels differ plainly. */
function difference(a: Buffer, b: Buffer): number {
  let count = 0
  for (let at = 0; at < a.length; at += 3) if ([0, 1, 2].some(n => Math.abs(a[at + n] - b[at + n]) > 60)) count++
  return count
}

async function watch(files, serving = {}) {
  const content = makeTorrent(files, { pieceLength: 16 * KiB })
  const served = await serveTorrent(content, serving)
  const opened = await openPage(browser, `${served.root}#/${content.infoHash}/0`)
  await untilVideo(opened.page, () => true)
  await opened.page.keyboard.press('k')
  await opened.page.evaluate(() => {
    const sheet = new CSSStyleSheet()
    sheet.replaceSync(
      '.screen { position: fixed; inset: 0; z-index: 9; width: 640px; height: 360px; min-height: 0 }' +
        ' .stage { height: 400px } .overlay { display: none }'
    )
    document.adoptedStyleSheets = [sheet]
  })
  const choose = label => opened.page.getByRole('combobox', { name: 'Subtitles' }).selectOption({ label })
  return { ...served, ...opened, choose }
}

/** At each tenth of the film that is named, in this order. Nothing is on show at the fifth. */
async function expectAsInMpv(page, label: string) {
  await page.getByRole('combobox', { name: 'Subtitles' }).selectOption({ label })
  const grey = Buffer.alloc(640 * 360 * 3, 0x60)
  for (const tenth of [7, 1, 5]) {
    await page.keyboard.press(String(tenth))
    const expected = tenth === 5 ? grey : await mpvPicture(5 * tenth, LABELS.indexOf(label) + 1)
    const ink = difference(expected, grey)
    if (tenth !== 5) expect(ink).toBeGreaterThan(2000)
    const wrong = async () => difference(await pixelsOf(await page.locator('video').screenshot()), expected)
    await expect.poll(wrong, { timeout: 30_000, message: `${label} at ${5 * tenth} s` }).toBeLessThanOrEqual(0.05 * ink)
  }
}

test('embedded tracks are drawn as mpv draws them, with the attached font', async () => {
  const { page, errors } = await watch({ 'film.mkv': fs.readFileSync(file('all.mkv')) })
  for (const label of LABELS) await expectAsInMpv(page, label)
  expect(errors).toEqual([])
})

test("so are files beside the film, with the torrent's font, and nothing is loaded for them until one is chosen", async () => {
  const index = fs.readFileSync(file('a.idx'), 'utf8').replace(/^id: .*/m, 'id: it, index: 0')
  const { page, errors, requests, choose } = await watch({
    'film.mp4': fs.readFileSync(file('plain.mp4')),
    'film.de.ass': SCRIPT,
    'film.fr.sup': fs.readFileSync(file('a.sup')),
    'film.idx': `${index}\nid: es, index: 1\ntimestamp: 00:00:20:000, filepos: 000000000\n`,
    'film.sub': fs.readFileSync(file('a.sub')),
    'Fonts/serif.ttf': fs.readFileSync(FONT)
  })
  await page.getByRole('option', { name: 'Spanish' }).waitFor({ state: 'attached' })
  expect(requests.filter(url => /drawing|worker|wasm|fonts/.test(url))).toEqual([])

  for (const label of LABELS) await expectAsInMpv(page, label)
  await choose('Off')
  await page.locator('canvas').waitFor({ state: 'detached' })
  expect(errors).toEqual([])
})

test('a font that no peer has holds up neither the picture nor the subtitles', async () => {
  const film = fs.readFileSync(file('all.mkv'))
  const font = fs.readFileSync(OTHER_FONT)
  const start = film.indexOf(font)
  const pieces = Array.from({ length: Math.ceil(film.length / (16 * KiB)) }, (_, piece) => piece).filter(
    piece => piece * 16 * KiB < start || (piece + 1) * 16 * KiB > start + font.length
  )
  const { page } = await watch({ 'film.mkv': film }, { peers: [{ pieces: new Set(pieces) }] })
  await page.keyboard.press('1')
  const isDrawn = canvas => canvas.getContext('2d').getImageData(100, 50, 1, 1).data.join() === '224,32,32,255'
  await until(() => page.locator('canvas').evaluate(isDrawn))
})

test("ASS in letters that no font has is left to the browser's own fonts", async () => {
  const script = assScript('Dialogue: 0,0:00:00.00,0:00:50.00,Default,こんにちは')
  const { page, errors, choose } = await watch({
    'film.mp4': fs.readFileSync(file('plain.mp4')),
    'film.ja.ass': script
  })
  await choose('Japanese')
  // A browser shows no cue until the film has played or sought, and it may have been paused before that.
  await page.keyboard.press('1')
  await until(async () => (await shownSubtitles(page)) === 'こんにちは')
  expect(await page.locator('canvas').isVisible()).toBe(false)
  expect(errors).toEqual([])
})
