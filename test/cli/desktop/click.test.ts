// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { liveClaims } from '../../../src/storage/locks/claims.js'
import { thisProcess } from '../../../src/storage/locks/this-process.js'
import { CLI_PATH, runCli } from '../../support/cli.js'
import { Program, run } from '../../support/program.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { homeEnv, tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { makeZip } from '../../support/zip.js'
import { bytesAt, EPISODES, FILM, film, isRunning, PIECE, season, standIn } from '../fixtures.js'

const ODD = `Zoë's "100% $HOME" \\ %u`
const urlsIn = ({ args }) => args.filter(arg => arg.startsWith('http'))
const namesIn = launch => urlsIn(launch).map(url => path.basename(new URL(url).pathname))

const FILMS = { 'Alien.mkv': seededBytes(2 * PIECE, 1), 'Brazil.mkv': seededBytes(4 * PIECE, 2) }
const collection = makeTorrent({ ...FILMS, 'Casablanca.mkv': seededBytes(3 * PIECE, 3), 'ad.mkv': 'x' })

/** A home with no bus and no screen, whose player, browser and notifications are stand-ins. */
function desktop(home = tempDir()) {
  const bin = tempDir()
  const [player, browser, notifier] = ['mpv', 'browser', 'notify-send'].map(name => standIn(name, bin))
  notifier.end()
  browser.end()
  const config = path.join(home, '.config/playhead/config.toml')
  fs.mkdirSync(path.dirname(config), { recursive: true })
  fs.writeFileSync(config, 'dht = false\nlsd = false\nport-mapping = false\n')
  const env = {
    ...homeEnv(home),
    PATH: `${bin}:/usr/bin:/bin`,
    BROWSER: browser.program,
    XDG_CURRENT_DESKTOP: 'X-Generic',
    XDG_CONFIG_DIRS: bin,
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${bin}/no-bus`,
    DISPLAY: '',
    WAYLAND_DISPLAY: `${bin}/no-screen`
  }
  return {
    home,
    env,
    config,
    player,
    browser,
    notifier,
    playhead: (...args: string[]) => runCli(args, { home, env }),
    click: (link: string) => new Program('xdg-open', [link], { cwd: home, env, input: '' }),
    /** The text that a click's failure shows. */
    async failure(...args: string[]) {
      expect((await runCli(['open', ...args], { home, env }).exited).code).toBeGreaterThan(0)
      return notifier.launches().at(-1)?.args.at(-1)
    }
  }
}

test('a magnet link and a .torrent play through xdg-open, from a folder with any name, until that is undone', async () => {
  const { home, env, player, playhead, click } = desktop()
  const [list, dotfile] = [path.join(home, '.config/mimeapps.list'), path.join(home, 'dotfile')]
  const before = '# Mine\n[Default Applications]\ntext/html=b.desktop\nx-scheme-handler/magnet=other.desktop\n'
  fs.writeFileSync(dotfile, before)
  fs.symlinkSync(dotfile, list)
  const copy = path.join(home, ODD.replace('\\', ''))
  fs.cpSync(path.dirname(CLI_PATH), path.join(copy, 'dist'), { recursive: true })
  fs.cpSync('package.json', path.join(copy, 'package.json'))
  const own = standIn('mpv', path.join(home, ODD, 'bin'))
  await run(process.execPath, [path.join(copy, 'dist/cli.js'), 'register', '--vlc'], { env })
  await run(process.execPath, [path.join(copy, 'dist/cli.js'), 'register', '--player', own.program], { env })
  const entry = path.join(home, '.local/share/applications/playhead.desktop')
  expect(await run('desktop-file-validate', [entry])).toBe('')

  const swarm = await startSwarm(film)
  // A download that has the name of the command.
  fs.writeFileSync(path.join(home, 'open'), collection.torrentFile())
  const first = click(`${swarm.magnet}&dn=x" --player "touch a" '$(touch b)' %u`)
  const launch = await own.launched()
  expect(launch.args.join(' ')).not.toContain('touch')
  expect((await bytesAt(urlsIn(launch)[0])).equals(FILM)).toBe(true)

  fs.writeFileSync(path.join(home, '--help me.torrent'), (await startSwarm(season)).torrentFile)
  const second = click('./--help me.torrent')
  const episodes = await until(() => own.launches()[1])
  expect(namesIn(episodes)).toEqual(Object.keys(EPISODES).sort())
  expect((await bytesAt(urlsIn(episodes)[0])).equals(EPISODES['Show.S01E01.mkv'])).toBe(true)
  own.end()
  expect([(await first.exited).code, (await second.exited).code, player.launches()]).toEqual([0, 0, []])

  expect((await playhead('unregister').exited).stderr).toContain('as they did before')
  expect([fs.readFileSync(list, 'utf8'), fs.lstatSync(list).isSymbolicLink()]).toEqual([before, true])
  expect(fs.existsSync(entry)).toBe(false)
})

