import fs from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { Client } from '../../src/engine/index.js'
import { parseProxy } from '../../src/net/route.js'
import { runCli } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { startNameServer } from '../support/internet.js'
import { freePort, listen, LOOPBACK } from '../support/ports.js'
import { PASSWORD, proxyUrl, startProxy } from '../support/proxies.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { until } from '../support/until.js'
import { smallTorrent } from '../swarm/node.js'
import { handshake, ID, RawPeer } from '../swarm/raw-peer.js'

const torrent = smallTorrent()

test.each([
  ['socks5://Proxy.test:9050', { kind: 'socks5', host: 'proxy.test', port: 9050, credentials: undefined }],
  ['SOCKS5H://[::1]/', { kind: 'socks5', host: '::1', port: 1080 }],
  ['http://me:p%40ss@10.0.0.1:80', { kind: 'http', port: 80, credentials: { user: 'me', password: 'p@ss' } }],
  ['socks5://me:1/2#:@?%@host:1', { host: 'host', credentials: { user: 'me', password: '1/2#:@?%' } }]
])('reads the proxy %s', (text, server) => {
  expect(parseProxy(text)).toMatchObject(server)
})

test.each([
  { proxy: `socks4://me:${PASSWORD}@host:1` },
  { proxy: `me:${PASSWORD}@host:1` },
  { proxy: 'socks5://host:70000' },
  { proxy: '' },
  { proxy: null },
  { interface: '' },
  { interface: '10.64.0.2' },
  { interface: 'fd00::2' },
  { dns: 'dns.test' },
  { interface: 'wg0', dns: '127.0.0.53' }
])('refuses %j, and does not go directly instead', options => {
  const refusal = { code: 'INVALID_ARGUMENT', message: expect.not.stringContaining(PASSWORD) }
  expect(() => new Client(options)).toThrow(expect.objectContaining(refusal))
})

describe.each(['microsocks', 'tinyproxy'])('behind %s', kind => {
  async function start() {
    const port = await freePort()
    await startProxy(kind, LOOPBACK, port)
    return proxyUrl(kind, LOOPBACK, port)
  }

  test.each([
    ['a wrong password', 'viewer:wrong@', 'refuses the user name or password'],
    ['no password', '', 'wants a user name and password']
  ])('%s is named, and no peer is dialled', async (_, login, words) => {
    const remote = await RawPeer.listen()
    const client = quietClient({ proxy: (await start()).replace(/viewer.*@/, login) })
    const warnings = []
    client.on('warning', ({ code, message }) => code === 'ROUTE_DOWN' && warnings.push(message))
    const added = await client.open(torrent.magnet({ peers: [remote.address] }))
    await until(() => added.stats().discovery.failed)
    expect(warnings).toEqual([expect.stringContaining(words)])
    expect([client.stats().route.up, remote.incoming]).toEqual([false, []])
  })

  test('a tracker whose name is too long to carry has failed', async () => {
    const trackers = ['http', 'udp'].map(scheme => `${scheme}://${'a'.repeat(300)}.test:1/`)
    const added = await quietClient({ proxy: await start() }).open(torrent.magnet({ trackers }))
    await until(() => added.stats().trackers.every(({ state }) => state === 'failed'))
    expect(added.stats().trackers[0].message).toBe('no such host')
  })

  test('a peer is told no port, and nothing listens', async () => {
    const remote = await RawPeer.listen()
    const client = quietClient({ proxy: await start(), dht: { bootstrap: [] } })
    await client.open(torrent.magnet({ peers: [`localhost:${remote.port}`] }))
    const raw = (await remote.first()).send(handshake(torrent))
    await raw.sync()
    expect(raw.extensions(0)[0].toString()).not.toMatch(/1:pi|ipv[46]|yourip/)
    expect([raw.all(ID.port), client.stats().peerPort]).toEqual([[], undefined])
  })
})

test('something that is no proxy is said to be none', async () => {
  const port = await listen(net.createServer(socket => socket.end('SSH-2.0-OpenSSH\r\n')))
  for (const scheme of ['socks5', 'http']) {
    const client = quietClient({ proxy: `${scheme}://${LOOPBACK}:${port}` })
    expect(await until(() => client.stats().route.problem)).toMatch(/does not answer as an? \w+ proxy/)
  }
})

test("a .torrent's URL waits for a proxy that is not there yet", async () => {
  const swarm = await startSwarm(torrent)
  const site = await listen(http.createServer((_, response) => response.end(swarm.torrentFile)))
  const port = await freePort()
  const client = quietClient({ proxy: proxyUrl('microsocks', LOOPBACK, port) })
  const adding = client.add(`http://${LOOPBACK}:${site}/`)
  await until(() => client.stats().route.problem)
  await startProxy('microsocks', LOOPBACK, port)
  await (await adding).done()
  expect(client.stats().route).toEqual({ proxy: `socks5://${LOOPBACK}:${port}`, up: true })
})

test.each([{}, { interface: 'lo' }])('names are asked of the chosen name server, with %j', async options => {
  const swarm = await startSwarm(torrent)
  const port = await freePort()
  await startNameServer({ 'tracker.test': [LOOPBACK] }, LOOPBACK, port)
  const trackers = [swarm.trackerUrl.replace(LOOPBACK, 'tracker.test'), 'http://gone.test/']
  const added = await quietClient({ ...options, dns: `${LOOPBACK}:${port}` }).add(torrent.magnet({ trackers }))
  expect(await until(() => added.stats().trackers[1].message)).toBe('no such host')
})

describe('the command', () => {
  function homeWith(config: string) {
    const home = tempDir()
    fs.mkdirSync(path.join(home, '.config/playhead'), { recursive: true })
    fs.writeFileSync(path.join(home, '.config/playhead/config.toml'), config)
    return home
  }

  test.each(['download', 'info'])("%s obeys the config file's proxy, and never shows its password", async command => {
    let requests = 0
    const url = `http://${LOOPBACK}:${await listen(http.createServer((_, response) => response.end(void requests++)))}/`
    const home = homeWith(`proxy = "${proxyUrl('microsocks', LOOPBACK, await freePort())}"`)
    const cli = runCli([command, url, '--verbose'], { home })
    await cli.waitFor(/proxy .* cannot be reached/, 'stderr')
    expect((await cli.stop()).stderr).not.toContain(PASSWORD)
    expect(requests).toBe(0)
    await runCli([command, url, '--proxy', 'none'], { home }).exited
    expect(requests).toBe(1)
  })

  test('stops at a broken config file only if that may name a route', async () => {
    const statusWith = async config =>
      (await runCli(['info', torrent.torrentPath()], { home: homeWith(config) }).exited).code
    expect([await statusWith('dir = '), await statusWith('proxy = socks5://host:1')]).toEqual([0, 2])
  })

  test('a name server that would go round the interface is a wrong setting', async () => {
    const { code, stderr } = await runCli(['serve', '--interface', 'wg0', '--dns', '127.0.0.53']).exited
    expect([code, stderr]).toEqual([2, expect.stringContaining("name the VPN's own")])
  })

  test.each(['--proxy=socks6', '--proxi=socks5'])('does not repeat the password in %s', async flag => {
    const { code, stderr } = await runCli(['download', torrent.magnet(), `${flag}://me:${PASSWORD}@host:1`]).exited
    expect([code, stderr]).toEqual([2, expect.not.stringContaining(PASSWORD)])
  })
})
