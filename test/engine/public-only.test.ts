// What a stranger's link leaves in the state folder must not take its trackers and web seeds to local addresses later.
import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Torrent } from '../../src/engine/api/torrent.js'
import { encodeTorrentFile } from '../../src/metainfo/encode.js'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'

const film = makeTorrent(seededBytes(1000))
const STRANGERS = { trackers: ['http://127.0.0.1:1/stranger'], webSeeds: ['http://127.0.0.1:1/seed'] }
const OWN_TRACKER = 'http://127.0.0.1:1/own'
const strangersFile = encodeTorrentFile({ ...parseTorrentFile(film.torrentFile()), ...STRANGERS })
const recordOf = torrent => Torrent.lifecycleOf(torrent).record

/** Everything is paused, so nothing is dialled. 0.1.0 saved the metadata as it came. */
async function leftByStranger(version: string, remember = true) {
  const folders = { stateDir: tempDir(), dir: tempDir(), utp: false }
  const client = quietClient({ ...folders, remember })
  await client.add(strangersFile, { publicOnly: true, paused: true })
  await client.close()
  if (version === '0.1.0') fs.writeFileSync(join(folders.stateDir, `metadata/${film.infoHash}.torrent`), strangersFile)
  return folders
}

test.each([
  ['today', false],
  ['today', true],
  ['0.1.0', true]
])("the owner's link gets the metadata, and none of the stranger's URLs (%s, remembered: %s)", async (...how) => {
  const folders = await leftByStranger(...how)
  for (const [link, trackers] of [
    [film.infoHash, []],
    [`magnet:?xt=urn:btih:${film.infoHash}&tr=${OWN_TRACKER}`, [OWN_TRACKER]]
  ]) {
    const client = quietClient(folders)
    const torrent = await client.add(link, { paused: true })
    expect(recordOf(torrent)).toMatchObject({ trackers, webSeeds: [] })
    expect(parseTorrentFile(torrent.torrentFile())).toMatchObject({ trackers, webSeeds: [] })
    await client.close()
  }
})

test("a stranger's link gets them again", async () => {
  const client = quietClient(await leftByStranger('today', false))
  expect(recordOf(await client.add(film.infoHash, { publicOnly: true, paused: true }))).toMatchObject(STRANGERS)
})

test.each(['today', '0.1.0'])('a damaged record is rebuilt with its restriction (%s)', async version => {
  const folders = { ...(await leftByStranger(version)), remember: true }
  const first = quietClient(folders)
  await (await first.restore())[0].ready()
  await first.close()
  fs.writeFileSync(join(folders.stateDir, `torrents/${film.infoHash}.json`), '{"vers')
  const [torrent] = await quietClient(folders).restore()
  torrent.pause()
  expect(recordOf(torrent)).toMatchObject({ ...STRANGERS, publicOnly: true })
})

test('link after link does not grow a record without end', async () => {
  const client = quietClient()
  const linkWith = (round: number) =>
    Array.from({ length: 400 }, (_, n) => `http://127.0.0.1:1/${round}/${n}`).reduce(
      (link, url) => `${link}&tr=${url}&ws=${url}`,
      `magnet:?xt=urn:btih:${film.infoHash}`
    )
  for (const round of [1, 2, 3]) await client.open(linkWith(round), { publicOnly: true, paused: true })
  const { trackers, webSeeds } = recordOf(client.torrents[0])
  expect([trackers.length, webSeeds.length]).toEqual([1000, 1000])
})
