// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { COMMANDS, STREAM } from '../../src/cli/commands/index.js'
import { bashScript } from '../../src/cli/completion/bash.js'
import { fishScript } from '../../src/cli/completion/fish.js'
import { grammarOf } from '../../src/cli/completion/grammar.js'
import { zshScript } from '../../src/cli/completion/zsh.js'
import { oneOf } from '../../src/common/kinds.js'
import { list } from '../../src/settings/entry.js'
import { runCli } from '../support/cli.js'
import { run } from '../support/program.js'
import { homeEnv, tempDir } from '../support/temp.js'

const AWKWARD = "it's [a] \\ $(b): `c`"
const flags = { mood: list('--mood <mood>', AWKWARD, oneOf('glad', 'sad')) }
const ADDED = {
  name: 'added',
  summary: AWKWARD,
  load: async () => ({ command: { operands: {}, groups: [{ title: 'New', flags }], examples: [], run: undefined } })
}

/** What is typed before Tab, and the last argument that the command then gets. */
const CASES = [
  ['downl', 'download'],
  ['--dir x downl', 'download'],
  ['help hist', 'history'],
  ['completion z', 'zsh'],
  ['serve --no-port-m', '--no-port-mapping'],
  ['--verbose import --dry', '--dry-run'],
  ['x.torrent --mp', '--mpv'],
  ['x.torrent --cast --mp', '--mpv'],
  ['serve --mp', '--mp'],
  ['--hostn', '--hostn'],
  ['--order seq', 'sequential'],
  ['--order=seq', '--order=sequential'],
  ['create --format h', 'hybrid'],
  ['--order downl', 'downl'],
  ['--port My', 'My'],
  ['My\\ F', 'My Film.torrent'],
  ["info 'My F", 'My Film.torrent'],
  ['download a.torrent My\\ F', 'My Film.torrent'],
  ['info a.torrent My\\ F', 'My F'],
  ['history My\\ F', 'My F'],
  ['--dir My', 'My Videos/'],
  ['--dir=My', '--dir=My Videos/'],
  ['-f My', 'My Videos/'],
  ['import My', 'My Videos/'],
  ['--dir My\\ Videos/ downl', 'download'],
  ['serve --config=My\\ F', '--config=My Film.torrent'],
  ['x --blocklist a --blocklist My\\ F', 'My Film.torrent'],
  ['--player some-pl', 'some-player'],
  ['magnet:\\?xt=urn:btih:abc', 'magnet:?xt=urn:btih:abc'],
  ['info magnet:\\?dn=abc', 'magnet:?dn=abc'],
  ["'magnet:?dn=abc'", 'magnet:?dn=abc'],
  ['add', 'added'],
  ['added --mood glad --mood s', 'sad']
]

/** Types each line at a shell's prompt in a terminal, then Tab and Enter. `playhead` there prints its last argument. */
const TYPIST = String.raw`
  zmodload zsh/zpty
  zpty shell $1
  zpty -w shell "$2"'; playhead() { [ -t 1 ] || { command playhead; return; }; printf "<%s>\n" "${'$'}{@: -1}"; }; PS1=ready$((1 + 1))'
  zpty -r shell seen '*ready2*'
  for line in $@[3,-1]; do
    zpty -w shell "playhead $line"$'\t'
    zpty -r shell seen '*<*>*ready2*'
    print -r -- "${'$'}{${'$'}{seen##*<}%%>*}"
  done`

let grammar
beforeAll(async () => void (grammar = await grammarOf([STREAM, ...COMMANDS, ADDED])))

function homeWith(script: string) {
  const home = tempDir()
  for (const folder of ['My Videos', 'bin', 'functions']) fs.mkdirSync(path.join(home, folder), { recursive: true })
  for (const file of ['My Film.torrent', 'abcdef']) fs.writeFileSync(path.join(home, file), '')
  fs.writeFileSync(path.join(home, 'bin/some-player'), '', { mode: 0o755 })
  fs.writeFileSync(path.join(home, 'functions/_playhead'), script)
  fs.writeFileSync(path.join(home, 'bin/playhead'), '#!/bin/sh\ncat ~/functions/_playhead', { mode: 0o755 })
  return { cwd: home, env: { ...homeEnv(home), TERM: 'vt100', PATH: `${home}/bin:/usr/bin:/bin` } }
}

const EVAL = 'eval "$(playhead)"'

/** The line that the manual gives for installing. */
function manual(shell: string): string {
  const row = new RegExp(`^\\| ${shell}.* \\| \`(.*echo .*)\` \\|$`, 'm')
  return row.exec(fs.readFileSync('docs/install.md', 'utf8'))[1].replace('\\|', '|')
}

test.each([
  ['bash', 'bash --norc', `${manual('bash')}; . ~/.bashrc`, bashScript],
  ['bash with bash-completion', 'bash --norc', `. /usr/share/bash-completion/bash_completion; ${EVAL}`, bashScript],
  ['zsh', 'zsh -f', `autoload compinit; compinit -u; ${manual('zsh')}; . ~/.zshrc`, zshScript],
  ['zsh, with no compinit,', 'zsh -f', EVAL, zshScript],
  ['zsh, from fpath,', 'zsh -f', 'fpath+=$PWD/functions; autoload compinit; compinit -u', zshScript]
])('%s completes at its prompt', async (_, shell, setUp, script) => {
  const lines = CASES.map(([typed]) => typed)
  const printed = await run('zsh', ['-fc', TYPIST, 'typist', shell, setUp, ...lines], homeWith(script(grammar)))
  // zsh takes a folder's slash back at Enter.
  const withoutSlash = (word: string) => word.replace(/\/$/, '')
  const got = printed.split('\n').map(withoutSlash)
  expect(lines.map((line, place) => [line, got[place]])).toEqual(CASES.map(([line, to]) => [line, withoutSlash(to)]))
})

describe('fish', () => {
  async function offers(lines: string[]): Promise<string[][]> {
    const script = `${manual('fish')}; for line in $argv; complete -C "playhead $line"; echo ===; end`
    const printed = await run('fish', ['-c', script, '--', ...lines], homeWith(fishScript(grammar)))
    return printed.split('===\n').map(part => part.split('\n').slice(0, -1))
  }

  test('offers the same', async () => {
    const all = await offers(CASES.map(([typed]) => typed))
    const expected = CASES.map(([line, to]) => [line, line.replace(/['\\]/g, '').endsWith(to) ? [] : [to]])
    // It also offers what holds the typed letters further on, which its prompt leaves out if anything starts with them.
    const got = CASES.map(([line, to], place) => {
      const words = all[place].map(offer => offer.split('\t')[0])
      return [line, words.filter(word => word.startsWith(to.slice(0, 3)))]
    })
    expect(got).toEqual(expected)
  })

  test('describes commands and flags', async () => {
    const [commands, flags] = await offers(['added', 'added --moo'])
    expect([commands, flags]).toEqual([[`added\t${AWKWARD}`], [`--mood\t${AWKWARD}; may be repeated`]])
  })
})

test('the command prints a script, and names the shells that it knows', async () => {
  const [known, unknown] = await Promise.all(['fish', 'tcsh'].map(shell => runCli(['completion', shell]).exited))
  expect(known).toMatchObject({ code: 0, stdout: `${fishScript(await grammarOf([STREAM, ...COMMANDS]))}\n` })
  expect(unknown).toMatchObject({ code: 2, stderr: expect.stringContaining('name bash, zsh or fish') })
})
