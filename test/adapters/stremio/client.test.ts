// @module-tag system
// Stremio's own player, in a page of another origin, against the built command. Its forks of hls.js, vtt.js and libass
// are not on npm, so package.json overrides them with the originals. These tests draw no ASS.
import fs from 'node:fs'
import http from 'node:http'
import { join } from 'node:path'
import { build } from 'esbuild'
import { beforeAll, expect, test } from 'vitest'
import { launchBrowser, openPage } from '../../support/browser.js'
import { runCli } from '../../support/cli.js'
import { generateFilm } from '../../support/films.js'
import { ask } from '../../support/http.js'
import { freePort, listen } from '../../support/ports.js'
import { startSwarm } from '../../support/swarm.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'

/** The player counts on its vtt.js to report the end of the text unasked. */
const PAGE_SCRIPT = `
  window.StremioVideo = require('./src/index.js')
  const { prototype } = require('vtt.js').WebVTT.Parser
  const { parse } = prototype
  prototype.parse = function (text) {
    parse.call(this, text).onflush()
  }`

let browser, site, server, api, season, dir
beforeAll(async () => {
  const [plain, converted, { outputFiles }] = await Promise.all([
    generateFilm({ container: 'mp4' }),
    generateFilm({ audio: ['ac3', 'aac'] }),
    build({
      stdin: {
        contents: PAGE_SCRIPT,
        resolveDir: join(import.meta.dirname, '../../../node_modules/@stremio/stremio-video')
      },
      bundle: true,
      write: false,
      define: { global: 'window' },
      external: ['@stremio/libass-wasm'],
      logLevel: 'error'
    })
  ])
  season = makeTorrent({
    'Show.S01E01.mkv': fs.readFileSync(converted),
    'Show.S01E02.mp4': fs.readFileSync(plain),
    'Show.S01E01.srt': '1\n00:00:00,000 --> 00:00:20,000\nA line of the film\n'
  })
  const [swarm, port] = await Promise.all([startSwarm(season), freePort()])
  dir = tempDir()
  server = `http://127.0.0.1:${port}/`
  const daemon = runCli(['serve', '--port', '0', '--dir', dir, '--stremio', String(port), '--peer', swarm.addresses[0]])
  const pages = http.createServer(({ url }, response) =>
    url === '/player.js'
      ? response.setHeader('Content-Type', 'text/javascript; charset=utf-8').end(outputFiles[0].text)
      : response.setHeader('Content-Type', 'text/html').end('<div></div><script src="player.js"></script>')
  )
  site = `http://127.0.0.1:${await listen(pages)}/`
  ;[browser, api] = await Promise.all([launchBrowser(), daemon.url()])
})

/** As Stremio's web app drives it. `props` has what the player has reported. */
async function play(commandArgs) {
  const { page, errors, requests } = await openPage(browser, site)
  await page.evaluate(
    commandArgs => {
      const player = new globalThis.StremioVideo()
      const props = {}
      Object.assign(globalThis, { player, props })
      for (const event of ['propValue', 'propChanged']) player.on(event, (name, value) => (props[name] = value))
      player.on('error', error => console.error(JSON.stringify(error)))
      player.on('implementationChanged', manifest => {
        for (const propName of manifest.props) player.dispatch({ type: 'observeProp', propName })
      })
      const containerElement = document.querySelector('div')
      player.dispatch({ type: 'command', commandName: 'load', commandArgs }, { containerElement })
    },
    { streamingServerURL: server, autoplay: true, time: 0, ...commandArgs }
  )

  const set = (propName, propValue) =>
    page.evaluate(action => globalThis.player.dispatch(action), { type: 'setProp', propName, propValue })
  const reaches = seconds => page.waitForFunction(time => document.querySelector('video')?.currentTime > time, seconds)
  await reaches(0.1)
  await set('time', 15_000)
  await reaches(15.2)
  await page.waitForFunction(() => globalThis.props.videoParams)
  const props = await page.evaluate(() => globalThis.props)
  return { page, errors, props, set, paths: requests.map(url => new URL(url).pathname) }
}

test('plays the episode that it asks for as a file, and seeks', async () => {
  const { infoHash } = season
  const stream = { infoHash, fileIdx: null, announce: ['udp://127.0.0.1:1/announce'] }
  const { errors, props, paths } = await play({ stream, seriesInfo: { season: 1, episode: 2 } })
  expect(paths).toEqual(expect.arrayContaining([`/${infoHash}/create`, '/hlsv2/probe', `/${infoHash}/1`]))
  expect(paths.filter(path => path.endsWith('.m3u8'))).toEqual([])
  expect(props.videoParams).toMatchObject({
    durationMs: expect.closeTo(20_000, -3),
    filename: 'Show.S01E02.mp4',
    hash: expect.stringMatching(/^[\da-f]{16}$/),
    size: fs.statSync(await generateFilm({ container: 'mp4' })).size
  })
  expect(errors).toEqual([])
})

test('plays as HLS what the browser cannot, with a choice of sound and with subtitles', async () => {
  const { infoHash } = season
  const subtitles = [{ id: 'en', lang: 'eng', label: 'English', origin: 'add-on', url: `${server}${infoHash}/2` }]
  const { page, errors, props, set, paths } = await play({ stream: { infoHash, fileIdx: 0 } })
  const film = `/hlsv2/${infoHash}/0`
  expect(paths).toEqual(expect.arrayContaining([`${film}/0/copy/0.m4s`, `${film}/1/convert/0.m4s`]))
  expect(props.videoParams.filename).toBe('Show.S01E01.mkv')

  await set('paused', true)
  const copied = page.waitForResponse(response => /\/2\/copy\/\d+\.m4s$/.test(response.url()) && response.ok())
  await set('selectedAudioTrackId', props.audioTracks[1].id)
  await copied

  const action = { type: 'command', commandName: 'addExtraSubtitlesTracks', commandArgs: { tracks: subtitles } }
  const converted = page.waitForResponse(response => response.url().includes('/subtitles.vtt'))
  await page.evaluate(action => globalThis.player.dispatch(action), action)
  await set('selectedExtraSubtitlesTrackId', 'en')
  expect((await converted).status()).toBe(200)
  await set('paused', false)
  await page.getByText('A line of the film').waitFor({ state: 'attached' })
  expect(errors).toEqual([])

  const { json } = await ask(`${api}api/torrents/${infoHash}`)
  expect(json).toMatchObject({ labels: ['stremio', 'cached'], wantedBytes: 0 })
  expect(fs.readdirSync(dir)).toEqual(['playhead-stremio'])
})
