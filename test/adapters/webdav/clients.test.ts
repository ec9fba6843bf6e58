// @module-tag system
import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { makeRar } from '../../support/archives.js'
import { generateFilm } from '../../support/films.js'
import { ask, serveTorrent } from '../../support/http.js'
import { freePort } from '../../support/ports.js'
import { Program, run } from '../../support/program.js'
import { seededBytes } from '../../support/random.js'
import { homeEnv, tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'

const film = seededBytes(300_000)
const plain = {
  'Season 1/Tom & Jerry 100% #1+;.mkv': seededBytes(200_000, 1),
  'Сезон 2/01.srt': Buffer.from('text'),
  empty: Buffer.alloc(0)
}
const files = { ...plain, ...makeRar({ 'packed.mkv': film }, { volumeSize: 200_000 }) }

async function serve(content, peers = undefined) {
  const served = await serveTorrent(content, { server: { token: 'the-token' }, peers })
  const { json } = await ask(`${served.root}api/webdav`, { headers: { authorization: 'Bearer the-token' } })
  const env = { ...homeEnv(), RCLONE_WEBDAV_URL: json.url, RCLONE_WEBDAV_USER: 'anyone', RCLONE_RETRIES: '1' }
  env.RCLONE_WEBDAV_PASS = (await run('rclone', ['obscure', json.password], { env })).trim()
  return { ...served, ...json, env, rclone: (...args) => run('rclone', args, { env }) }
}

test('rclone copies every file and the film in the archive, and can change nothing', async () => {
  const { rclone } = await serve(makeTorrent(files, { name: 'Show' }))
  const copy = tempDir()
  await rclone('copy', ':webdav:', copy)
  for (const [path, bytes] of Object.entries({ ...files, 'packed.mkv': film }))
    expect(fs.readFileSync(join(copy, 'Show', path)).equals(bytes), path).toBe(true)
  await expect(rclone('deletefile', ':webdav:Show/packed.mkv')).rejects.toThrow(/can only be read/)
  await expect(rclone('mkdir', ':webdav:Show/new')).rejects.toThrow(/can only be read/)
})

test('cadaver signs in, lists and fetches, and can change nothing', async () => {
  const { url, password } = await serve(makeTorrent(files, { name: 'Show' }))
  const home = tempDir()
  fs.writeFileSync(join(home, '.netrc'), `machine 127.0.0.1 login anyone password ${password}\n`)
  const input = 'cd Show\nls\nget packed.mkv got\nput got new\nquit\n'
  const said = await run('cadaver', [url], { input, cwd: home, env: homeEnv(home) })
  expect(said).toMatch(/^Coll: +Season 1 /m)
  expect(said).toMatch(/^ +packed\.mkv +300000 /m)
  expect(said).toMatch(/Uploading.* failed:\s+403/s)
  expect(fs.readFileSync(join(home, 'got')).equals(film)).toBe(true)
})

test('ffprobe on every file, directly and through rclone, selects nothing and moves no position', async () => {
  const episode = fs.readFileSync(await generateFilm({ duration: 20, bitrate: 4_000_000 }))
  const content = makeTorrent({ 'E01.mkv': episode, ...makeRar({ 'E02.mkv': episode }) }, { name: 'Show' })
  const { url, password, env, rclone, torrent, server } = await serve(content, [{ rate: 4_000_000 }])
  // It reads through the same cache and buffers as `rclone mount`, and needs no FUSE.
  const address = `127.0.0.1:${await freePort()}`
  const relayUrl = `http://${address}/`
  new Program('rclone', ['serve', 'http', ':webdav:', '--addr', address], { env })
  await until(() => ask(relayUrl).catch(() => false))
  const films = (await rclone('lsf', '-R', '--files-only', '--include', '*.mkv', ':webdav:')).trim().split('\n')
  expect(films).toEqual(['Show/E01.mkv', 'Show/E02.mkv'])

  for (const base of [url.replace('//', `//anyone:${password}@`), relayUrl]) {
    for (const path of films) {
      const duration = await run('ffprobe', [
        '-v',
        'error',
        '-show_entries',
        'format=duration',
        '-of',
        'csv=p=0',
        base + path
      ])
      expect(Number(duration)).toBeCloseTo(20, 0)
    }
  }
  expect(torrent.stats().wantedBytes).toBe(0)
  expect(await server.app.handleOf(torrent).positions.list()).toEqual([])
})
