// @module-tag system
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { checkNode, makeExecutable } from '../../scripts/package/executable.js'
import page from '#built/page'
import subtitleFiles from '#built/subtitle-files'
import { COMMANDS } from '../../src/cli/commands/index.js'
import { pageFile } from '../../src/common/package-files.js'
import { bytesAt, film } from '../cli/fixtures.js'
import { bencode } from '../support/bencode.js'
import { inOwnInternet } from '../support/internet.js'
import { PYTHON } from '../support/libtorrent.js'
import { Program, run } from '../support/program.js'
import { homeEnv, tempDir } from '../support/temp.js'

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'playhead-test-'))
const executable = path.join(folder, 'playhead')
/** As Debian's, Homebrew's and conda-forge's are, which cannot be packed. */
const isLinked = Object.entries(process.config.variables).some(
  ([name, is]) => name.startsWith('node_shared') && is === true
)

beforeAll(async () => void (isLinked || (await makeExecutable(process.execPath, folder))), 180_000)
beforeEach(({ skip }) => skip(isLinked, 'this Node needs libraries of its own'))
afterAll(() => fs.rmSync(folder, { recursive: true }))

function start(args: string[], env: Record<string, string> = {}) {
  const home = tempDir()
  const variables = Object.entries({ ...homeEnv(home), ...env }).map(pair => pair.join('='))
  return new Program('env', ['-i', ...variables, executable, ...args], { cwd: home })
}

const play = (name: string) => inOwnInternet('../package/executable-scenarios.ts', name, executable)

test('four at once, with no Node, a read-only home and a noexec TMPDIR, use uTP, WebRTC and an interface', async () => {
  const watched = { isWhole: true, code: 0, stderr: '' }
  expect(await play('everyNativePart')).toEqual({ utp: watched, webRtc: watched, bound: watched, leftovers: [] })
})

test('with nowhere to unpack, it says what to do and streams over TCP', async () => {
  const stderr = expect.stringMatching(/^warning: uTP is off because .* set TMPDIR .*\n$/)
  expect(await play('withNowhereToUnpack')).toEqual({ isWhole: true, code: 0, stderr, leftovers: [] })
})

test('the demo serves its film and every file of the page', async () => {
  const demo = start(['demo', '--port', '0', '--quiet'])
  const url = await demo.url()
  expect(await bytesAt(url, '0-999')).toEqual(fs.readFileSync('assets/playhead-demo.mp4').subarray(0, 1000))
  const html = await (await fetch(new URL('/', url), { headers: { accept: 'text/html' } })).text()
  const script = new URL(/src="([^"]*main\.js[^"]*)"/.exec(html)[1], new URL('/', url))
  for (const name of Object.keys({ ...page, ...subtitleFiles })) {
    expect((await bytesAt(new URL(name, script).href)).equals((await pageFile(name)).bytes), name).toBe(true)
  }
  expect(await demo.stop()).toMatchObject({ code: 0, stderr: '' })
})

test("it reads qBittorrent's database", async () => {
  const data = tempDir()
  const resume = bencode({ 'info-hash': Buffer.from(film.infoHash, 'hex'), save_path: await film.onDisk() })
  const script = `
import sqlite3, sys
with sqlite3.connect('torrents.db') as db:
  db.execute('create table torrents (torrent_id, libtorrent_resume_data, metadata)')
  db.execute('insert into torrents values (?, ?, ?)', (sys.argv[1], *map(bytes.fromhex, sys.argv[2:])))`
  await run(PYTHON, ['-c', script, film.infoHash, resume.toString('hex'), film.torrentFile().toString('hex')], {
    cwd: data
  })
  const { code, stdout, stderr } = await start(['import', data]).exited
  expect(stdout + stderr).toMatch(/Took 1 of qBittorrent's 1 torrent/)
  expect(code).toBe(0)
})

test.each(COMMANDS.map(({ name }) => name))('%s loads', async name => {
  const stdout = expect.stringContaining(`playhead ${name}`)
  expect(await start([name, '--help']).exited).toMatchObject({ code: 0, stdout, stderr: '' })
})

test("Node takes neither its variable of options nor the command's arguments", async () => {
  const version = await start(['--version'], { NODE_OPTIONS: '--inspect=0 --require=./missing.js' }).exited
  expect(version).toMatchObject({ code: 0, stdout: `${manifest.version}\n`, stderr: '' })
  for (const flag of ['--inspect', '--eval', '--env-file', '--env-file-if-exists', '--v8-options']) {
    const stderr = expect.stringMatching(`^playhead: Unknown option '${flag}'`)
    expect(await start([flag, '0']).exited).toMatchObject({ code: 2, stdout: '', stderr })
  }
})

test('it runs for a user who has no account and no home', async () => {
  const stranger = ['--user', '--map-user=54321', 'env', '-i', executable]
  expect(await run('unshare', [...stranger, '--version'])).toBe(`${manifest.version}\n`)
})

test("it carries its own licence, Node's, and those of the page and the native packages", async () => {
  const { stdout } = await start(['licences']).exited
  expect(stdout.startsWith(fs.readFileSync('LICENSE', 'utf8'))).toBe(true)
  expect(stdout).toContain('Node.js is licensed for use as follows')
  const credited = stdout.match(/(?<=^-{80}\n\n)\S+/gm)
  const expected = ['express', 'preact', 'jassub', 'sql.js', ...Object.keys(manifest.optionalDependencies)]
  expect(expected.map(name => credited.filter(each => each === name))).toEqual(expected.map(name => [name]))
  const webRtc = stdout.split('-'.repeat(80) + '\n\n').find(notice => notice.startsWith('node-datachannel '))
  expect(webRtc).toMatch(/Mozilla Public License[^]*Cisco[^]*Redistribution and use[^]*Podobry[^]*Permission is hereby/)
  // OpenSSL changed its licence with version 3.
  expect(webRtc).toMatch(/The OpenSSL Project[^]*Eric Young/)
  expect(stdout).toMatch(/- OpenSSL, located at .*\s+"""\s+Apache License/)
})

test('a Node that needs libraries of its own, or is too old, is refused', () => {
  const libraries = ['linux-vdso.so.1', '/lib/libstdc++.so.6', '/lib64/ld-linux-x86-64.so.2']
  const good = { version: 'v22.12.0', platform: 'linux', libraries, built: { single_executable_application: true } }
  const check = change => () => checkNode('node', { ...good, ...change })
  expect(check({})).not.toThrow()
  expect(check({ libraries: [...libraries, '/opt/lib/libcrypto.so.3'] })).toThrow('it needs libcrypto.so.3. Use a')
  expect(check({ version: 'v21.7.3' })).toThrow('cannot make a single executable')
  expect(check({ built: {} })).toThrow('cannot make a single executable')
})
