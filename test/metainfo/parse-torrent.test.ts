import { createServer } from 'node:http'
import fc from 'fast-check'
import parseTorrent from 'parse-torrent'
import { describe, expect, test } from 'vitest'
import { inspectTorrent } from '../../src/engine/index.js'
import { formatMagnet } from '../../src/metainfo/magnet.js'
import { quietClient } from '../support/client.js'
import { PYTHON } from '../support/libtorrent.js'
import { LOOPBACK, listen } from '../support/ports.js'
import { run } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'

const film = seededBytes(100_000)
const content = makeTorrent({ 'a.txt': 'a', 'b.txt': 'b', 'film.mkv': film }, { name: 'C++ & more' })
const V1 = '0123456789abcdef'.repeat(3).slice(0, 40)
const V2 = 'fedcba9876543210'.repeat(4)

describe('what parse-torrent returns', () => {
  test.each(['magnet', 'torrentFile'])('is added, for a %s', async kind => {
    const swarm = await startSwarm(content)
    const client = quietClient()
    const torrent = await client.add(await parseTorrent(swarm[kind]), { select: 'none' })
    expect(torrent.info).toMatchObject({ infoHash: content.infoHash, name: content.name, trackers: [swarm.trackerUrl] })
    expect(await torrent.files[2].read()).toEqual(film)
    expect(await client.open(swarm.magnet)).toBe(torrent)
  })

  test("keeps a link's peers and selection", async () => {
    const { addresses } = await startSwarm(content)
    const torrent = await quietClient().add(await parseTorrent(`${content.magnet({ peers: addresses })}&so=0-1`))
    expect(torrent.files.map(file => file.priority > 0)).toEqual([true, true, false])
  })

  test("keeps a link's name and the address of its .torrent", async () => {
    const port = await listen(createServer((_, response) => response.end(content.torrentFile())))
    const url = encodeURIComponent(`http://${LOOPBACK}:${port}/get?a=1&b=2`)
    const torrent = await quietClient().open(await parseTorrent(`${content.magnet()}&dn=My+film&xs=${url}`))
    expect(torrent.name).toBe('My film')
    await torrent.ready()
    expect(torrent.files).toHaveLength(3)
  })

  test('is taken as the caller has changed it, and a private torrent stays private', async () => {
    const parsed = await parseTorrent(
      makeTorrent(film, { private: true }).torrentFile({ webSeeds: ['http://w.test/'] })
    )
    parsed.announce.push('udp://t.test:1')
    expect(await inspectTorrent(parsed)).toMatchObject({
      private: true,
      trackers: ['udp://t.test:1'],
      webSeeds: ['http://w.test/']
    })
  })

  test('is refused when it is not whole', async () => {
    const client = quietClient()
    const parsed = await parseTorrent(content.torrentFile())
    const notAwaited = parseTorrent(content.magnet())
    for (const wrong of [notAwaited, {}, null, { ...parsed, announce: [1] }, JSON.parse(JSON.stringify(parsed))])
      expect(() => client.add(wrong)).toThrow(/awaited result of parse-torrent/)
    expect(() => client.add({ ...parsed, infoHash: V1 })).toThrow(/not the hash of its infoBuffer/)
    for (const infoHash of ['abc', `${V1}&tr=udp://t.test:1`])
      await expect(client.open({ infoHash })).rejects.toMatchObject({ code: 'INVALID_LINK' })
    expect(client.torrents).toEqual([])
  })
})

describe('a magnet link that we write', () => {
  const sources = {
    trackers: ['udp://t.test:1/announce', 'http://t.test/?a=1&b=%20+'],
    webSeeds: ['http://w.test/(x)']
  }

  test('is spelt as every release has spelt it', () => {
    expect(formatMagnet({ infoHash: V1, infoHashV2: V2, name: "C++ (it's é!)\n*", ...sources })).toBe(
      `magnet:?xt=urn:btih:${V1}&xt=urn:btmh:1220${V2}&dn=C%2B%2B%20%28it%27s%20%C3%A9%21%29%EF%BF%BD%2A` +
        '&tr=udp%3A%2F%2Ft.test%3A1%2Fannounce&tr=http%3A%2F%2Ft.test%2F%3Fa%3D1%26b%3D%2520%2B' +
        '&ws=http%3A%2F%2Fw.test%2F%28x%29'
    )
    expect(formatMagnet({ infoHash: V1, name: '', trackers: [], webSeeds: [] })).toBe(`magnet:?xt=urn:btih:${V1}`)
  })

  test('is read back by libtorrent, as v1, hybrid and v2', async () => {
    const names = fc.sample(fc.stringMatching(/^[!-~é語][ -~é語]*$/), { seed: 1, numRuns: 30 })
    const hashes = [{ infoHash: V1 }, { infoHash: V1, infoHashV2: V2 }, { infoHashV2: V2 }]
    const torrents = names.flatMap(name => hashes.map(hash => ({ ...hash, name, ...sources })))
    const script = `
import json, sys, libtorrent
def read(link):
    p = libtorrent.parse_magnet_uri(link)
    h = p.info_hashes
    return {**({'infoHash': str(h.v1)} if h.has_v1() else {}), **({'infoHashV2': str(h.v2)} if h.has_v2() else {}),
            'name': p.name, 'trackers': p.trackers, 'webSeeds': p.url_seeds}
print(json.dumps([read(link) for link in sys.argv[1:]]))`
    expect(JSON.parse(await run(PYTHON, ['-c', script, ...torrents.map(formatMagnet)]))).toEqual(torrents)
  })
})
