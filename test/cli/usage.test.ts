import fs from 'node:fs'
import { expect, test } from 'vitest'
import { commonGroup } from '../../src/cli/flags/common-flags.js'
import { COMMANDS, STREAM } from '../../src/cli/commands/index.js'
import { runCli } from '../support/cli.js'

const HASH = 'a'.repeat(40)

test.each([
  [[], 'Name a torrent to stream'],
  [['donwload', HASH], 'did you mean download?'],
  [['play', HASH], 'There is no command "play"'],
  [[HASH, '--vcl'], "Unknown option '--vcl'; did you mean --vlc?"],
  [[HASH, '--port', 'http'], '--port needs a whole number from 0 to 65535, not "http".'],
  [[HASH, '--vlc', '--mpv'], '--vlc and --mpv cannot be used together'],
  [[HASH, '--range', '0-9'], 'add --stdout'],
  [[HASH, '--pick'], '--pick needs a terminal'],
  [[HASH, '--', '--fullscreen'], 'are for a player'],
  [['my', 'film.torrent', '-q'], 'put quotes around'],
  [['--dir', 'x', 'download'], 'see "playhead download --help"']
])('%j is wrong usage', async (args, message) => {
  const { code, stdout, stderr } = await runCli(args).exited
  expect(stderr).toContain(message)
  expect(stderr).toMatch(/^playhead: [^\n]+[.?]\n$/)
  expect([code, stdout]).toEqual([2, ''])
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

test("--version is the package's", async () => {
  const { version } = JSON.parse(fs.readFileSync('package.json', 'utf8'))
  expect(await runCli(['--version']).exited).toMatchObject({ code: 0, stdout: `${version}\n` })
})

test('the manual has every flag of the commands that it covers', async () => {
  const manual = fs.readFileSync('docs/cli.md', 'utf8')
  const entries = [STREAM, ...COMMANDS.filter(({ name }) => name === 'download' || name === 'demo')]
  const commands = await Promise.all(entries.map(entry => entry.load()))
  const groups = [commonGroup, ...commands.flatMap(({ command }) => command.groups)].filter(group => group.title)
  const names = groups.flatMap(group => Object.values(group.flags)).map(flag => /--[a-z-]+/.exec(flag.spec)?.[0])
  expect(names.filter(name => !new RegExp(`\`${name}[ \`]`).test(manual))).toEqual([])
})
