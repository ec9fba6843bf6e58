// What must work in every engine. The rest of the page is tested in Chromium alone.
import fs from 'node:fs'
import { beforeAll, describe, expect, test } from 'vitest'
import { onCleanup } from '../support/cleanup.js'
import { AAC, clockFilm, FRAME_TIME } from '../support/clock-film.js'
import { serveTorrent } from '../support/http.js'
import { assScript, supFile } from '../support/subtitles.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { BROWSERS, type Tab } from '../support/webdriver.js'

const DURATION = 40
/** The second sound track is a steady tone, above any pitch that the first reaches. */
const GERMAN_PITCH = 3000
const TRACKS =
  `-filter_complex sine=${GERMAN_PITCH}:r=48000:d=${DURATION}[german] -map 0 -map 1 -map [german] -map 2 ` +
  `-c:v libx264 -preset ultrafast -g 48 ${AAC} -metadata:s:a:0 language=eng -metadata:s:a:1 language=ger`
const SUBTITLES = '1\n00:00:00,000 --> 00:00:19,000\nEarly\n\n2\n00:00:20,000 --> 00:00:39,000\nLate\n'
const FILMS = [
  { name: 'Matroska with E-AC-3', container: 'mkv', args: `${TRACKS} -c:a:0 eac3 -c:s srt -metadata:s:s language=eng` },
  { name: 'MP4', container: 'mp4', args: `${TRACKS} -c:s mov_text -metadata:s:s language=eng` }
]

/** The player's clock, the number of the frame on show, the pitch that is heard, and the subtitles: the text, and the middle pixel of those that are drawn. */
async function observe(tab: Tab) {
  const seen = await tab.evaluate(() => {
    const video = document.querySelector('video')
    if (!video || video.readyState < 2 || video.seeking) return undefined
    const canvas = document.createElement('canvas').getContext('2d')
    canvas.drawImage(video, 0, 0, 160, 64)
    const row = canvas.getImageData(0, 32, 160, 1).data
    const bits = Array.from({ length: 10 }, (_, bit) => (row[4 * (16 * bit + 8)] > 128 ? 2 ** bit : 0))
    const cues = [...video.textTracks].flatMap(track => (track.mode === 'showing' ? [...track.activeCues] : []))
    const drawing = document.querySelector('.drawn-subtitles')
    return {
      drawn: drawing
        ?.getContext('2d')
        .getImageData(drawing.width / 2, drawing.height / 2, 1, 1)
        .data.join(),
      time: video.currentTime,
      frame: bits.reduce((sum, bit) => sum + bit),
      subtitles: cues.map(cue => cue.text).join('|')
    }
  })
  return seen && { ...seen, pitch: tab.pitch() }
}

function choose(tab: Tab, menu: string, label: string) {
  return tab.evaluate(
    ({ menu, label }) => {
      const select = document.querySelector(`select[aria-label="${menu}"]`)
      select.selectedIndex = [...select.options].findIndex(option => option.text === label)
      select.dispatchEvent(new Event('change', { bubbles: true }))
    },
    { menu, label }
  )
}

describe.each(Object.entries(BROWSERS))('%s', (_, open) => {
  let tab: Tab
  beforeAll(async () => {
    tab = await open()
  })

  async function untilSeen(condition) {
    let seen
    await until(async () => (seen = await observe(tab)) && condition(seen), { timeout: 20_000 }).catch(cause => {
      throw new Error(`Waited for ${String(condition)}, and saw ${JSON.stringify(seen)}`, { cause })
    })
    return seen
  }

  const showsItsTime = ({ time, frame }) => Math.abs(frame * FRAME_TIME - time) < 0.5
  const isInStep = ({ frame, pitch }) => Math.abs(frame * FRAME_TIME - (pitch - 300) / 40) < 0.5

  test.each(FILMS)('$name plays and seeks, with a choice of sound and subtitles', async ({ container, args }) => {
    const film = await clockFilm({ container, args, duration: DURATION, subtitles: { 'a.srt': SUBTITLES } })
    const content = makeTorrent({
      [`film.${container}`]: fs.readFileSync(film),
      'film.de.ass': assScript(
        'Dialogue: 0,0:00:00.00,0:00:40.00,Default,{\\an7\\pos(0,0)\\bord0\\c&H0000FF&\\p1}m 0 0 l 640 0 640 360 0 360'
      ),
      'film.it.sup': supFile([{ from: 0, to: 15, x: 0, y: 0, width: 1920, height: 1080 }]),
      'film.fr.srt': '1\n00:00:00,000 --> 00:00:40,000\nDéjà vu\n'
    })
    const { root, torrent } = await serveTorrent(content)
    onCleanup(() => tab.goto('about:blank'))
    await tab.goto(`${root}#/${torrent.infoHash}/0`)
    await untilSeen(seen => seen.frame > 12 && showsItsTime(seen) && isInStep(seen))

    await choose(tab, 'Subtitles', 'English')
    await untilSeen(({ subtitles }) => subtitles === 'Early')
    await tab.press('6')
    const { time } = await untilSeen(seen => seen.time > 24.1 && showsItsTime(seen) && isInStep(seen))
    expect(time).toBeLessThan(34)
    await untilSeen(({ subtitles }) => subtitles === 'Late')

    await choose(tab, 'Sound track', 'German')
    const german = await untilSeen(seen => Math.abs(seen.pitch - GERMAN_PITCH) < 30 && showsItsTime(seen))
    expect(german.time).toBeGreaterThan(24)
    await untilSeen(({ subtitles }) => subtitles === 'Late')

    await choose(tab, 'Subtitles', 'French')
    await untilSeen(({ subtitles }) => subtitles === 'Déjà vu')
    await choose(tab, 'Subtitles', 'English')
    await tab.press('1')
    await untilSeen(seen => seen.time < 19 && showsItsTime(seen) && seen.subtitles === 'Early')

    await choose(tab, 'Subtitles', 'Italian')
    await untilSeen(({ drawn }) => /^25\d,25\d,25\d,255$/.test(drawn))
    await choose(tab, 'Subtitles', 'German')
    await untilSeen(({ drawn, subtitles }) => drawn === '255,0,0,255' && subtitles === '')
  })
})
