import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { playerArguments } from '../../src/cli/players/player-arguments.js'
import { runCli } from '../support/cli.js'
import { clockFilm } from '../support/clock-film.js'
import { run } from '../support/program.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'
import { bytesAt, EPISODES, FILM, film, isRunning, season, standIn, SUBTITLE } from './fixtures.js'

const play = (magnet: string, args: string[], PATH = tempDir()) =>
  runCli([magnet, '--port', '0', ...args], { env: { PATH, BROWSER: undefined } })

test('VLC is started once, with the title, the subtitles and the arguments after --, and playhead exits with it', async () => {
  const vlc = standIn('vlc')
  const own = path.join(tempDir(), '--own #1.srt')
  fs.writeFileSync(own, SUBTITLE.replace('Hello', 'Mine'))
  const cli = play(
    (await startSwarm(season)).magnet,
    ['--vlc', '--select', '2', '-t', own, '--', '--fullscreen', 'a b; $c'],
    vlc.dir
  )

  const { args } = await vlc.launched()
  expect(args).toContain('--meta-title=Show.S01E01.mkv')
  expect(args.slice(-3, -1)).toEqual(['--fullscreen', 'a b; $c'])
  expect((await bytesAt(args.at(-1) ?? '')).equals(EPISODES['Show.S01E01.mkv'])).toBe(true)
  const subtitles = args.flatMap(arg => /^--input-slave=(.*)/.exec(arg)?.[1]?.split('#') ?? [])
  expect((await Promise.all(subtitles.map(url => bytesAt(url)))).join()).toMatch(/Mine.*Hello/s)

  vlc.end()
  expect(await cli.exited).toMatchObject({ code: 0, stdout: `${await cli.url()}\n` })
  expect(vlc.launches()).toHaveLength(1)
})

test('real mpv takes a hostile title literally, shows the subtitles and plays', async () => {
  const stem = "--script=x.lua ${=pid} $(touch x) %5%a,b'c"
  const files = { [`${stem}.mp4`]: fs.readFileSync('assets/playhead-demo.mp4'), [`${stem}.en.srt`]: SUBTITLE }
  const swarm = await startSwarm(makeTorrent(files))
  const report = '--term-playing-msg=PLAYING ${media-title} | ${video-format} | ${current-tracks/sub/codec}'
  const headless = ['--no-config', '--vo=null', '--ao=null', '--frames=3', report]
  const { code, stderr } = await play(swarm.magnet, ['--mpv', '--verbose', '--', ...headless], process.env.PATH).exited
  expect(stderr).toContain(`mpv: PLAYING ${stem}.mp4 | h264 | subrip`)
  expect(code).toBe(0)
})

test('IINA is told to keep running, and its options work as properties of real mpv, which is how IINA sets them', async () => {
  const iina = standIn('iina')
  const video = fs.readFileSync('assets/playhead-demo.mp4')
  const sound = fs.readFileSync(await clockFilm({ container: 'mka', args: '-vn -c:a ac3', duration: 1 }))
  const beside = { 'a=b.en.srt': SUBTITLE, 'a=b.fr.srt': SUBTITLE, 'a=b.de.mka': sound, 'a=b.commentary.mka': sound }
  const swarm = await startSwarm(makeTorrent({ 'a=b.mp4': video, ...beside }))
  const cli = play(swarm.magnet, ['--iina', '--', '--pip'], iina.dir)
  const { args } = await iina.launched()
  expect(args).toEqual(expect.arrayContaining(['--keep-running', '--no-stdin', '--pip']))

  const properties = args.map(arg => /^--mpv-(.*?)=(.*)/.exec(arg)?.slice(1)).filter(Boolean)
  const script = path.join(tempDir(), 'iina.lua')
  const setters = properties.map(([name, value]) => `assert(mp.set_property('${name}', [==[${value}]==]))`)
  fs.writeFileSync(script, setters.join('\n'))
  const report =
    '--term-playing-msg=PLAYING ${media-title} | ${track-list/count} | ${current-tracks/sub/codec} | ${current-tracks/audio/title}'
  const headless = ['--no-config', '--vo=null', '--ao=null', '--frames=3', `--script=${script}`, report]
  expect(await run('mpv', [...headless, args.at(-1)])).toContain('PLAYING a=b.mp4 | 6 | subrip | a%3Db.de.mka')
  iina.end()
  expect((await cli.exited).code).toBe(0)
})

