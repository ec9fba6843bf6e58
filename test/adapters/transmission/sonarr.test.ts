// @module-tag slow
import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { quietClient } from '../../support/client.js'
import { startServer } from '../../support/http.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { basic, connect } from './rpc.js'

// The requests of Sonarr's Transmission client, in its order, and the conclusions that it draws from the answers.

const FIELDS =
  `id hashString name downloadDir totalSize leftUntilDone isFinished eta status secondsDownloading secondsSeeding
  errorString uploadedEver downloadedEver seedRatioLimit seedRatioMode seedIdleLimit seedIdleMode fileCount file-count labels`.split(
    /\s+/
  )

const isCompleted = item =>
  item.errorString === '' && item.totalSize > 0 && item.leftUntilDone === 0 && [0, 5, 6].includes(item.status)
const hasReachedRatio = item => item.status === 0 && item.uploadedEver / item.downloadedEver >= item.seedRatioLimit
const hasReachedTime = item => [0, 6].includes(item.status) && item.secondsSeeding > item.seedIdleLimit * 60

test('Sonarr tests its connection, grabs two episodes, imports them and removes them once they are seeded', async () => {
  const bytes = [seededBytes(100_000, 1), seededBytes(100_000, 2)]
  const episodes = bytes.map((each, index) => makeTorrent(each, { name: `Show.S01E0${index + 1}.mkv` }))
  const swarms = await Promise.all(episodes.map(episode => startSwarm(episode, [{ chokes: true }])))
  const { root, client } = await startServer({ token: 'secret' }, { activeDownloads: 1 })
  const rpc = await connect(root, basic('sonarr:secret'))
  const items = async (ids?: string[]) => (await rpc('torrent-get', { fields: FIELDS, ids })).torrents

  const config = await rpc('session-get')
  expect(config.version).toMatch(/^4\.0\.0 \(/)
  expect(config).toMatchObject({ 'rpc-version': 17, seedRatioLimited: false, 'idle-seeding-limit-enabled': false })
  expect(await items()).toEqual([])

  // Another file has the second episode's name, so that one must be reported under the name that it gets.
  const folder = `${config['download-dir']}/tv-sonarr`
  fs.mkdirSync(join(folder, 'Show.S01E02.mkv'), { recursive: true })
  const adding = { paused: false, 'download-dir': folder, labels: ['tv-sonarr'] }
  const [first, second] = episodes.map(episode => episode.infoHash)
  await rpc('torrent-add', { filename: swarms[0].magnet, ...adding })
  await rpc('torrent-set', { ids: [first], seedRatioLimit: 1, seedRatioMode: 1 })
  await rpc('torrent-add', { metainfo: swarms[1].torrentFile.toString('base64'), ...adding })
  await rpc('torrent-set', { ids: [second], seedIdleLimit: 0, seedIdleMode: 1 })
  await rpc('queue-move-top', { ids: [second] })

  await Promise.all(client.torrents.map(torrent => torrent.ready()))
  const waiting = await items()
  expect(Object.keys(waiting[0])).toEqual(FIELDS.filter(field => field !== 'fileCount'))
  const common = {
    totalSize: 100_000,
    leftUntilDone: 100_000,
    downloadDir: folder,
    labels: ['tv-sonarr'],
    'file-count': 1
  }
  expect(waiting).toMatchObject([
    { ...common, status: 3, seedRatioMode: 1, seedRatioLimit: 1, seedIdleMode: 0 },
    { ...common, status: 4, seedRatioMode: 0, seedIdleMode: 1, seedIdleLimit: 0 }
  ])

  for (const swarm of swarms) swarm.peers[0].set({ chokes: false })
  for (const [index, hash] of [first, second].entries()) {
    const item = await until(async () => (await items([hash])).find(isCompleted))
    expect(fs.readFileSync(join(item.downloadDir, item.name)).equals(bytes[index])).toBe(true)
    await rpc('torrent-set', { ids: [hash], labels: ['imported'] })
  }
  await until(async () => (await items([second])).some(item => item.isFinished && hasReachedTime(item)))
  expect(await items([first])).toMatchObject([{ status: 6, isFinished: false, labels: ['imported'] }])

  const leecher = await quietClient().add(episodes[0].torrentFile(), {
    peers: [`127.0.0.1:${client.stats().peerPort}`]
  })
  await leecher.done()
  await until(async () => (await items([first])).some(hasReachedRatio))

  for (const hash of [first, second]) await rpc('torrent-remove', { ids: [hash], 'delete-local-data': true })
  expect(await items()).toEqual([])
  expect(fs.readdirSync(folder)).toEqual(['Show.S01E02.mkv'])
})

test('the time that Sonarr asks for is not cut short by the general one, even after a restart', async () => {
  const folders = { dir: tempDir(), stateDir: tempDir(), remember: true }
  const swarms = await Promise.all([1, 2].map(n => startSwarm(makeTorrent(seededBytes(1000, n), { name: `E${n}` }))))
  const first = await startServer({}, folders)
  for (const swarm of swarms) await (await first.client.add(swarm.torrentFile)).done()
  const rpc = await connect(first.root)
  await rpc('torrent-set', { ids: [first.client.torrents[0].infoHash], seedIdleLimit: 60, seedIdleMode: 1 })
  await first.client.close()

  const { client } = await startServer({}, { ...folders, seedTime: 0 })
  const [asked, other] = await client.restore()
  await Promise.all([asked.done(), other.done()])
  await until(() => other.finished)
  expect([asked.state, asked.seedLimits.seedTime.mode]).toEqual(['seeding', 'default'])
  asked.setSeedLimits({ seedIdleTime: 'default' })
  await until(() => asked.finished)
})
