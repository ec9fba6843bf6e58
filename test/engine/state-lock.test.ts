import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { quietClient } from '../support/client.js'
import { tempDir } from '../support/temp.js'

const HASH = 'ab'.repeat(20)
const locksIn = (folder: string) => readdirSync(folder).filter(name => name.startsWith('lock.'))

test('one client at a time remembers in a state folder, and any other may share it', async () => {
  const stateDir = join(tempDir(), 'not-yet-made')
  const [first, second] = [1, 2].map(() => quietClient({ stateDir, remember: true }))
  await first.open(HASH)
  await expect(second.restore()).rejects.toMatchObject({ code: 'STATE_IN_USE' })
  await expect(second.open(HASH)).rejects.toMatchObject({ code: 'STATE_IN_USE' })
  expect(second.stats()).toMatchObject({ torrents: 0, peerPort: undefined })
  expect((await quietClient({ stateDir }).open(HASH)).state).toBe('metadata')

  await first.close()
  expect(locksIn(stateDir)).toEqual([])
  expect(await second.restore()).toMatchObject([{ infoHash: HASH }])
})

test('of several that start at once, one wins', async () => {
  const options = { stateDir: tempDir(), remember: true }
  const results = await Promise.allSettled([1, 2, 3].map(() => quietClient(options).restore()))
  const outcomes = results.map(result => (result.status === 'fulfilled' ? 'won' : result.reason.code))
  expect(outcomes.sort()).toEqual(['STATE_IN_USE', 'STATE_IN_USE', 'won'])
})

test('a lock from before a reboot does not hold', async () => {
  const stateDir = tempDir()
  writeFileSync(join(stateDir, `lock.000000000000-${process.pid}-1-00000000`), '')
  expect(await quietClient({ stateDir, remember: true }).restore()).toEqual([])
})

test('a client that is closed while it takes the lock leaves none', async () => {
  const client = quietClient({ remember: true })
  await Promise.all([client.restore(), client.close()])
  await expect(client.restore()).rejects.toMatchObject({ code: 'CLOSED' })
  expect(locksIn(client.stateDir)).toEqual([])
})
