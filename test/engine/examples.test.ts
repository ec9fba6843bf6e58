// @module-tag slow
import { readFileSync } from 'node:fs'
import { mkdir, symlink, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { expect, test } from 'vitest'
import { run } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { homeEnv, tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'

const EXPECTED = {
  'As a library': 'read 100000 verified bytes of film.mkv',
  'Read a file while it downloads': 'read at least 100000 bytes of show',
  'Give a file to a reader of Blobs': 'read the last 22 of 300000 bytes',
  'Set deadlines yourself': 'the last piece has 5188 bytes',
  'Download some files': 'saved show/film.mkv',
  'Serve streams from your own express app': '206 bytes 0-99/300000',
  'Download and wait': '2 files, 100%',
  'Stream one file over HTTP': 'video/x-matroska, 300000 bytes',
  'Add what parse-torrent returns': '100 bytes of show',
  'Seed a file': 'seeding notes.txt'
}
const LOOPBACK_ONLY = "peerHost: '127.0.0.1', dht: false, lsd: false, portMapping: false,"

const manual = ['README.md', 'docs/library.md', 'docs/webtorrent.md'].map(page => readFileSync(page, 'utf8')).join('')
const examples = [...manual.matchAll(/^## (.+)\n\n(?:(?:[^#\n].*\n)+\n)??```js\n([^]*?)^```/gm)].map(
  ([, title, code]) => [title, code]
)

test("every example in the README and the library's pages is run here", () => {
  expect(examples.map(([title]) => title)).toEqual(Object.keys(EXPECTED))
  expect(manual.match(/^```js/gm)).toHaveLength(examples.length)
})

test.each(examples)('%s: runs, and exits by itself', async (title, code) => {
  const swarm = await startSwarm(
    makeTorrent({ 'film.mkv': seededBytes(300_000), 'notes.txt': seededBytes(100) }, { name: 'show' })
  )
  const cwd = tempDir()
  await mkdir(join(cwd, 'node_modules'))
  await symlink(resolve('.'), join(cwd, 'node_modules/playhead'))
  for (const name of ['express', 'parse-torrent'])
    await symlink(resolve('node_modules', name), join(cwd, 'node_modules', name))
  expect(code.match(/new Client\(/g)).toEqual(code.match(/new Client\((?=\{)/g))
  await writeFile(join(cwd, 'example.mjs'), code.replace('new Client({', `$& ${LOOPBACK_ONLY}`))

  const printed = await run(process.execPath, ['example.mjs', swarm.magnet], { cwd, env: homeEnv(tempDir()) })
  expect(printed.trim()).toBe(EXPECTED[title])
})
