import fs from 'node:fs'
import http from 'node:http'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { ask, startServer } from '../../support/http.js'
import { listen } from '../../support/ports.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { basic, connect } from './rpc.js'

const content = (name: string) => makeTorrent({ a: name, b: 'b' }, { name })
const metainfo = (name: string) => content(name).torrentFile().toString('base64')

test('nothing is done without the session id, and the password opens only the RPC', async () => {
  const { root, client } = await startServer({ token: 'secret' })
  const url = `${root}transmission/rpc`
  const adding = { method: 'POST', json: { method: 'torrent-add', arguments: { metainfo: metainfo('x') } } }
  const signedIn = basic(':secret')

  for (const headers of [{}, basic('secret:'), basic('secret')]) {
    const { status, headers: answered } = await ask(url, { ...adding, headers })
    expect([status, answered['www-authenticate'], answered['x-transmission-session-id']]).toEqual([
      401,
      'Basic realm="playhead"',
      undefined
    ])
  }
  expect((await ask(url, { ...adding, headers: { ...signedIn, 'x-transmission-session-id': 'old' } })).status).toBe(409)
  expect((await ask(url, { ...adding, headers: { ...signedIn, origin: 'http://other.test' } })).status).toBe(403)
  expect((await ask(`${root}api/status`, { headers: signedIn })).status).toBe(401)
  expect(client.torrents).toEqual([])

  const rpc = await connect(root, signedIn)
  expect(
    (await rpc.post({ json: { method: 'session-get', arguments: { fields: ['rpc-version'] }, tag: 7 } })).json
  ).toEqual({
    result: 'success',
    arguments: { 'rpc-version': 17 },
    tag: 7
  })
  for (const body of ['{', '[]', '{"arguments":{}}']) expect((await rpc.post({ body })).status).toBe(400)
  for (const method of ['constructor', 'torrent-rename-path', 'group-set'])
    expect(await rpc.result(method)).toContain('does not support')
})

test('neither it nor the JSON API reaches a folder outside the download folder, or a local file', async () => {
  const [dir, outside] = [tempDir(), tempDir()]
  const { root, client } = await startServer({}, { dir, stateDir: join(dir, 'state'), remember: true })
  const rpc = await connect(root)
  fs.symlinkSync(outside, join(dir, 'link'))
  fs.symlinkSync(join(outside, 'missing'), join(dir, 'dangling'))
  fs.writeFileSync(join(dir, 'file'), '')

  const folders = [
    outside,
    `${dir}-beside`,
    `${dir}/../x`,
    '..',
    'link',
    'link/deeper',
    'dangling',
    'file',
    'file/x',
    '.ssh',
    'a\0b',
    'state/torrents'
  ]
  for (const folder of folders) {
    expect(await rpc.result('torrent-add', { metainfo: metainfo('x'), 'download-dir': folder }), folder).toContain(
      'cannot be used'
    )
    expect(await rpc.result('free-space', { path: folder }), folder).toContain('cannot be used')
    expect(await rpc.result('session-set', { 'download-dir': folder })).toContain('does not support')
    const json = { source: content('x').magnet(), folder }
    expect((await ask(`${root}api/torrents`, { method: 'POST', json })).status, folder).toBe(400)
  }
  const local = join(tempDir(), 'local.torrent')
  fs.writeFileSync(local, content('x').torrentFile())
  for (const filename of [local, pathToFileURL(local).href])
    expect(await rpc.result('torrent-add', { filename })).toContain('is not a link')
  expect(client.torrents).toEqual([])

  await rpc('torrent-add', { metainfo: metainfo('x'), 'download-dir': `${dir}/tv/new/` })
  await ask(`${root}api/torrents`, { method: 'POST', json: { source: content('y').magnet(), folder: 'films' } })
  expect(await rpc.result('torrent-set-location', { ids: 1, location: outside, move: true })).toContain(
    'cannot be used'
  )
  expect(await rpc.result('torrent-set', { ids: 1, location: outside })).toContain('cannot be used')
  expect(client.torrents.map(torrent => torrent.dir)).toEqual([join(dir, 'tv/new'), join(dir, 'films')])
  expect((await rpc('free-space', { path: `${dir}/tv` }))['size-bytes']).toBeGreaterThan(0)
  expect(fs.readdirSync(outside)).toEqual([])
})

