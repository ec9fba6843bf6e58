import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { runCli } from '../support/cli.js'
import { clockFilm } from '../support/clock-film.js'
import { ask } from '../support/http.js'
import { vlcHome } from '../support/players.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { film, season, standIn, videosIn } from './fixtures.js'
import { HEADLESS_MPV, runMpv, runVlc } from './real-players.js'

const WHERE = '${media-title} ${time-pos}'

let show

beforeAll(async () => {
  const args = '-c:v libx264 -preset ultrafast -g 24 -an'
  const video = fs.readFileSync(await clockFilm({ container: 'mkv', args, duration: 60 }))
  show = makeTorrent({ 'Show - 01.mkv': video, 'Show - 02.mkv': video }, { name: 'Show' })
})

const history = async home => JSON.parse((await runCli(['history', '--json'], { home }).exited).stdout)
const between = (least, most) => expect.toSatisfy(time => time >= least && time <= most)

function configure(home, text) {
  fs.mkdirSync(path.join(home, '.config/playhead'), { recursive: true })
  fs.writeFileSync(path.join(home, '.config/playhead/config.toml'), text)
}

function savePlace(root, { infoHash }, index, json) {
  return ask(`${root}api/torrents/${infoHash}/files/${index}/position`, { method: 'PATCH', json })
}

/** Streams a torrent, and saves a place in it as the page does. */
async function watchOnPage(home, torrent, index, change, flags = []) {
  const cli = runCli([(await startSwarm(torrent)).magnet, '--port', '0', ...flags], { home })
  const root = await cli.url()
  await (await fetch(root)).arrayBuffer()
  expect((await savePlace(root, torrent, index, change)).status).toBe(200)
  await cli.stop()
}

test('mpv and VLC say where they are, and each goes on where the other left off', { tags: 'slow' }, async () => {
  const { magnet } = await startSwarm(show)
  const home = vlcHome()
  // Half a second of play, which no estimate would count.
  await runMpv([magnet, '--select', '1'], WHERE, ['--start=20', '--frames=12'], { home })
  expect(await history(home)).toMatchObject([{ positions: [{ name: 'Show - 02.mkv', time: between(20, 21) }] }])

  const { stderr } = await runVlc([magnet], ['--stop-time=24'], home)
  expect(stderr).toContain('Going on with Show - 02.mkv at 0:00:20; --from-start starts over.')
  const [{ positions }] = await history(home)
  expect(positions).toMatchObject([{ fileIndex: 1, time: between(21, 24), duration: between(59, 61), seen: false }])

  const { played } = await runMpv(['continue'], WHERE, [], { home })
  expect(played).toEqual([`Show - 02.mkv 00:00:${positions[0].time}`])
  const again = await runMpv([magnet, '--from-start'], WHERE, [], { home })
  expect(again.played).toEqual(['Show - 01.mkv 00:00:00', 'Show - 02.mkv 00:00:00'])
})

test('an episode that mpv plays to its end is seen, and the next one is opened', async () => {
  const { magnet } = await startSwarm(show)
  const home = tempDir()
  await runMpv([magnet, '--select', '0'], WHERE, ['--start=59.3', '--frames=all'], { home })
  expect(await history(home)).toMatchObject([{ positions: [{ fileIndex: 0, time: 0, seen: true }] }])
  expect((await runMpv([magnet, '--all'], WHERE, [], { home })).played).toEqual(['Show - 02.mkv 00:00:00'])
})

test("Ctrl-C saves the place of an mpv that has the user's own socket, after a seek in its buffer", async () => {
  const home = tempDir()
  const socket = path.join(home, 'own.socket')
  const own = [...HEADLESS_MPV, '--pause', `--input-ipc-server=${socket}`, '--term-playing-msg=PLAYING']
  const cli = runCli([(await startSwarm(show)).magnet, '--port', '0', '--mpv', '--verbose', '--', ...own], { home })
  await cli.waitFor(/mpv: PLAYING/, 'stderr')
  const client = net.connect(socket).on('error', () => {})
  client.write('seek 42 absolute+exact\n')
  let heard = ''
  client.on('data', data => (heard += data))
  await until(() => heard.includes('playback-restart'))
  await cli.stop()
  expect(await history(home)).toMatchObject([{ positions: [{ fileIndex: 0, time: between(41.9, 42.1), seen: false }] }])
})

