import { expect, test } from 'vitest'
import { importerForNextStart } from '../../src/app/importing.js'
import { quietClient } from '../support/client.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'

test('of two entries for one torrent that are taken at once, only the one that is saved is reported', async () => {
  const client = quietClient({ remember: true })
  const take = await importerForNextStart(client)
  const [source, dirs] = [makeTorrent({ a: 'a' }).torrentFile(), [tempDir(), tempDir()]]
  const taken = await Promise.all(dirs.map(dir => take({ source, dir }, false)))
  expect((await client.stored.remembered()).map(({ dir }) => dir)).toEqual(dirs.filter((_, at) => taken[at]))
})