test("gio opens a file's URL in a home with any name, ahead of the desktop's own list", async () => {
  const { home, env, player, playhead } = desktop(path.join(tempDir(), ODD.replace('\\', '')))
  const before = '[Default Applications]\napplication/x-bittorrent=other.desktop;\n'
  fs.writeFileSync(path.join(home, '.config/x-generic-mimeapps.list'), before)
  const other = '[Desktop Entry]\nType=Application\nName=Other\nExec=true %u\n'
  fs.mkdirSync(path.join(home, '.local/share/applications'), { recursive: true })
  fs.writeFileSync(path.join(home, '.local/share/applications/other.desktop'), other)
  expect((await playhead('register').exited).stderr).toContain('now open in mpv')

  const file = path.join(home, 'films #1.torrent')
  fs.writeFileSync(file, (await startSwarm(collection)).torrentFile)
  const gio = new Program('gio', ['open', pathToFileURL(file).href], { env, input: '' })
  expect(namesIn(await player.launched())).toEqual(['Alien.mkv', 'Brazil.mkv', 'Casablanca.mkv'])
  player.end()
  await gio.exited

  await playhead('unregister').exited
  expect(fs.readdirSync(path.join(home, '.config'))).toEqual(['playhead', 'x-generic-mimeapps.list'])
  expect(fs.readFileSync(path.join(home, '.config/x-generic-mimeapps.list'), 'utf8')).toBe(before)
})

test('a list that is a link to nowhere stays one, and nothing is registered', async () => {
  const { home, playhead } = desktop()
  const list = path.join(home, '.config/mimeapps.list')
  fs.symlinkSync('/no/such/dotfiles', list)
  const stderr = expect.stringContaining(`Cannot follow the link ${list}`)
  expect(await playhead('register').exited).toMatchObject({ code: 1, stderr })
  expect(fs.readlinkSync(list)).toBe('/no/such/dotfiles')
  expect(fs.readdirSync(path.join(home, '.local/share/applications'))).toEqual([])
})

test('of two clicks on a link, one plays from the other, which outlasts its own player for it', async () => {
  const { home, player, playhead } = desktop()
  // A daemon that has gone, a click that was killed, and one from before a restart.
  const state = path.join(home, '.local/state/playhead')
  fs.mkdirSync(path.join(state, 'clicks'), { recursive: true })
  const gone = new Program('true', [])
  await gone.exited
  const claims = [`${thisProcess().pidNamespace}-${gone.child.pid}`, `0123456789ab-${process.pid}`].map(
    owner => `clicks/${season.infoHash}.${owner}-1-00000000`
  )
  for (const name of ['daemon.json', ...claims])
    fs.writeFileSync(path.join(state, name), JSON.stringify({ pid: gone.child.pid, url: 'not a URL' }))

  const { magnet } = await startSwarm(film)
  const clicks = [playhead('open', magnet), playhead('open', magnet)]
  const launches = await until(() => player.launches().length === 2 && player.launches())
  expect(urlsIn(launches[0])).toEqual(urlsIn(launches[1]))
  const [{ pid: server }] = await liveClaims(path.join(state, 'clicks'), () => 0, { sweeps: false })
  const parentOf = ({ pid }) => Number(/PPid:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1])
  process.kill(launches.find(launch => parentOf(launch) === server).pid)
  // Long enough for a click that nobody calls to end.
  const later = playhead('open', (await startSwarm(season)).magnet)
  process.kill((await until(() => player.launches()[2])).pid)
  await later.exited
  expect((await bytesAt(urlsIn(launches[0])[0])).equals(FILM)).toBe(true)
  player.end()
  for (const click of [later, ...clicks]) expect((await click.exited).code).toBe(0)
  expect(fs.readdirSync(path.join(state, 'clicks'))).toEqual([])
})

test('with nothing to watch, the page lists the files for as long as it is open', async () => {
  const { home, browser, playhead } = desktop()
  const papers = makeTorrent({ 'a.pdf': 'a', 'b.pdf': 'b' })
  fs.writeFileSync(path.join(home, 'a.torrent'), (await startSwarm(papers)).torrentFile)
  const click = playhead('open', '--timeout', '4s', 'a.torrent')
  const [page] = urlsIn(await browser.launched())
  expect(new URL(page).hash).toBe(`#/${papers.infoHash}`)
  let seconds = 0
  // Each second brings a status.
  for await (const chunk of (await fetch(new URL('api/events', page))).body)
    if (Buffer.from(chunk).includes('event: status') && ++seconds > 5) break
  expect([seconds, click.hasExited]).toEqual([6, false])
  expect((await click.exited).code).toBe(0)
})

