import fs from 'node:fs'
import http from 'node:http'
import https from 'node:https'
import net from 'node:net'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { bencode } from '../support/bencode.js'
import { runCli } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { listen } from '../support/ports.js'
import { run } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'

const open = makeTorrent(seededBytes(300_000))
const secret = makeTorrent(seededBytes(300_000), { private: true })
const urlsOf = torrent => torrent.stats().trackers.map(({ url }) => url)

describe('a private torrent', () => {
  test.each(['torrentFile', 'magnet'])('from a %s tells its totals to one tracker of three', async kind => {
    const { addresses } = await startSwarm(secret)
    const trackers = [await startTracker(), await startTracker(), await startTracker()]
    const client = quietClient()
    const torrent = await client.open(secret[kind]({ trackers: trackers.map(tracker => tracker.http) }))
    await until(() => torrent.stats().trackers[0].state === 'working')
    torrent.addPeer(addresses[0])
    await torrent.done()
    await client.close()
    const totals = trackers.map(({ announces }) => Math.max(0, ...announces.map(({ downloaded }) => downloaded)))
    expect(totals).toEqual([secret.length, 0, 0])
  })

  test("does not take on another site's tracker, while it runs or from an earlier run", async () => {
    const [first, second] = [await startTracker(), await startTracker()]
    const stateDir = tempDir()
    const client = quietClient({ stateDir })
    const torrent = await client.add(secret.torrentFile({ trackers: [first.http] }))
    const warnings = []
    torrent.on('warning', ({ code }) => warnings.push(code))
    for (const kind of ['torrentFile', 'magnet']) await client.add(secret[kind]({ trackers: [second.http] }))
    await client.add(secret.magnet({ trackers: [first.http] }))
    expect(urlsOf(torrent)).toEqual([first.http])
    expect(warnings).toEqual(['PRIVATE_TORRENT', 'PRIVATE_TORRENT'])
    await client.close()
    expect(urlsOf(await quietClient({ stateDir }).add(secret.magnet({ trackers: [second.http] })))).toEqual([
      second.http
    ])
  })
})

test('`downloaded` leaves out bad data, and starts from 0 after a pause', async () => {
  const swarm = await startSwarm(open, [{ corrupts: true }])
  const tracker = await startTracker()
  const torrent = await quietClient().add(open.torrentFile({ trackers: [tracker.http] }), { peers: swarm.addresses })
  await until(() => torrent.stats().discovery.banned)
  torrent.addPeer((await swarm.addPeer()).address)
  await torrent.done()
  torrent.pause()
  torrent.resume()
  await until(() => tracker.announces.filter(({ event }) => event === 'started').length === 2)
  expect(torrent.stats().downloaded).toBeGreaterThan(open.length)
  const events = tracker.announces.filter(({ event }) => event !== 'update')
  expect(events.map(({ event, downloaded }) => `${event} ${downloaded}`)).toEqual([
    'started 0',
    'completed 300000',
    'stopped 300000',
    'started 0'
  ])
})

test.each([
  ['public', open, '', 1],
  ['private', secret, '', 1],
  ['private, from another site', secret, 'http://127.0.0.2:1/announce', 0]
])('the good peers of the last run, with the tracker down: %s', async (_, content, otherSite, known) => {
  const swarm = await startSwarm(content)
  const stateDir = tempDir()
  const client = quietClient({ stateDir })
  await (await client.add(swarm.torrentFile)).done()
  await client.close()
  swarm.addresses.length = 0
  const torrent = await quietClient({ stateDir }).add(content.magnet({ trackers: [otherSite || swarm.trackerUrl] }))
  await until(() => torrent.stats().trackers[0].state !== 'announcing')
  if (known) await torrent.done()
  expect(torrent.stats().discovery.known).toBe(known)
})

test("a torrent's good peers go when it is removed with its files", async () => {
  const stateDir = tempDir()
  const torrent = await quietClient({ stateDir, remember: true }).add((await startSwarm(open)).torrentFile)
  await torrent.done()
  const saved = path.join(stateDir, 'peers', `${open.infoHash}.json`)
  await until(() => fs.existsSync(saved))
  await torrent.remove({ files: true })
  expect(fs.existsSync(saved)).toBe(false)
})

describe('at exit', () => {
  const isStopped = request => request.url.includes('event=stopped')

  test('`stopped` reaches a distant HTTPS tracker', { tags: 'system' }, async () => {
    const [key, cert] = ['key', 'cert'].map(name => path.join(tempDir(), name))
    const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost']
    await run('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject])
    const events = []
    const tracker = https.createServer(
      { key: fs.readFileSync(key), cert: fs.readFileSync(cert) },
      (request, response) => {
        events.push(/event=(\w+)/.exec(request.url)?.[1])
        response.setHeader('connection', 'close').end(bencode({ interval: 1800, 'min interval': 1800 }))
      }
    )
    const distance = net.createServer({ pauseOnConnect: true }, socket => {
      setTimeout(() => tracker.emit('connection', socket), events.length > 0 ? 2000 : 0)
    })
    const magnet = open.magnet({ trackers: [`https://localhost:${await listen(distance)}/announce`] })
    const cli = runCli(['download', magnet], { env: { NODE_EXTRA_CA_CERTS: cert } })
    await cli.waitFor(/Trackers: 1 answered/, 'stderr')
    await cli.stop()
    expect(events).toEqual(['started', 'stopped'])
  })

  test('a second Ctrl-C ends the wait', async () => {
    let hasHungUp = false
    const tracker = http.createServer((request, response) => {
      if (isStopped(request)) request.socket.on('close', () => (hasHungUp = true))
      else response.end(bencode({ interval: 1800 }))
    })
    const cli = runCli(['download', open.magnet({ trackers: [`http://127.0.0.1:${await listen(tracker)}/`] })])
    await cli.waitFor(/Trackers: 1 answered/, 'stderr')
    cli.child.kill('SIGINT')
    await cli.waitFor(/Ctrl-C skips the trackers/, 'stderr')
    expect(hasHungUp).toBe(false)
    // Had it gone on waiting, the shorter patience that follows a second signal would have cut it short.
    expect(await cli.stop()).toMatchObject({ code: 130, stderr: expect.not.stringContaining('had to stop') })
  })
})
