import { readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runCli } from '../../support/cli.js'
import { Libtorrent } from '../../support/libtorrent.js'
import { run } from '../../support/program.js'
import { seededBytes } from '../../support/random.js'
import { homeEnv, tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { makeV2Torrent } from '../../support/v2-torrents.js'

const content = { 'a/Amélie #1.mkv': seededBytes(100_000, 1), empty: '', z: seededBytes(70_000, 2) }

test.each(['hybrid', 'v2'])('--format %s prints the link of libtorrent’s torrent', async format => {
  const expected = await makeV2Torrent(format, content)
  const cli = runCli(['create', join(await expected.onDisk(), 'files'), '--format', format, '--piece-size', '32KiB'])
  expect((await cli.exited).stdout).toBe(`${expected.magnet()}&dn=files\n`)
})

test('Transmission reads what it writes, and libtorrent finds every piece right', async () => {
  const expected = makeTorrent(content, { private: true })
  const dir = await expected.onDisk()
  const trackers = ['--tracker', 'http://127.0.0.1:1/announce', '--tracker', 'udp://127.0.0.1:2']
  const flags = [
    ...trackers,
    '--web-seed',
    'http://127.0.0.1:3/',
    '--private',
    '--piece-size',
    '32KiB',
    '--comment',
    'Hi'
  ]
  const cli = runCli(['create', join(dir, 'files'), ...flags])
  const { code, stdout } = await cli.exited
  expect(code).toBe(0)
  expect(stdout).toMatch(new RegExp(`^magnet:\\?xt=urn:btih:${expected.infoHash}&dn=files&tr=\\S+\\n$`))

  const source = join(cli.home, 'files.torrent')
  const shown = await run('transmission-show', [source], { env: homeEnv() })
  const facts = [
    expected.infoHash,
    'Comment: Hi',
    'Private torrent',
    ':1/announce',
    ':2',
    ':3/',
    'files/a/Amélie #1.mkv'
  ]
  for (const fact of facts) expect(shown).toContain(fact)
  await (await Libtorrent.start({ source, dir })).done()
})

test('never writes over the data, nor over another torrent unless told to', async () => {
  const home = await makeTorrent(content).onDisk()
  const create = (args, cwd = home) => runCli(['create', ...args], { home, cwd }).exited
  const refusal = (code, reason) => ({ code, stdout: '', stderr: expect.stringMatching(reason) })
  writeFileSync(join(home, 'notes'), 'mine')

  expect(await create(['.'], join(home, 'files'))).toMatchObject({ code: 0 })
  utimesSync(join(home, 'files.torrent'), 1, 1)
  const [same, other, onData, onNotes] = await Promise.all([
    create(['files']),
    create(['files', '--comment', 'new']),
    create(['files', '-o', 'files/z']),
    create(['files', '-o', 'notes'])
  ])
  expect(same).toMatchObject({ code: 0 })
  expect(statSync(join(home, 'files.torrent')).mtimeMs).toBe(1000)
  expect(other).toMatchObject(refusal(1, /holds another torrent/))
  expect(onData).toMatchObject(refusal(2, /part of the data/))
  expect(onNotes).toMatchObject(refusal(1, /is not a torrent/))

  await create(['files', '--comment', 'new', '-o', 'files.torrent'])
  expect(readFileSync(join(home, 'files.torrent'), 'latin1')).toContain('7:comment3:new')
  expect(readdirSync(home)).toEqual(['files', 'files.torrent', 'notes'])
})

test('a bad piece size is wrong usage', async () => {
  const exit = await runCli(['create', tempDir(), '--piece-size', '100k']).exited
  expect(exit).toMatchObject({ code: 2, stderr: expect.stringContaining('power of two') })
})
