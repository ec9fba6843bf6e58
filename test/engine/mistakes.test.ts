import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { createServer } from '../../src/index.js'
import { quietClient } from '../support/client.js'
import { freePort, listen } from '../support/ports.js'
import { proxyUrl, startProxy } from '../support/proxies.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const film = makeTorrent(seededBytes(100_000))

afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
})

function listened(options) {
  const client = quietClient(options)
  const warnings = []
  client.on('warning', ({ message }) => warnings.push(message))
  return { client, warnings }
}

test('a misspelt option gets a warning that names the nearest', async () => {
  const { client, warnings } = listened({ maxpeers: 3, uploadLimit: 1, limits: { downlod: 1 }, other: undefined })
  const file = path.join(tempDir(), 'a.bin')
  fs.writeFileSync(file, 'a')
  await client.add(film.torrentFile(), { pased: true })
  await client.open(film.torrentFile(), { path: '/x', constructor: 1 })
  await client.seed(file, { tracker: [] })
  client.setLimits({ uploadLimit: 1 })
  await createServer(client, { allowHosts: [] }).close()
  await nextTurn()
  expect(warnings[0]).toBe('Client has no option "maxpeers", so it is ignored; the nearest is "maxPeers".')
  expect(warnings.map(text => text.replace(/ has no option|, so it .* is|"|\.$/g, ''))).toEqual([
    'Client maxpeers maxPeers',
    'Client uploadLimit limits.upload',
    'Client limits.downlod limits.download',
    'add pased paused',
    'open path dir',
    expect.stringMatching(/^open constructor \w+$/),
    'seed tracker trackers',
    'setLimits uploadLimit upload',
    'createServer allowHosts allowedHosts'
  ])
})

test('a program that does not listen hears of it from Node', async () => {
  const emitWarning = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined)
  quietClient({ statedir: 'x', limits: { upload: 0 } })
  await nextTurn()
  expect(emitWarning.mock.calls).toEqual([[expect.stringContaining('"stateDir"'), 'PlayheadWarning']])
})

test('a limit of 0, or of a few bytes, is explained once', async () => {
  const { client, warnings } = listened({ limits: { download: 0 }, seedRatio: 0 })
  client.setLimits({ download: 0, upload: 0 })
  client.setLimits({ download: 500, upload: 100_000 })
  await nextTurn()
  expect(warnings).toEqual([
    expect.stringMatching(/stops all downloading.*"unlimited"/),
    expect.stringMatching(/stops seeding at once/),
    expect.stringMatching(/stops all uploading.*"unlimited"/),
    expect.stringMatching(/only 500 bytes a second.*500k/)
  ])
})

test('a folder may start at ~', async () => {
  const home = tempDir()
  vi.stubEnv('HOME', home)
  const client = quietClient({ stateDir: '$HOME/state' })
  await (await client.add((await startSwarm(film)).magnet, { dir: '~/Films' })).done()
  expect(client.stateDir).toBe(path.join(home, 'state'))
  expect(fs.readdirSync(path.join(home, 'Films'))).toContain('film.mkv')
})

describe('a blocklist from a URL', () => {
  const LIST = '# A list\nSome:127.0.1.1-127.0.1.1\n'

  let downloads = 0

  async function listServer() {
    const site = { answer: response => response.end(gzipSync(LIST)), requests: 0 }
    const server = http.createServer((_, response) => (site.requests++, site.answer(response)))
    return Object.assign(site, { url: `http://127.0.0.1:${await listen(server)}/list?pin=secret` })
  }

  /** Which of two peers were asked. The list names the first. */
  async function download(options) {
    // A torrent of its own, since the peers of an earlier one are remembered.
    const swarm = await startSwarm(makeTorrent(seededBytes(1000, ++downloads)), [{}, { rtt: 0.05 }])
    const { client, warnings } = listened(options)
    await (await client.add(swarm.magnet)).done()
    await client.close()
    return { used: swarm.peers.map(peer => peer.asked.length > 0), warnings }
  }

  test('applies, and is kept through every kind of bad answer', async () => {
    const site = await listServer()
    const options = { blocklists: [site.url], stateDir: tempDir() }
    expect(await download(options)).toEqual({ used: [false, true], warnings: [] })
    for (const [reason, answer] of Object.entries({
      'HTTP 503': response => response.writeHead(503).end('10.0.0.1'),
      'a web page': response => response.end('<!DOCTYPE html>\n<p>Your address:\n10.0.0.1\n'),
      'no list': response => response.end('Too many downloads today from\n10.0.0.1\n'),
      'cut short': response => response.end(gzipSync('10.0.0.1\n').subarray(0, 15)),
      '': response => response.destroy()
    })) {
      site.answer = answer
      const warning = new RegExp(`^(?!.*secret).*${reason}.*the copy from last time is used`)
      expect(await download(options)).toEqual({ used: [false, true], warnings: [expect.stringMatching(warning)] })
    }
    site.answer = response => response.end('127.0.1.2\n')
    expect(await download(options)).toEqual({ used: [true, false], warnings: [] })
  })

  test('holds back the swarm until it is there, and does not hold up closing', async () => {
    const site = await listServer()
    site.answer = () => undefined
    const client = quietClient({ blocklists: [site.url] })
    const adding = expect(client.add((await startSwarm(film)).magnet)).rejects.toThrow()
    await until(() => site.requests > 0)
    expect(client.stats()).toMatchObject({ torrents: 0, peerPort: undefined })
    await client.close()
    await adding
  })

  test('goes only by the proxy, and without a copy nothing starts', async () => {
    const site = await listServer()
    const proxy = ['microsocks', '127.0.0.1', await freePort()]
    const options = { blocklists: [site.url], proxy: proxyUrl(...proxy) }
    await expect(quietClient(options).add(film.torrentFile())).rejects.toMatchObject({ code: 'INVALID_BLOCKLIST' })
    expect(site.requests).toBe(0)
    await startProxy(...proxy)
    await quietClient(options).add(film.torrentFile())
    expect(site.requests).toBe(1)
  })
})
