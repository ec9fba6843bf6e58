import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { makeExecutable } from '../../scripts/package/executable.js'
import { bytesAt, FILM, film } from '../cli/fixtures.js'
import { LOOPBACK_FLAGS } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { until } from '../support/until.js'
import { User, WindowsProgram } from './windows.js'

const user = new User()
// Native code that is built for node.exe has to find Node under any name.
const executable = user.path('my player.exe')

beforeAll(async () => {
  const { WINDOWS_NODE = '', WINEPREFIX } = process.env
  fs.renameSync(await makeExecutable(WINDOWS_NODE, user.home, { WINEPREFIX }), executable)
}, 180_000)

const start = (...args: string[]) => new WindowsProgram([user.windowsPath('my player.exe'), ...args], user.home)

test('playhead.exe streams over uTP, serves the page, and deletes native code that earlier starts left', async () => {
  const temporary = await user.run('console.log(os.tmpdir())')
  const leftover = path.join(
    process.env.WINEPREFIX,
    'drive_c',
    ...temporary.split('\\').slice(1),
    'playhead-native-old'
  )
  fs.mkdirSync(leftover)
  fs.writeFileSync(path.join(leftover, 'addon.node'), 'half')
  fs.utimesSync(leftover, 1e9, 1e9)

  const seeder = quietClient({ tcp: false, utp: true })
  await (await seeder.add(film.torrentFile(), { dir: await film.onDisk() })).ready()
  const magnet = film.magnet({ peers: [`127.0.0.1:${seeder.stats().peerPort}`] })
  const playhead = start(
    magnet,
    '--port',
    '0',
    '--dir',
    'films',
    '--state-dir',
    'state',
    '--no-tcp',
    '--quiet',
    ...LOOPBACK_FLAGS
  )
  const url = await playhead.url()
  expect((await bytesAt(url)).equals(FILM)).toBe(true)
  const html = await (await fetch(new URL('/', url), { headers: { accept: 'text/html' } })).text()
  const script = new URL(/src="([^"]*main\.js[^"]*)"/.exec(html)[1], new URL('/', url))
  expect((await bytesAt(new URL('jassub-worker.wasm', script).href)).toString('latin1', 0, 4)).toBe('\0asm')
  await until(() => !fs.existsSync(leftover))
  expect(await playhead.stop('SIGINT')).toMatchObject({ code: 0, stderr: '' })
})

test('playhead.exe carries the licence of Node for Windows', async () => {
  const stdout = expect.stringContaining('Node.js is licensed for use as follows')
  expect(await start('licences').exited()).toMatchObject({ code: 0, stdout, stderr: '' })
})
