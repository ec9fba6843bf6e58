import { expect, test } from 'vitest'
import { findViewed, sourceOf } from '../../src/app/history.js'
import { Positions } from '../../src/playback/positions.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'

const film = makeTorrent(seededBytes(1000), { private: true })

test.each([
  ["the user's own link", [{}], false],
  ["a stranger's link", [{ publicOnly: true }], true],
  ["a daemon's guest, whoever saved the place", [{ publicOnly: true, remember: true }, {}], true]
])('going on with a film keeps the restriction that it had from %s', async (_, runs, isRestricted) => {
  const stateDir = tempDir()
  for (const { publicOnly, remember } of runs) {
    const client = quietClient({ stateDir, remember })
    await new Positions(client, await client.add(film.torrentFile(), { publicOnly })).set(0, { time: 60 })
    await client.close()
  }
  const client = quietClient({ stateDir })
  const { source, publicOnly } = await sourceOf(client, (await findViewed(client, '1'))[0])
  expect([publicOnly, (await client.add(source, { publicOnly })).isReady]).toEqual([isRestricted, true])
})
