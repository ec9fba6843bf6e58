import http from 'node:http'
import { expect, test } from 'vitest'
import { connect } from '../adapters/transmission/rpc.js'
import { bencode } from '../support/bencode.js'
import { quietClient } from '../support/client.js'
import { ask, startServer } from '../support/http.js'
import { listen } from '../support/ports.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

/** A daemon with a private and a public torrent at a site that refuses the passkey `old`. */
async function daemon() {
  const asked: string[] = []
  const tracker = http.createServer(({ url }, response) => {
    asked.push(url.split('/')[1])
    response.end(bencode(url.startsWith('/old/') ? { 'failure reason': 'Unregistered torrent' } : { interval: 900 }))
  })
  const port = await listen(tracker)
  const at = (key: string) => `http://127.0.0.1:${port}/${key}/announce`
  const options = { stateDir: tempDir(), dir: tempDir(), remember: true }
  const { root, client } = await startServer({}, options)
  await client.restore()
  const torrents = []
  for (const content of [makeTorrent({ a: 'a' }, { private: true }), makeTorrent({ b: 'b' })])
    torrents.push(await client.add(content.torrentFile({ trackers: [at('old')] }), { select: 'none' }))
  await until(() => torrents.every(torrent => torrent.trackers[0].refused))
  const edit = (path: string, json: object) => ask(`${root}api/${path}`, { method: 'PATCH', json })
  return { root, client, options, torrents, asked, at, edit }
}

test('a changed passkey mends every torrent, and no old tracker comes back with a restart', async () => {
  const { root, client, options, torrents, asked, at, edit } = await daemon()
  const refusals = async () => (await ask(`${root}api/torrents`)).json.torrents.map(each => each.trackerRefusal)
  expect(await refusals()).toEqual(Array(2).fill(expect.stringMatching(/^The tracker [\d.:]+ refused it: Unreg/)))

  expect((await edit('trackers', { replace: { from: 'http', to: 'ftp' } })).status).toBe(400)
  expect((await edit('trackers', { replace: { from: '/old/', to: '/new/' } })).json.changed).toHaveLength(2)
  await until(() => torrents.every(torrent => torrent.trackers[0].state === 'working'))
  expect(await refusals()).toEqual([undefined, undefined])
  await ask(`${root}api/announce`, { method: 'POST' })
  await until(() => asked.length === 6)
  expect(asked).toEqual(['old', 'old', 'new', 'new', 'new', 'new'])

  expect((await edit('trackers', { add: [at('open')] })).json.changed).toEqual([torrents[1].infoHash])
  const own = `torrents/${torrents[0].infoHash}/trackers`
  expect((await edit(own, { remove: [at('old')] })).status).toBe(404)
  expect((await edit(own, { remove: [at('new')] })).json).toEqual({ trackers: [] })
  await client.close()
  const restored = await quietClient(options).restore()
  expect(restored.map(torrent => torrent.trackerUrls)).toEqual([[], [at('new'), at('open')]])
})

test('a remote sees the refusal and the times, and edits the list in each of its ways', async () => {
  const { root, torrents, asked, at } = await daemon()
  const rpc = await connect(root)
  const ids = [torrents[1].infoHash]
  const get = async () =>
    (await rpc('torrent-get', { ids, fields: ['error', 'errorString', 'trackerStats'] })).torrents[0]
  const { trackerStats, ...refused } = await get()
  expect(refused).toEqual({ error: 2, errorString: 'Unregistered torrent' })
  expect(trackerStats[0].lastAnnounceTime).toBeCloseTo(Date.now() / 1000, -2)
  expect(trackerStats[0].nextAnnounceTime - trackerStats[0].lastAnnounceTime).toBeCloseTo(1800, -1)
  await rpc('torrent-reannounce', { ids })
  await until(() => asked.length === 3)

  for (const [edit, keys] of [
    [{ trackerAdd: [at('a'), at('b')] }, ['old', 'a', 'b']],
    [{ trackerRemove: [0], trackerReplace: [2, at('c')] }, ['a', 'c']],
    [{ trackerList: `${at('c')}\r\n\r\n${at('d')}\n` }, ['c', 'd']]
  ]) {
    await rpc('torrent-set', { ids, ...edit })
    expect(torrents[1].trackerUrls).toEqual(keys.map(at))
  }
  for (const wrong of [{ trackerRemove: [2] }, { trackerReplace: [0] }, { trackerList: 'text' }])
    expect(await rpc.result('torrent-set', { ids, ...wrong })).not.toBe('success')
  expect(await get()).toMatchObject({ error: 0, errorString: '', trackerStats: [{ announce: at('c') }, {}] })
})
