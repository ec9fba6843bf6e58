// @module-tag system
import { once } from 'node:events'
import fs from 'node:fs'
import https from 'node:https'
import net from 'node:net'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { beforeAll, expect, test, vi } from 'vitest'
import { Certificate } from '../../src/http/tls.js'
import { createServer } from '../../src/index.js'
import { onCleanup } from '../support/cleanup.js'
import { runCli } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { run } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

let dir: string
const at = (name: string) => join(dir, name)

beforeAll(async () => {
  dir = tempDir()
  const openssl = (line: string) => run('openssl', line.split(' '), { cwd: dir })
  for (const name of ['first', 'second']) {
    await openssl(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -out ${name}.pem ` +
        `-subj /CN=${name} -addext subjectAltName=DNS:nas.test,DNS:localhost`
    )
  }
  await openssl('pkey -in first.key -aes256 -passout pass:secret -out locked.key')
})

/** It trusts our two certificates and no other. */
async function open(url: string, { body, ...options } = {}) {
  const ca = ['first.pem', 'second.pem'].map(name => fs.readFileSync(at(name)))
  const [response] = await once(https.request(url, { agent: false, ca, family: 4, ...options }).end(body), 'response')
  return Object.assign(response, { subject: response.socket.getPeerCertificate().subject.CN })
}

function serverOf(options = {}) {
  const client = quietClient()
  const server = createServer(client, options)
  onCleanup(() => server.close())
  return { client, server }
}

test('links, playlists and the cookie follow, by the names in the certificate', async () => {
  const { client, server } = serverOf({ token: 'the-token' })
  const root = await server.listen({ port: 0, tlsCert: at('first.pem'), tlsKey: at('first.key') })
  expect(root).toMatch(/^https:\/\/localhost:\d+\/$/)
  const torrent = await client.add(makeTorrent(seededBytes(100)).torrentFile(), { select: 'none' })
  const playlist = server.links().playlist(torrent)
  const listed = await buffer(await open(playlist, { headers: { host: 'nas.test:8443' } }))
  expect(String(listed)).toContain(`\nhttps://nas.test:8443/stream/${torrent.infoHash}/0/film.mkv?key=`)
  expect((await open(playlist, { servername: 'localhost', headers: { host: 'other.test' } })).statusCode).toBe(403)
  const signedIn = await open(root, { method: 'POST', body: 'token=the-token' })
  expect(signedIn.headers['set-cookie'][0]).toMatch(/; Secure/)

  // One that never begins its handshake does not hold up the end.
  const silent = net.connect(Number(new URL(root).port), '127.0.0.1').on('error', () => {})
  await once(silent, 'connect')
  await open(playlist)
  await Promise.all([server.close(), once(silent.resume(), 'close')])
})

test('a renewal is taken up while a film plays on, and half of one changes nothing', async () => {
  const [tlsCert, tlsKey] = [at('live.pem'), at('live.key')]
  fs.symlinkSync('first.pem', tlsCert)
  fs.copyFileSync(at('first.key'), tlsKey)
  const { client, server } = serverOf()
  const root = await server.listen({ port: 0, tlsCert, tlsKey })
  const film = seededBytes(2_000_000)
  const swarm = await startSwarm(makeTorrent(film), [{ chokes: true }])
  const torrent = await client.add(swarm.torrentFile, { select: 'none' })
  const playing = buffer(await open(server.links().stream(torrent, torrent.files[0])))

  fs.copyFileSync(at('second.key'), tlsKey)
  const [{ message }] = await once(client, 'warning')
  expect(message).toMatch(/live\.key does not match .*live\.pem.* stays in use/)
  expect((await open(`${root}health`)).subject).toBe('first')
  fs.rmSync(tlsCert)
  fs.symlinkSync('second.pem', tlsCert)
  await until(async () => (await open(`${root}health`)).subject === 'second')
  swarm.peers[0].set({ chokes: false })
  expect((await playing).equals(film)).toBe(true)
})

test.each([
  ['first.pem', undefined, /give --tls-key too/],
  [undefined, 'first.key', /give --tls-cert too/],
  ['absent.pem', 'first.key', /certificate .*absent\.pem cannot be read \(ENOENT\)/],
  ['first.pem', '.', /key .* cannot be read \(EISDIR\)/],
  ['first.key', 'first.pem', /first\.key holds no certificate/],
  ['first.pem', 'second.pem', /second\.pem holds no private key/],
  ['first.pem', 'locked.key', /locked\.key needs a passphrase/],
  ['first.pem', 'second.key', /second\.key does not match .*first\.pem/]
])('%s with %s is refused', async (cert, key, message) => {
  const listening = serverOf().server.listen({ port: 0, tlsCert: cert && at(cert), tlsKey: key && at(key) })
  await expect(listening).rejects.toThrow(message)
})

test("the daemon serves TorrServer's port likewise, keeps the password out of its log, and names a bad pair", async () => {
  const serve = (key, ...more) =>
    runCli(['serve', '-p', '0', '--tls-cert', at('first.pem'), '--tls-key', at(key), ...more])
  const [good, bad] = [
    serve('first.key', '--token', 'the-token', '--torrserver', '0'),
    serve('second.key', '--no-login')
  ]
  const [, root] = await good.waitFor(/(https:\S+)dav\/ over WebDAV, with the read-only password that is in/, 'stderr')
  const { password } = JSON.parse(
    await buffer(await open(`${root}api/webdav`, { headers: { authorization: 'Bearer the-token' } }))
  )
  expect((await open(`${root}dav/`, { auth: `anyone:${password}` })).statusCode).toBe(200)
  expect(good.stderr).not.toContain(password)
  const [, apps] = /TorrServer's API is at (\S+);/.exec(good.stderr)
  expect((await open(`${apps}echo`)).statusCode).toBe(200)
  expect((await open(apps, { auth: `anyone:${password}` })).statusCode).toBe(401)
  expect(await bad.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('does not match') })
})

test('a certificate that expires while it is served is warned of', async () => {
  const warnings: string[] = []
  const paths = { tlsCert: at('second.pem'), tlsKey: at('second.key') }
  const certificate = await Certificate.open(paths, ({ message }) => warnings.push(message))
  const closing = new AbortController()
  const server = certificate.createServer({}, () => undefined, closing.signal)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onCleanup(() => void (closing.abort(), server.close()))
  expect(warnings).toEqual([])

  const inAYear = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 365 * 24 * 3600_000)
  onCleanup(() => inAYear.mockRestore())
  await until(() => warnings.length > 0)
  expect(warnings).toEqual([expect.stringMatching(/second.pem expired on .*; renew it/)])
})