test('IINA gets several episodes without the title or subtitles of any one', () => {
  const items = [1, 2].map(n => ({ url: `http://h/${n}`, title: `${n}`, subtitles: [{ url: 'http://h/s' }] }))
  expect(playerArguments('iina', { items }, []).join(' ')).toMatch(/^--keep-running .*ytdl=no http:..h.1 http:..h.2$/)
})

test('a missing player is named before the network is touched', async () => {
  const tracker = await startTracker()
  const { code, stdout, stderr } = await play(film.magnet({ trackers: [tracker.http] }), ['--player', 'nonesuch -x'])
    .exited
  expect([code, stdout, stderr]).toEqual([1, '', expect.stringContaining('"nonesuch" was not found')])
  expect(tracker.announces).toEqual([])
})

test('a player that fails is reported with the end of its standard error', async () => {
  const player = standIn('my player')
  player.end(3)
  const { code, stderr } = await play(film.torrentPath(), ['--player', player.program]).exited
  expect([code, stderr]).toEqual([1, expect.stringContaining('ended with status 3 ("cannot open the display")')])
  expect(player.launches()).toMatchObject([{ args: [expect.stringMatching(/^http:/)], title: 'film.mkv' }])
})

test('--no-quit outlives the player', async () => {
  const mpv = standIn('mpv')
  mpv.end(1)
  const cli = play((await startSwarm(film)).magnet, ['--mpv', '--no-quit'], mpv.dir)
  await cli.waitFor(/warning: mpv ended/, 'stderr')
  expect(await bytesAt(await cli.url(), '0-9')).toEqual(FILM.subarray(0, 10))
  expect((await cli.stop()).code).toBe(0)
})

test('the player gets the selected episodes in order, and is ended with playhead', async () => {
  const mpv = standIn('mpv')
  const cli = play(season.torrentPath(), ['--mpv', '--select', '0-2'], mpv.dir)
  const { args, pid } = await mpv.launched()
  expect(args.join(' ')).toMatch(
    /--{ \S+E01.mkv --sub-file=\S+ \S+E01.mkv --} --{ \S+ \S+E02.mkv --} --{ \S+ \S+E10.mkv --}$/
  )
  expect((await cli.stop('SIGTERM')).code).toBe(0)
  await until(() => !isRunning(pid))
})

test.each([
  [['--mpv'], ['E01', 'E02', 'E10']],
  [
    ['--vlc', '--index', '1'],
    ['E02', 'E10']
  ],
  [['--mpv', '--select', '1'], ['E02']],
  [['--iina'], ['E01']]
])('with %j, the player gets %j', async (flags, episodes) => {
  const player = standIn(flags[0].slice(2))
  play(season.torrentPath(), flags, player.dir)
  const { args } = await player.launched()
  expect(args.filter(arg => arg.startsWith('http')).map(url => url.slice(-7, -4))).toEqual(episodes)
})

test('--browser opens the page at once, signed in, and playhead stays', async () => {
  const opener = standIn('xdg-open')
  opener.end()
  const cli = play(film.magnet(), ['--browser', '--token', 'a-long-enough-token'], opener.dir)
  const { origin } = new URL(await cli.url())
  const { args, pid } = await opener.launched()
  expect(args).toEqual([`${origin}/?token=a-long-enough-token`])
  await until(() => !isRunning(pid))
  expect((await fetch(`${origin}/api/status`)).status).toBe(401)
})

test('a playlist stands in for episodes that have no subtitles, or are too many for a command line', () => {
  const episodes = (length: number, urls: string[]) =>
    Array.from({ length }, (_, index) => ({
      url: `http://h/${index}`,
      title: `${index}`,
      subtitles: urls.map(url => ({ url }))
    }))
  const lastOf = items => playerArguments('vlc', { items, playlist: 'http://h/all.m3u' }, []).slice(-2)
  expect(lastOf(episodes(2, []))[1]).toBe('http://h/all.m3u')
  expect(lastOf(episodes(5000, ['http://h/s']))[1]).toBe('http://h/all.m3u')
  expect(lastOf(episodes(2, ['http://h/s']))).toEqual([':meta-title=1', ':input-slave=http://h/s'])
  const chained = episodes(5000, []).map(item => ({ ...item, rest: `${item.url}.m3u` }))
  const [last, , rest] = playerArguments('mpv', { items: chained }, []).slice(-3)
  expect(rest).toBe(`${last}.m3u`)
  expect(playerArguments('other', { items: episodes(5000, []) }, []).join(' ').length).toBeLessThan(32_767)
})