test("a running daemon's page and mpv share their places, and their folder if they can", { tags: 'slow' }, async () => {
  const { magnet } = await startSwarm(show)
  const [home, dir] = [tempDir(), tempDir()]
  configure(home, `dir = '${dir}'\nstate-dir = 'state'\n`)
  const root = await runCli(['serve', '--port', '0'], { home }).url()
  await ask(`${root}api/torrents`, { method: 'POST', json: { source: magnet, select: 'none' } })
  expect((await savePlace(root, show, 1, { time: 30, duration: 60 })).status).toBe(200)

  const { played, stderr } = await runMpv([magnet], WHERE, ['--frames=12'], { home })
  expect(played).toEqual(['Show - 02.mkv 00:00:30'])
  expect(stderr).toContain('so this one uses the cache')
  await savePlace(root, show, 0, { time: 10, duration: 60 })
  expect((await ask(`${root}api/torrents/${show.infoHash}/positions`)).json.positions).toMatchObject([
    { fileIndex: 0, time: 10 },
    { fileIndex: 1, time: between(30.1, 31) }
  ])
})

test(
  'continue passes over what is finished and outlasts the cache, and the history can be forgotten',
  { tags: 'slow' },
  async () => {
    const home = tempDir()
    const run = (...args) => runCli(args, { home }).exited
    await watchOnPage(home, season, 1, { time: 754, duration: 1500 })
    await watchOnPage(home, film, 0, { seen: true })
    expect((await run('history')).stdout).toMatch(
      /^1 {2}film.mkv\n.* watched +film.mkv\n2 {2}Show\n {3}[\d-]{10} \d\d:\d\d {2}0:12:34 of 0:25:00 {2}Show.S01E02.mkv\n$/
    )
    expect((await run('cache', '--cache-size', '1G')).stdout).toMatch(
      /film.mkv\n.*Show\n2 torrents, 1\.\d MiB of 1(\.0)? GiB/
    )
    expect((await run('cache', '--clear')).stdout).toMatch(/^0 torrents/)

    const mpv = standIn('mpv')
    const cli = runCli(['continue', '--mpv', '--port', '0'], { home, env: { PATH: mpv.dir } })
    expect((await mpv.launched()).args.join(' ')).toMatch(/--{ \S+E02.mkv --start=754 \S+ --} --{ \S+E10.mkv \S+ --}$/)
    await until(() => videosIn(home).length > 0)
    const { torrents } = JSON.parse((await run('cache', '--clear', '--json')).stdout)
    expect(torrents).toMatchObject([{ name: 'Show', isInUse: true }])
    await cli.stop()

    expect(await run('history', '--forget', 'nonesuch')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('has no')
    })
    await run('history', '--forget', 'show')
    expect((await run('continue')).stderr).toContain('has been watched to its end')
    await run('history', '--clear')
    const state = fs.readdirSync(path.join(home, '.local/state/playhead'), { recursive: true })
    expect(state.filter(name => name.includes(film.infoHash))).toEqual([])
  }
)

test('streaming obeys dir and history in the config file, and --memory overrules dir', { tags: 'slow' }, async () => {
  const [home, dir] = [tempDir(), tempDir()]
  configure(home, `dir = '${dir}'\nhistory = false\n`)
  await watchOnPage(home, film, 0, { time: 60 }, ['--memory'])
  expect(videosIn(dir)).toEqual([])
  await watchOnPage(home, film, 0, { time: 60 })
  expect([videosIn(dir), await history(home)]).toEqual([['film.mkv'], []])
})
