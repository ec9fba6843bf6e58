import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { quietClient } from '../support/client.js'
import { ask, startServer } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'

const film = seededBytes(100_000)

async function daemon() {
  const [dir, outside] = [tempDir(), tempDir()]
  for (const name of ['Holiday/10.mkv', 'Holiday/9.mkv', 'Holiday/.notes', '.ssh/key', 'Linked/a', 'kept/a']) {
    fs.mkdirSync(join(dir, name, '..'), { recursive: true })
    fs.writeFileSync(join(dir, name), film)
  }
  fs.writeFileSync(join(outside, 'secret'), 'secret')
  for (const name of ['Linked/secret', 'file-link']) fs.symlinkSync(join(outside, 'secret'), join(dir, name))
  fs.symlinkSync(outside, join(dir, 'way-out'))
  const options = { dir, stateDir: join(dir, 'kept/state'), remember: true }
  const { root, client } = await startServer({}, options)
  await client.restore()
  const create = json => ask(`${root}api/create`, { method: 'POST', json })
  return { root, client, options, outside, create }
}

test('makes a torrent of a folder without its hidden files, seeds it, and has it after a restart', async () => {
  const { root, client, options, create } = await daemon()
  const namesIn = async path => (await ask(`${root}api/folder?path=${path}`)).json.entries.map(each => each.path)
  expect(await namesIn('')).toEqual(['Holiday', 'kept', 'Linked'])
  expect(await namesIn('Holiday')).toEqual(['Holiday/9.mkv', 'Holiday/10.mkv'])

  const { json } = await create({ path: 'Holiday', format: 'hybrid' })
  expect(json).toMatchObject({ state: 'seeding', files: [{ path: 'Holiday/10.mkv' }, { path: 'Holiday/9.mkv' }] })
  const copy = await quietClient().add(json.magnet, { peers: [`127.0.0.1:${client.stats().peerPort}`] })
  expect((await copy.files[1].read()).equals(film)).toBe(true)
  expect((await create({ path: 'Holiday/9.mkv' })).json.name).toBe('9.mkv')

  await client.close()
  const restored = (await quietClient(options).restore()).find(torrent => torrent.magnet === json.magnet)
  await restored.ready()
  expect(restored.state).toBe('seeding')
  await restored.remove({ files: true })
  expect(fs.readdirSync(join(options.dir, 'Holiday'))).toHaveLength(3)
})

test('shares nothing that is hidden, outside the download folder, or its own state', async () => {
  const { root, client, outside, create } = await daemon()
  for (const [path, reason] of [
    ['', /choose a file or folder inside/],
    ['Holiday/..', /choose a file or folder inside/],
    ['..', /inside|hidden/],
    [join(outside, 'secret'), /choose one inside/],
    [join(outside, 'absent'), /choose one inside/],
    ['.ssh/key', /hidden/],
    ['Holiday/.notes', /hidden/],
    ['Linked', /secret is a link/],
    ['file-link', /link that leads out/],
    ['way-out', /link that leads out/],
    ['way-out/secret', /link that leads out/],
    ['kept', /its state/],
    ['kept/state/lock', /its state/],
    ['Holliday', /does not exist/]
  ]) {
    expect((await create({ path })).json.error?.message, path).toMatch(reason)
  }
  for (const path of ['..', 'way-out', '.ssh']) expect((await ask(`${root}api/folder?path=${path}`)).status).toBe(400)
  expect((await create({ path: 'Holiday', trackers: ['tracker'] })).json.error.message).toMatch(/not a tracker's URL/)
  expect(client.torrents).toEqual([])
})
