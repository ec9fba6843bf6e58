// @module-tag slow
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { COMMANDS, STREAM } from '../../src/cli/commands/index.js'
import { parseCommandLine } from '../../src/cli/command-line.js'
import { findCommand } from '../../src/cli/find-command.js'
import { UsageError } from '../../src/cli/errors.js'
import { GROUPS } from '../../src/settings/table.js'
import { runCli } from '../support/cli.js'

const HASH = 'a'.repeat(40)

/** As far as a command line gets before a client is opened. */
async function start(args: string[]): Promise<void> {
  const { heading, command, rest } = await findCommand(args)
  const commandLine = parseCommandLine(heading, command, rest) ?? expect.unreachable()
  const defer = () => expect.unreachable('Something was started.')
  await command.run({ ...commandLine, signal: AbortSignal.abort(), defer, runsUntilStopped: defer })
}

test.each([
  [[], 'Name a torrent to stream'],
  [['donwload', HASH], 'did you mean download?'],
  [['Demo'], 'did you mean demo?'],
  [['play', HASH], 'There is no command "play"'],
  [[HASH, '--port', 'http'], '--port needs a whole number from 0 to 65535, not "http".'],
  [[HASH, '--max-storage', '64'], '--max-storage needs a size of at least 1MiB'],
  [[HASH, '--vlc', '--mpv'], '--vlc and --mpv cannot be used together'],
  [[HASH, '--range', '0-9'], 'add --stdout'],
  [[HASH, '--pick'], '--pick needs a terminal'],
  [[HASH, '--', '--fullscreen'], 'are for a player'],
  [[HASH, '-vlc'], "'-vlc' needs two dashes; did you mean --vlc?"],
  [['-mpv', HASH], 'did you mean --mpv?'],
  [[HASH, '-port', '80'], 'did you mean --port?'],
  [[HASH, '-port=80'], 'did you mean --port?'],
  [[HASH, '-all'], 'did you mean --all?'],
  [[HASH, '-VLC'], 'did you mean --vlc?'],
  [[HASH, '--VLC'], 'did you mean --vlc?'],
  [[HASH, '--PORT=80'], 'did you mean --port?'],
  [[HASH, '--vlc=true'], '--vlc takes no value'],
  [[HASH, '-vcl'], 'did you mean --vlc?'],
  [['download', HASH, '-no-dht'], 'did you mean --no-dht?'],
  [['-help'], 'did you mean --help?'],
  [[HASH, '–vlc'], 'has a typographic dash, not a hyphen; did you mean --vlc?'],
  [['download', HASH, '—dir', 'x'], 'did you mean --dir?'],
  [[HASH, '–p', '80'], 'did you mean -p?'],
  [[HASH, '--no–dht'], 'did you mean --no-dht?'],
  [[HASH, '--select', '-vlc', '--range', '0-9'], 'add --stdout'],
  [['a.torrent', HASH], 'does not take several torrents; "playhead download" does'],
  [['my', 'film.torrent'], 'put quotes around'],
  [['--dir', 'x', 'download'], 'see "playhead download --help"']
])('%j is wrong usage', async (args, message) => {
  const error = await start(args).catch((thrown: unknown) => thrown)
  expect(error).toBeInstanceOf(UsageError)
  expect(String(error)).toContain(message)
})

test('wrong usage gets one sentence and status 2', async () => {
  const stderr = "playhead: Unknown option '--vcl'; did you mean --vlc?\n"
  expect(await runCli([HASH, '--vcl']).exited).toMatchObject({ code: 2, stdout: '', stderr })
})

test.each([
  [['magnet:?xt=urn:btih:abc123'], /hash/],
  [['\x1b[2Jmissing.torrent'], /missing\.torrent/],
  [['-'], /Standard input is empty/],
  [[HASH, '--subtitles', 'none.srt'], /none\.srt/],
  [[HASH, '--blocklist', 'none.p2p'], /none\.p2p/]
])('%j fails with one sentence and no stack', async (args, message) => {
  const { code, stdout, stderr } = await runCli([...args, '--port', '0'], { input: '' }).exited
  expect(stderr).toMatch(message)
  expect(stderr).toMatch(/^playhead: \P{Cc}+\.\n$/u)
  expect([code, stdout]).toEqual([1, ''])
})

test.each([
  [[HASH, '--no-login', '--token', 'secret'], '--no-login and --token cannot be used together'],
  [['serve', '--no-login', '--token', 'secret'], '--no-login and --token cannot be used together'],
  [[HASH, '--no-login', '--host', '0.0.0.0'], '--no-login would let other devices in'],
  [['serve', '--no-login', '--host', '0.0.0.0'], '--no-login would let other devices in'],
  [['serve', '--cors', 'example'], 'is not an origin'],
  [['serve', '--trust-proxy', 'proxy'], 'is not an address'],
  [['serve', '--token', 'two words'], 'with no spaces'],
  [[HASH, '--memory', '--dir', 'films'], '--memory and --dir cannot be used together']
])('%j ends with status 2, which systemd does not restart', async (args, message) => {
  const { code, stdout, stderr } = await runCli([...args, '--port', '0']).exited
  expect(stderr).toContain(message)
  expect([code, stdout]).toEqual([2, ''])
})

test('a login that is turned on goes with a token', async () => {
  const daemon = runCli(['serve', '--port', '0', '--token', 'secret'], { env: { PLAYHEAD_LOGIN: 'true' } })
  expect((await fetch(`${await daemon.url()}api/status`)).status).toBe(401)
})

test('--verbose adds the stack', async () => {
  expect((await runCli(['missing.torrent', '--verbose']).exited).stderr).toMatch(/\n {4}at /)
})

test('the help names every command, and fits the terminal', async () => {
  const { code, stdout } = await runCli(['-h']).exited
  expect(code).toBe(0)
  for (const { name } of COMMANDS) expect(stdout).toMatch(new RegExp(`^  ${name} `, 'm'))
  expect(stdout.split('\n').filter(line => line.length > 80)).toEqual([])
  expect((await runCli(['help', 'download']).exited).stdout).toContain('Usage: playhead download')
})

test.each(['import', 'doctor'])("the help of %s says that --token is the daemon's", async name => {
  expect((await runCli([name, '--help']).exited).stdout).toMatch(/--token <token> +the running daemon's token/)
})

test("--version is the package's", async () => {
  const { version } = JSON.parse(fs.readFileSync('package.json', 'utf8'))
  expect(await runCli(['--version']).exited).toMatchObject({ code: 0, stdout: `${version}\n` })
})

test('the manual has every flag of the commands that it covers', async () => {
  const manual = ['cli', 'settings'].map(page => fs.readFileSync(`docs/${page}.md`, 'utf8')).join('')
  const entries = [STREAM, ...COMMANDS.filter(({ name }) => name === 'download' || name === 'demo')]
  const commands = await Promise.all(entries.map(entry => entry.load()))
  const groups = [GROUPS.general, ...commands.flatMap(({ command }) => command.groups)].filter(group => group.title)
  const names = groups.flatMap(group => Object.values(group.flags)).map(flag => /--[a-z-]+/.exec(flag.spec)?.[0])
  expect(names.filter(name => !new RegExp(`\`(-\\w, )?${name}[ \`]`).test(manual))).toEqual([])
})
