import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { Storage } from '../../src/storage/storage.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'

const folder = name => makeTorrent({ a: seededBytes(100, 1), b: seededBytes(100, 2) }, { name })

async function remembered() {
  const client = quietClient({ remember: true })
  await client.add(folder('first').torrentFile())
  const torrent = await client.add(folder('second').torrentFile())
  return { client, torrent, path: join(client.stateDir, 'torrents', `${torrent.infoHash}.json`) }
}

/** What a start would find if the process were killed now. */
async function afterKill({ stateDir }, { infoHash }) {
  const copy = tempDir()
  cpSync(stateDir, copy, { recursive: true, filter: path => !/\/(lock\.|tmp$)/.test(path) })
  const client = quietClient({ stateDir: copy, remember: true })
  await client.restore()
  return client.get(infoHash)
}

test.each([
  ['a pause', torrent => torrent.pause(), { paused: true }],
  ['an order', torrent => torrent.setOrder('strict'), { order: 'strict' }],
  ['a label', torrent => torrent.annotate({ labels: ['tv'] }), { annotations: { labels: ['tv'] } }],
  ['a place in the queue', torrent => torrent.setQueuePosition(0), { queuePosition: 0 }]
])('%s is on disk once `saved` resolves', async (_, change, expected) => {
  const { client, torrent } = await remembered()
  change(torrent)
  await torrent.saved()
  expect(await afterKill(client, torrent)).toMatchObject(expected)
})

test('`saved` waits for a write that is under way, and for a change made during it', async () => {
  const { torrent, path } = await remembered()
  const onDisk = () => JSON.parse(readFileSync(path, 'utf8')).torrent
  torrent.select([1])
  void torrent.saved()
  await Promise.resolve()
  await torrent.saved()
  expect(onDisk().filePriorities).toEqual([0, 4])

  torrent.pause()
  void torrent.saved()
  await Promise.resolve()
  torrent.files[0].setPriority(7)
  await torrent.saved()
  expect(onDisk()).toMatchObject({ paused: true, filePriorities: [7, 4] })
})

test('a burst of changes makes one write, and a restart makes none', async () => {
  const { client, torrent } = await remembered()
  const remember = vi.spyOn(Storage.prototype, 'remember')
  const saving = [1, 2, 3, 4, 5].map(priority => {
    torrent.files[0].setPriority(priority)
    return torrent.saved()
  })
  await Promise.all(saving)
  await client.close()
  const next = quietClient({ stateDir: client.stateDir, remember: true })
  await Promise.all((await next.restore()).map(each => each.ready()))
  await next.close()
  expect(remember).toHaveBeenCalledTimes(1)
  remember.mockRestore()
})

test('what could not be written is an error, and is saved on closing, once the disk takes it', async () => {
  const stateDir = tempDir()
  // Every write passes through this folder.
  const obstacle = join(stateDir, 'tmp')
  writeFileSync(obstacle, '')
  const client = quietClient({ stateDir, remember: true })
  const warnings = []
  client.on('warning', ({ code }) => warnings.push(code))
  const refusal = { code: 'DISK_FAILED', message: expect.stringContaining(stateDir) }
  await expect(client.add(folder('first').torrentFile(), { paused: true })).rejects.toMatchObject(refusal)
  await expect((await client.settings()).change({ seedRatio: 3 })).rejects.toMatchObject(refusal)
  await expect(client.torrents[0].saved()).rejects.toMatchObject(refusal)
  expect(warnings).toContain('DISK_FAILED')
  rmSync(obstacle)
  await client.close()

  const next = quietClient({ stateDir, remember: true })
  const restored = await next.restore()
  expect(restored.map(({ paused, info }) => [paused, info?.name])).toEqual([[true, 'first']])
  expect((await next.settings()).get('seedRatio').value).toBe(3)
})

test('a change just before removal does not bring the record back', async () => {
  const { client, torrent, path } = await remembered()
  torrent.pause()
  const saving = torrent.saved()
  await Promise.resolve()
  torrent.setOrder('strict')
  await Promise.all([saving, torrent.remove(), torrent.saved()])
  await client.close()
  expect(existsSync(path)).toBe(false)
})