test('a refused call changes nothing, and a form that is sent back as it came is accepted', async () => {
  const { root, client } = await startServer({}, { limits: { upload: 1024 } })
  const rpc = await connect(root)
  expect(await rpc.result('torrent-add', { metainfo: metainfo('x'), 'files-wanted': [2] })).toContain('no such file')
  expect(await rpc.result('torrent-add', { filename: content('x').magnet(), 'files-unwanted': [0] })).toContain(
    'not known yet'
  )
  for (const extra of [
    { cookies: 'a=b\r\nHost: c' },
    { bandwidthPriority: 2 },
    { download_dir: '/elsewhere' },
    { labels: ['a,b'] },
    { paused: 'yes' }
  ])
    expect(await rpc.result('torrent-add', { metainfo: metainfo('x'), ...extra })).not.toBe('success')
  expect(client.torrents).toEqual([])

  const { 'torrent-added': added } = await rpc('torrent-add', {
    metainfo: metainfo('x'),
    paused: 1,
    bandwidthPriority: 0
  })
  expect(await rpc('torrent-add', { metainfo: metainfo('x') })).toEqual({ 'torrent-duplicate': added })
  const [torrent] = client.torrents
  for (const extra of [
    { uploadLimit: -1 },
    { trackerAdd: ['a.test:1'] },
    { 'files-wanted': [9] },
    { seedRatioMode: 3 }
  ])
    expect(await rpc.result('torrent-set', { labels: ['new'], 'files-unwanted': [], ...extra })).not.toBe('success')
  expect([torrent.paused, torrent.annotations.labels, torrent.files[0].priority]).toEqual([true, [], 4])
  await rpc('torrent-set', { 'files-unwanted': [], 'files-wanted': [1], uploadLimited: 0, honorsSessionLimits: true })
  expect(torrent.files.map(file => file.priority)).toEqual([0, 4])

  for (const [name, value] of Object.entries({
    'pex-enabled': false,
    pex_enabled: false,
    encryption: 'required',
    'blocklist-enabled': true,
    'incomplete-dir-enabled': true,
    'start-added-torrents': false,
    'script-torrent-done-filename': '/bin/sh'
  }))
    expect(await rpc.result('session-set', { 'speed-limit-up': 9, [name]: value })).toContain(`"${name}"`)
  const form = await rpc('session-get')
  await rpc('session-set', { ...form, 'download-dir-free-space': undefined, 'speed-limit-down': 70 })
  expect(client.limits).toEqual({ download: Infinity, upload: 1024 })
  await rpc('session-set', { 'speed-limit-down-enabled': true })
  expect(client.limits).toEqual({ download: 70_000, upload: 1024 })
})

test('a harmless argument is passed over with a warning, and cookies do not follow a redirect to another site', async () => {
  const { root, client } = await startServer()
  const [rpc, warnings, cookies] = [await connect(root), [], []]
  client.on('warning', ({ message }) => warnings.push(message))
  await rpc('session-set', { 'dht-enabled': true, 'pex-enabled': true, 'download-queue-size': 0, 'seed-queue-size': 3 })
  expect(warnings).toEqual([expect.stringContaining('for "dht-enabled", "seed-queue-size", which')])

  const site = (answer: http.RequestListener) =>
    listen(http.createServer((request, response) => (cookies.push(request.headers.cookie), answer(request, response))))
  const mirror = await site((_, response) => response.end(content('x').torrentFile()))
  const tracker = await site(({ url }, response) =>
    response.writeHead(302, { location: url === '/' ? '/next' : `http://127.0.0.1:${mirror}/` }).end()
  )
  await rpc('torrent-add', { filename: `http://127.0.0.1:${tracker}/`, cookies: 'pass=x' })
  expect(cookies).toEqual(['pass=x', 'pass=x', undefined])
  await rpc('torrent-add', { filename: content('y').magnet(), 'priority-high': [0] })
  expect(await rpc('port-test')).toEqual({ 'port-is-open': false })
})

test('ids, the table format, recently-active and the order of the queue', async () => {
  const { root } = await startServer()
  const rpc = await connect(root)
  for (const name of 'abcd') await rpc('torrent-add', { metainfo: metainfo(name), paused: true })
  const get = async (ids?: unknown) => (await rpc('torrent-get', { ids, fields: ['name', 'queuePosition'] })).torrents
  const names = torrents => torrents.map(torrent => torrent.name).join('')

  expect(names(await get([4, content('b').infoHash.toUpperCase(), 4, 99, 'nothing']))).toBe('db')
  expect([names(await get(3)), names(await get([]))]).toEqual(['c', ''])
  const moves = [
    ['top', [4, 3], 'cdab'],
    ['up', [3, 4, 2], 'cdba'],
    ['down', [3, 1], 'dcba'],
    ['bottom', [4, 2], 'cadb']
  ]
  for (const [where, ids, order] of moves) {
    await rpc(`queue-move-${where}`, { ids })
    expect(names((await get()).sort((a, b) => a.queuePosition - b.queuePosition)), where).toBe(order)
  }

  await rpc('torrent-remove', { ids: [1, 2] })
  expect(
    await rpc('torrent-get', { ids: 'recently-active', fields: ['id', 'unheard-of', 'status'], format: 'table' })
  ).toEqual({
    torrents: [
      ['id', 'status'],
      [3, 0],
      [4, 0]
    ],
    removed: [1, 2]
  })
})

test('a torrent that has failed is reported, and does not keep the others from starting or stopping', async () => {
  const { root, client } = await startServer()
  const rpc = await connect(root)
  const failed = await client.open(content('bad').torrentFile(), { select: [9] })
  const good = await client.add(content('good').torrentFile(), { paused: true })
  await until(() => failed.state === 'failed')
  for (const method of ['torrent-verify', 'torrent-start']) expect(await rpc.result(method)).toContain('has failed')
  expect(good.paused).toBe(false)
  expect(await rpc.result('torrent-stop')).toContain('has failed')
  expect(await rpc.result('torrent-set', { ids: [2, 1], labels: ['new'] })).toContain('has failed')
  expect([good.paused, good.annotations.labels]).toEqual([true, []])
  await rpc('torrent-remove')
  expect(client.torrents).toEqual([])
})