test('a daemon gets the torrent, with its token and over TLS, and it is played from there', async () => {
  const { home, player, browser, playhead, failure } = desktop()
  const request = 'req -x509 -newkey ed25519 -nodes -keyout key.pem -out cert.pem -subj /CN=nas'
  await run('openssl', request.split(' '), { cwd: home })
  const flags = '--port 0 --trust-proxy 127.0.0.9 --tls-cert cert.pem --tls-key key.pem'
  const [root] = await playhead('serve', ...flags.split(' ')).waitFor(/^https:\S+(?=\n)/)
  const tokenFile = path.join(home, '.local/state/playhead/token')
  const token = fs.readFileSync(tokenFile, 'utf8').trim()
  const curl = (...args: string[]) => run('curl', ['-ksS', '--noproxy', '*', ...args])
  const api = (route: string, ...args: string[]) => curl('--oauth2-bearer', token, `${root}api/${route}`, ...args)

  player.end()
  fs.writeFileSync(path.join(home, 'a.torrent'), (await startSwarm(season)).torrentFile)
  expect((await playhead('open', 'a.torrent').exited).code).toBe(0)
  const [launch] = player.launches()
  expect(namesIn(launch)).toEqual(Object.keys(EPISODES).sort())
  const subtitles = launch.args.find(arg => arg.startsWith(`--sub-file=${root}`))
  expect(await curl(subtitles.replace('--sub-file=', ''))).toContain('Hello')

  await api(`torrents/${season.infoHash}/files/1/position`, '-XPATCH', '--json', '{"time": 60, "duration": 600}')
  await playhead('open', season.magnet()).exited
  expect(player.launches()[1].args).toContain('--start=60')
  expect(namesIn(player.launches()[1])).toEqual(['Show.S01E02.mkv', 'Show.S01E10.mkv'])

  await playhead('open', (await startSwarm(collection)).magnet).exited
  expect(namesIn(player.launches()[2])).toEqual(['Alien.mkv', 'Brazil.mkv', 'Casablanca.mkv'])

  const zipped = makeTorrent({ 'Show.zip': makeZip(EPISODES) })
  await playhead('open', (await startSwarm(zipped)).magnet).exited
  const [episode, rest] = urlsIn(player.launches()[3])
  expect(episode).toContain('S01E01')
  expect(await curl(rest)).toMatch(/S01E02[^]*S01E10/)

  await playhead('open', '--browser', film.magnet()).exited
  expect(urlsIn(await browser.launched())).toEqual([`${root}?token=${token}#/${film.infoHash}/play`])

  const local = await startSwarm(makeTorrent(seededBytes(PIECE, 7)))
  expect(await failure('--public-only', '--timeout', '1s', local.magnet)).toContain('The daemon keeps looking')
  expect(await failure('magnet:?xt=nothing')).toContain('no BitTorrent info hash')
  fs.rmSync(tokenFile)
  expect(await failure(film.magnet())).toContain('wants its token')
})

test('a failure is a notification, in which a link is only text', async () => {
  const { magnet } = await startSwarm(film)
  const named = `${magnet.replace(/&dn=[^&]*/, '')}&dn=${encodeURIComponent('<a href="x">\\074 & co')}`
  const [failingPlayer, badConfig] = [desktop(), desktop()]
  failingPlayer.player.end(3)
  fs.appendFileSync(badConfig.config, 'proxy = 5\n')
  const shown = await Promise.all([
    desktop().failure('--public-only', '--timeout', '1s', named),
    desktop().failure('--timeout', '1s', '--', `${collection.magnet()}&dn=a`, '$HOME', '--vlc'),
    desktop().failure('--', '--version'),
    desktop().failure('--', '/dev/zero'),
    desktop().failure('--player', 'nonesuch', magnet),
    failingPlayer.failure(magnet),
    badConfig.failure(magnet)
  ])
  expect(shown).toEqual([
    expect.stringContaining('Nothing came for "&lt;a href="x"&gt;\\\\074 &amp; co"'),
    expect.stringContaining('"a --vlc"'),
    '"--version" is not a link, and there is no such file.',
    expect.stringContaining('is not a .torrent file'),
    expect.stringContaining('"nonesuch" was not found'),
    expect.stringContaining('mpv ended with status 3'),
    expect.stringContaining('"proxy" in')
  ])
})

test('with no notifications it is a dialog, and with no dialog a page of plain text', async () => {
  const { home, env, browser } = desktop()
  const dialog = standIn('zenity')
  const open = () => runCli(['open', '<b>'], { home, env: { ...env, PATH: dialog.dir } })
  const message = '"<b>" is not a link, and there is no such file.'

  expect((await open().exited).code).toBe(1)
  const { args, pid } = await dialog.launched()
  dialog.end(1)
  expect(args.slice(-2)).toEqual(['--no-markup', `--text=${message}`])
  await until(() => !isRunning(pid))

  fs.rmSync(dialog.program)
  const click = open()
  const page = await fetch(urlsIn(await browser.launched())[0])
  expect([page.headers.get('content-type'), await page.text()]).toEqual([
    'text/plain; charset=utf-8',
    `playhead: ${message}\n`
  ])
  expect((await click.exited).code).toBe(1)
})

test('on macOS it says what to do instead', async () => {
  const asMac = `--import=data:text/javascript,Object.defineProperty(process,'platform',{value:'darwin'})`
  const { code, stderr } = await runCli(['register'], { env: { NODE_OPTIONS: asMac } }).exited
  expect([code, stderr]).toEqual([1, expect.stringMatching(/not supported on macOS.*playhead open/)])
})
