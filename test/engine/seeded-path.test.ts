import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'

const SIZE = 8_000_000
const bytesRead = () => Number(/rchar: (\d+)/.exec(fs.readFileSync('/proc/self/io', 'utf8'))[1])

test.each(['v1', 'v2'])('a %s folder is read once, and again when it has changed', async format => {
  const [folder, stateDir] = [tempDir(), tempDir()]
  fs.writeFileSync(join(folder, 'film'), seededBytes(SIZE))
  async function seed(options = {}) {
    const client = quietClient({ stateDir })
    const warnings = []
    client.on('warning', ({ code }) => warnings.push(code))
    const before = bytesRead()
    const { infoHash, magnet, state } = await client.seed(folder, { format, ...options })
    const wasRead = bytesRead() - before >= SIZE
    await client.close()
    return { infoHash, magnet, state, wasRead, warnings }
  }

  const first = await seed()
  expect(first).toMatchObject({ state: 'seeding', wasRead: true, warnings: [] })
  expect(await seed()).toEqual({ ...first, wasRead: false })
  const webSeeds = ['http://127.0.0.1:1/']
  expect(await seed({ webSeeds })).toEqual({ ...first, wasRead: false, magnet: expect.stringContaining('ws=') })
  expect((await seed({ private: true })).infoHash).not.toBe(first.infoHash)

  const { mtime } = fs.statSync(join(folder, 'film'))
  fs.utimesSync(join(folder, 'film'), mtime, mtime)
  expect(await seed()).toEqual(first)
  fs.writeFileSync(join(folder, 'film'), seededBytes(SIZE, 7))
  fs.utimesSync(join(folder, 'film'), mtime, mtime)
  const edited = await seed()
  fs.writeFileSync(join(folder, 'film.srt'), 'text')
  const grown = await seed()
  for (const each of [edited, grown]) expect(each).toMatchObject({ state: 'seeding', warnings: ['DATA_CHANGED'] })
  expect(new Set([first, edited, grown].map(each => each.infoHash)).size).toBe(3)
})
