// @module-tag system
// What real remotes send, as their source has it, goes to transmission-daemon and to playhead, and the answers must agree.
import fs from 'node:fs'
import http from 'node:http'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { ask, startServer } from '../../support/http.js'
import { freePort, listen, LOOPBACK } from '../../support/ports.js'
import { Program } from '../../support/program.js'
import { seededBytes } from '../../support/random.js'
import { homeEnv, tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { connect } from './rpc.js'

async function startDaemon() {
  const [home, port] = [tempDir(), await freePort()]
  const settings = {
    'rpc-bind-address': LOOPBACK,
    'rpc-port': port,
    'bind-address-ipv4': LOOPBACK,
    'bind-address-ipv6': '::1',
    'peer-port': await freePort(),
    'download-dir': tempDir(),
    'dht-enabled': false,
    'lpd-enabled': false,
    'port-forwarding-enabled': false
  }
  fs.writeFileSync(join(home, 'settings.json'), JSON.stringify(settings))
  new Program('transmission-daemon', ['--foreground', '--config-dir', home], {
    env: { ...homeEnv(home), no_proxy: '*' }
  })
  const root = `http://${LOOPBACK}:${port}/`
  await until(() => ask(`${root}transmission/rpc`).catch(() => false))
  return connect(root)
}

const content = (name: string) =>
  makeTorrent({ a: seededBytes(40_000, 1), b: seededBytes(30_000, 2), c: name }, { name })
const metainfo = (name: string) => content(name).torrentFile().toString('base64')
const words = (text: string) => text.trim().split(/\s+/)

const SPEEDS = words('speed-limit-down speed-limit-down-enabled speed-limit-up speed-limit-up-enabled')
const ALT = words(`alt-speed-enabled alt-speed-down alt-speed-up alt-speed-time-enabled alt-speed-time-begin
  alt-speed-time-end alt-speed-time-day`)
const LIMITS = words(`seedRatioLimit seedRatioLimited idle-seeding-limit idle-seeding-limit-enabled download-queue-size
  download-queue-enabled`)
const OWN_LIMITS = words(`downloadLimit downloadLimited uploadLimit uploadLimited bandwidthPriority seedRatioMode
  seedRatioLimit seedIdleMode seedIdleLimit`)
/** All that the web client, transgui, Flood and Sonarr ask for, and that the spec still has. */
const FIELDS = words(`activityDate addedDate comment corruptEver creator dateCreated desiredAvailable
  doneDate downloadDir downloadedEver error errorString eta file-count files fileStats hashString haveUnchecked haveValid
  honorsSessionLimits id isFinished isPrivate isStalled labels leftUntilDone magnetLink maxConnectedPeers
  metadataPercentComplete name peer-limit peers peersConnected peersGettingFromUs peersSendingToUs percentDone pieceCount
  pieces pieceSize priorities queuePosition rateDownload rateUpload recheckProgress secondsDownloading secondsSeeding
  sizeWhenDone startDate status totalSize trackers trackerStats uploadedEver uploadRatio wanted webseedsSendingToUs`)

test("playhead answers remotes' requests as transmission-daemon does", async () => {
  const [theirs, { root }] = await Promise.all([startDaemon(), startServer({}, { remember: true })])
  const both = [theirs, await connect(root)]

  /** `given` may be a function of the server. `read` picks what must then agree, which by default is the answer. */
  async function agree(method: string, given, read = (_, answer) => answer) {
    const answers = []
    for (const rpc of both) answers.push(await rpc(method, given instanceof Function ? await given(rpc) : given))
    async function compare() {
      const [expected, actual] = await Promise.all(both.map((rpc, place) => read(rpc, answers[place])))
      expect(actual, `${method} ${JSON.stringify(given)?.slice(0, 200)}`).toEqual(expected)
      return actual
    }
    // The daemon answers before it has done some things.
    return vi.waitFor(compare, { timeout: 10_000 })
  }
  const session = (keys: string[]) => async rpc => {
    const all = await rpc('session-get')
    return Object.fromEntries(keys.map(key => [key, all[key] ?? expect.unreachable(key)]))
  }
  const torrents = (fields: string[], ids?) => async rpc => (await rpc('torrent-get', { ids, fields })).torrents

  // Flood, then transgui's menu, with each change of a speed limit.
  const flood = { 'seed-queue-enabled': true, 'speed-limit-up-enabled': true, 'speed-limit-up': 512 }
  await agree('session-set', { ...flood, 'speed-limit-down-enabled': false, 'speed-limit-down': 0 }, session(SPEEDS))
  await agree('session-set', { 'peer-port': null, 'peer-port-random-on-start': false, 'seed-queue-size': 5 })
  const menu = { 'speed-limit-down-enabled': 1, 'speed-limit-down': 250, 'alt-speed-enabled': false }
  await agree('session-set', menu, session([...SPEEDS, 'alt-speed-enabled']))

  // transgui's whole form. No day is ticked, so the time of the test does not matter.
  const form = async rpc => ({
    ...(await session(words('download-dir encryption dht-enabled pex-enabled lpd-enabled peer-port'))(rpc)),
    'port-forwarding-enabled': false,
    'peer-port-random-on-start': false,
    'peer-limit-global': 240,
    'blocklist-enabled': false,
    'incomplete-dir-enabled': false,
    'rename-partial-files': true,
    'cache-size-mb': 8,
    'utp-enabled': true,
    'speed-limit-down-enabled': false,
    'speed-limit-up-enabled': true,
    'speed-limit-up': 75,
    seedRatioLimited: true,
    seedRatioLimit: 1.5,
    'idle-seeding-limit-enabled': true,
    'idle-seeding-limit': 45,
    'alt-speed-enabled': false,
    'alt-speed-down': 20,
    'alt-speed-up': 10,
    'alt-speed-time-enabled': true,
    'alt-speed-time-begin': 1380,
    'alt-speed-time-end': 425,
    'alt-speed-time-day': 0,
    'download-queue-enabled': true,
    'download-queue-size': 2,
    'seed-queue-enabled': false,
    'seed-queue-size': 10,
    'queue-stalled-enabled': true,
    'queue-stalled-minutes': 30
  })
  await agree('session-set', form, session([...SPEEDS, ...ALT, ...LIMITS]))

  // The web client sends one key at a time.
  const allDay = { 'alt-speed-time-end': 1380, 'alt-speed-time-day': 127 }
  expect(await agree('session-set', allDay, session(ALT))).toMatchObject({ 'alt-speed-enabled': true })
  for (const [key, value] of [
    ['alt-speed-time-enabled', false],
    ['alt-speed-time-day', 62],
    ['alt-speed-enabled', false],
    ['alt-speed-enabled', true]
  ])
    await agree('session-set', { [key]: value }, session(ALT))

  // A VPN's port forwarder.
  for (const rpc of both) {
    const port = await freePort()
    await rpc('session-set', { 'peer-port': port })
    await until(async () => (await rpc('session-get'))['peer-port'] === port)
  }

  // transgui adds paused and then chooses; the Qt client chooses as it adds; a browser's extension sends its cookies.
  await agree('torrent-add', { metainfo: metainfo('one'), paused: true, 'peer-limit': 50 })
  await agree('torrent-add', { metainfo: metainfo('one'), paused: true }, (_, answer) => answer['torrent-duplicate'])
  const chosen = { 'files-unwanted': [1], 'priority-high': [0, 1], 'priority-low': [], bandwidthPriority: 1 }
  await agree('torrent-add', { metainfo: metainfo('two'), paused: true, ...chosen })
  const site = http.createServer(({ headers }, response) => {
    if (headers.cookie?.replaceAll(' ', '') === 'uid=7;pass=x') response.end(content('three').torrentFile())
    else response.writeHead(403).end()
  })
  const filename = `http://${LOOPBACK}:${await listen(site)}/three.torrent`
  for (const rpc of both) expect(await rpc.result('torrent-add', { filename, paused: true })).toContain('403')
  await agree('torrent-add', { filename, cookies: 'uid=7; pass=x', paused: true })
  await agree('torrent-set', { ids: [1], 'files-unwanted': [2], 'priority-normal': [2] })
  await agree('torrent-stop', {}, torrents(words('hashString name totalSize files wanted status bandwidthPriority')))

  // transgui's properties, Flood's priority and tags, and Sonarr's limits and queue.
  const properties = {
    downloadLimited: true,
    downloadLimit: 300,
    uploadLimited: false,
    uploadLimit: 40,
    'peer-limit': 9
  }
  const seeding = { seedRatioMode: 1, seedRatioLimit: 2.5, seedIdleMode: 1, seedIdleLimit: 90 }
  await agree('torrent-set', { ids: [1, 2], ...properties, ...seeding }, torrents(OWN_LIMITS, [1, 2]))
  const hash = content('two').infoHash
  await agree('torrent-set', { ids: [hash.toUpperCase()], bandwidthPriority: -1, labels: ['tv'] }, torrents(['labels']))
  await agree('torrent-set', { ids: hash, uploadLimited: true, downloadLimited: false }, torrents(OWN_LIMITS, [1, 2]))
  for (const [method, given] of [
    ['queue-move-top', { ids: [content('three').infoHash] }],
    ['queue-move-down', { ids: [3] }],
    ['queue-move-up', { ids: [2] }],
    ['queue-move-bottom', { ids: [1] }],
    ['torrent-set', { ids: [1], queuePosition: 1 }],
    ['torrent-set', { ids: [2], queuePosition: 99 }],
    ['torrent-remove', { ids: [1], 'delete-local-data': false }]
  ])
    await agree(method, given, torrents(['id', 'queuePosition']))

  // Whatever the daemon has, playhead has too, and of the same type.
  const typesOf = object => Object.fromEntries(Object.entries(object).map(([key, value]) => [key, typeof value]))
  for (const [method, given, part = answer => answer] of [
    ['session-get'],
    ['session-stats'],
    ['torrent-get', { ids: [2], fields: FIELDS }, answer => answer.torrents[0]]
  ]) {
    const [expected, actual] = await Promise.all(both.map(async rpc => typesOf(part(await rpc(method, given)))))
    expect(actual).toMatchObject(expected)
  }
})
