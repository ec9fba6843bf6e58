import { expect, test } from 'vitest'
import { startServer } from '../../support/http.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { connect } from './rpc.js'

// The requests of Tremotesf, a remote for Android. It fails on a missing key, and on a fraction where it expects an integer.

const words = (text: string) => text.split(/\s+/)
const INTEGERS = words(`id status error eta totalSize haveValid leftUntilDone sizeWhenDone uploadedEver downloadedEver
  rateDownload rateUpload peersSendingToUs peersGettingFromUs webseedsSendingToUs addedDate activityDate dateCreated
  bandwidthPriority downloadLimit uploadLimit seedRatioMode seedIdleLimit seedIdleMode peer-limit`)
const OTHERS = words(`hashString magnetLink name errorString downloadDir percentDone recheckProgress uploadRatio labels
  trackers trackerStats trackerList comment creator files fileStats peers webseeds honorsSessionLimits downloadLimited
  uploadLimited seedRatioLimit`)
const SETTINGS = words(`download-dir start-added-torrents rename-partial-files incomplete-dir-enabled incomplete-dir
  peer-port peer-port-random-on-start port-forwarding-enabled encryption utp-enabled pex-enabled dht-enabled lpd-enabled
  peer-limit-per-torrent peer-limit-global download-queue-enabled download-queue-size seed-queue-enabled seed-queue-size
  queue-stalled-enabled queue-stalled-minutes seedRatioLimited seedRatioLimit idle-seeding-limit-enabled
  idle-seeding-limit speed-limit-down-enabled speed-limit-down speed-limit-up-enabled speed-limit-up alt-speed-enabled
  alt-speed-down alt-speed-up alt-speed-time-enabled alt-speed-time-begin alt-speed-time-end alt-speed-time-day`)

test('Tremotesf finds every key that it reads, and its empty lists in torrent-add choose no file', async () => {
  const content = (name: string) => makeTorrent({ a: seededBytes(500_000), b: name }, { name })
  const swarm = await startSwarm(content('all'), [{ rate: 100_000 }])
  const { root, client } = await startServer()
  const rpc = await connect(root)
  const session = await rpc('session-get', { fields: SETTINGS })
  expect(Object.keys(session).sort()).toEqual(SETTINGS.toSorted())

  const form = { 'download-dir': session['download-dir'], bandwidthPriority: 0, paused: false, labels: [] }
  const untouched = { ...form, 'files-unwanted': [], 'priority-high': [], 'priority-low': [] }
  const metainfo = content('some').torrentFile().toString('base64')
  await rpc('torrent-add', { ...untouched, metainfo: swarm.torrentFile.toString('base64') })
  await rpc('torrent-add', { ...untouched, metainfo, 'files-unwanted': [1] })
  await rpc('torrent-add', { ...untouched, filename: content('link').magnet() })
  await until(() => client.torrents[0].stats().secondsLeft)
  expect(client.torrents.slice(0, 2).map(({ files }) => files.map(file => file.priority))).toEqual([
    [4, 4],
    [4, 0]
  ])

  const [names, ...rows] = (await rpc('torrent-get', { fields: [...INTEGERS, ...OTHERS], format: 'table' })).torrents
  expect([names, rows.length]).toEqual([[...INTEGERS, ...OTHERS], 3])
  for (const row of rows) {
    expect(row).not.toContain(null)
    expect(INTEGERS.filter((_, column) => !Number.isInteger(row[column]))).toEqual([])
  }
})
