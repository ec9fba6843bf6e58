import { expect, onTestFinished, test } from 'vitest'
import { didl } from '../../../src/adapters/dlna/didl.js'
import { quirksOf } from '../../../src/adapters/dlna/quirks.js'
import { Folders } from '../../../src/adapters/dlna/server/folders.js'
import { parseXml } from '../../../src/net/upnp/xml.js'
import { serveTorrent } from '../../support/http.js'
import { makeTorrent } from '../../support/torrents.js'

const audience = { root: 'http://set.test/', quirks: quirksOf({}) }

test("a torrent's folders are those that hold films, in viewing order, from the first that offers a choice", async () => {
  const paths = ['Season 10/01.mkv', 'Season 2/02.mkv', 'Season 2/01.mkv', 'Season 1/01.mkv', 'Covers/front.jpg']
  const content = makeTorrent(Object.fromEntries(paths.map(path => [`Show/${path}`, 'bytes'])))
  const { server, torrent } = await serveTorrent(content)
  const closing = new AbortController()
  onTestFinished(() => closing.abort())
  const folders = new Folders(server.app, closing.signal, () => {})
  const read = ({ objects }) =>
    objects.map(object => ({
      ...Object.fromEntries(
        [...object.xml.matchAll(/ (id|parentID|childCount)="(.*?)"/g)].map(match => match.slice(1))
      ),
      title: parseXml(didl([object])).all('title')[0].text
    }))
  const list = async id => read(await folders.list(id, { start: 0, end: Infinity }, audience))

  const parentID = torrent.infoHash
  expect(await list('0')).toMatchObject([{ id: parentID, childCount: '3' }])
  const seasons = await list(parentID)
  expect(seasons).toMatchObject([
    { title: 'Season 1', childCount: '1', parentID },
    { title: 'Season 2', childCount: '2', parentID },
    { title: 'Season 10', childCount: '1', parentID }
  ])
  const episodes = await list(seasons[1].id)
  expect(episodes).toEqual([
    { id: `${parentID}-2`, title: '01', parentID: seasons[1].id },
    { id: `${parentID}-1`, title: '02', parentID: seasons[1].id }
  ])
  for (const object of [seasons[1], episodes[0]])
    expect(read(await folders.describe(object.id, audience))).toEqual([object])
  for (const id of [`${parentID}-f99`, `${parentID}-4`]) expect(await folders.describe(id, audience)).toBeUndefined()
})
