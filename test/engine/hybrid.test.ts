import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { quietClient } from '../support/client.js'
import { ask, startServer } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'
import { makeV2Torrent } from '../support/v2-torrents.js'

const film = seededBytes(200_000)
let hybrid, dir, links, hashV2

beforeAll(async () => {
  hybrid = await makeV2Torrent('hybrid', film)
  dir = await hybrid.onDisk()
  hashV2 = hybrid.infoHashV2.slice(0, 40)
  links = { v1: `magnet:?xt=urn:btih:${hybrid.infoHash}`, v2: `magnet:?xt=urn:btmh:1220${hybrid.infoHashV2}` }
})

async function seeding(options = {}, trackers = []) {
  const client = quietClient(options)
  const torrent = await client.add(hybrid.torrentFile({ trackers }), { dir, readOnly: true })
  return { torrent, address: `127.0.0.1:${client.stats().peerPort}` }
}

test.each([
  ['v1', 'allow'],
  ['v2', 'allow'],
  ['v1', 'require'],
  ['v2', 'require']
])(
  'a link with the %s hash finds the seeder at a tracker, and joins the other swarm (encryption: %s)',
  async (version, encryption) => {
    const tracker = await startTracker()
    const seeder = await seeding({ encryption }, [tracker.http])
    await Promise.all([tracker.knows(hybrid.infoHash), tracker.knows(hashV2)])
    const client = quietClient({ encryption })
    const torrent = await client.add(links[version], { trackers: [tracker.http] })
    expect((await torrent.files[0].read()).equals(film)).toBe(true)
    const announced = () => tracker.announces.filter(({ port }) => port === client.stats().peerPort)
    await until(() => new Set(announced().map(({ infoHash }) => infoHash)).size === 2)
    for (const hash of [hybrid.infoHash, hashV2, hybrid.infoHashV2.toUpperCase()])
      expect(client.get(hash)).toBe(torrent)
    expect(client.get(`${hashV2}${'0'.repeat(24)}`)).toBeUndefined()
    expect([torrent.infoHash, seeder.torrent.stats().trackers.length]).toEqual([hybrid.infoHash, 1])
  }
)

test('a private hybrid is announced once, so that its traffic counts once', async () => {
  const tracker = await startTracker()
  const client = quietClient()
  const { infoHash } = await client.seed(path.join(dir, 'film.mkv'), {
    format: 'hybrid',
    private: true,
    trackers: [tracker.http]
  })
  await tracker.knows(infoHash)
  await client.close()
  expect(new Set(tracker.announces.map(announce => announce.infoHash))).toEqual(new Set([infoHash]))
})

test.each(['v1', 'v2'])(
  'added under both hashes it is one torrent, when the %s link gets the metadata',
  async version => {
    const { address } = await seeding()
    const client = quietClient()
    const adding = [client.add(links.v1), client.add(links.v2)]
    await until(() => client.torrents.length === 2)
    client.get(version === 'v1' ? hybrid.infoHash : hashV2).addPeer(address)
    const [first, second] = await Promise.all(adding)
    await first.done()
    expect(second).toBe(first)
    expect(client.torrents.map(({ infoHash }) => infoHash)).toEqual([hybrid.infoHash])
    expect(await client.add(links.v2)).toBe(first)
  }
)

test('a remembered btmh link keeps its form, and is remembered once when it turns out to be a hybrid', async () => {
  const options = { stateDir: tempDir(), remember: true }
  const first = quietClient(options)
  await first.open(links.v2, { annotations: { labels: ['kept'] } })
  await first.close()

  const second = quietClient(options)
  const [torrent] = await second.restore()
  expect([torrent.infoHash, torrent.magnet]).toEqual([hashV2, links.v2])
  expect(await second.add(hybrid.torrentFile())).toBe(torrent)
  await second.close()
  expect(fs.readdirSync(path.join(options.stateDir, 'torrents'))).toEqual([`${hybrid.infoHash}.json`])
  expect((await quietClient(options).restore()).map(({ annotations }) => annotations.labels)).toEqual([['kept']])
})

test('a link whose two hashes are of different torrents is refused', async () => {
  const swarm = await startSwarm(makeTorrent(film))
  const adding = quietClient().add(`${swarm.magnet}&xt=urn:btmh:1220${hybrid.infoHashV2}`)
  await expect(adding).rejects.toMatchObject({ code: 'INVALID_LINK' })
})

test.each(['before', 'after'])(
  'a link with a false v1 hash, added %s the real torrent, never stands for it',
  async when => {
    const client = quietClient()
    const falseHash = 'ab'.repeat(20)
    const openFalse = () => client.open(`${links.v2}&xt=urn:btih:${falseHash}`)
    const waiting = when === 'before' ? await openFalse() : undefined
    const torrent = await client.add(hybrid.torrentFile(), { dir })
    if (when === 'after') await expect(openFalse()).rejects.toMatchObject({ code: 'INVALID_LINK' })
    expect(client.get(falseHash)?.isReady).toBe(waiting && false)
    await waiting?.remove()
    expect([...client.torrents, client.get(hashV2)].map(each => each === torrent)).toEqual([true, true])
  }
)

test('added under both hashes at once and under the v2 hash alone, it is one torrent', async () => {
  const client = quietClient()
  const both = await client.open(hybrid.magnet())
  expect(await client.add(links.v2, { peers: [(await seeding()).address] })).toBe(both)
  expect(client.torrents.length).toBe(1)
})

test('the links that were given out for a btmh magnet still open it when it turns out to be a hybrid', async () => {
  const { client, server } = await startServer({ token: 'a-token-that-is-long-enough' })
  const torrent = await client.open(links.v2)
  const urls = [server.links().main(torrent), server.links().to('stream', torrent, [0])]
  torrent.addPeer((await seeding()).address)
  await torrent.ready()
  expect(torrent.infoHash).toBe(hybrid.infoHash)
  for (const url of urls) expect((await ask(url)).body.equals(film)).toBe(true)
})

test('a v2-only torrent is added through the API, and streamed under either length of its hash', async () => {
  const content = await makeV2Torrent('v2', film)
  const swarm = await startSwarm(content)
  const { root } = await startServer()
  const { json } = await ask(`${root}api/torrents`, { method: 'POST', json: { source: swarm.magnet } })
  expect(json).toMatchObject({ infoHash: content.infoHashV2.slice(0, 40), infoHashV2: content.infoHashV2 })
  for (const hash of [json.infoHash, json.infoHashV2]) {
    const { body } = await ask(`${root}stream/${hash}/0`, { headers: { range: 'bytes=70000-' } })
    expect(body.equals(film.subarray(70_000))).toBe(true)
  }
  const { body } = await ask(`${root}api/torrents/${json.infoHash}/torrent`)
  expect(body.includes(content.v2.pieceLayers)).toBe(true)
})
