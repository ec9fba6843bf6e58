// @module-tag slow
import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { corrupt, plant, visibleFilesIn } from '../storage/harness.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { PIECE } from './setup.js'

const FILES = { a: seededBytes(2.5 * PIECE, 1), b: seededBytes(3 * PIECE, 2) }
const content = makeTorrent(FILES, { name: 'show' })

/** A daemon that has finished the torrent and stopped. */
async function finished() {
  const swarm = await startSwarm(content)
  const options = { dir: path.join(tempDir(), 'disk'), stateDir: tempDir(), remember: true }
  const first = quietClient(options)
  await (await first.add(swarm.torrentFile)).done()
  await first.close()
  const sentBefore = swarm.bytesSent

  async function start() {
    const client = quietClient(options)
    const warnings = []
    client.on('torrent', torrent => torrent.on('warning', warning => warnings.push(warning)))
    const [torrent] = await client.restore()
    await torrent.ready()
    return { client, torrent, warnings }
  }
  const b = path.join(options.dir, 'show/b')
  return {
    ...options,
    swarm,
    start,
    b,
    away: path.join(tempDir(), 'away'),
    fetched: () => swarm.bytesSent - sentBefore
  }
}

describe('a finished file that is moved away', () => {
  test('blocks its torrent, through restarts, until that is told to fetch it', async () => {
    const { start, b, away, fetched } = await finished()
    fs.renameSync(b, away)
    await (await start()).client.close()
    const { torrent, warnings } = await start()
    expect(torrent.stats()).toMatchObject({ state: 'blocked', problem: expect.stringContaining(b), missingFiles: [1] })
    expect(warnings.map(({ code }) => code)).toEqual(['DATA_MISSING'])
    await until(() => torrent.stats().peers.length > 0)
    expect(await torrent.readPiece(0)).toEqual(content.piece(0))
    expect(fetched()).toBe(0)

    await torrent.fetchMissing()
    expect(torrent.stats()).toMatchObject({ problem: undefined, missingFiles: undefined })
    await torrent.done()
    expect([fs.readFileSync(b), fetched()]).toEqual([FILES.b, content.length - 2 * PIECE])
  })

  test('is seeded again when it is put back', async () => {
    const { start, b, away, fetched } = await finished()
    fs.renameSync(b, away)
    const { torrent } = await start()
    const reading = torrent.files[1].read()
    fs.renameSync(away, b)
    await until(() => torrent.state === 'seeding')
    expect([await reading, fetched()]).toEqual([FILES.b, 0])
  })

  test('is no longer waited for once it is deselected', async () => {
    const { start, b, away } = await finished()
    fs.renameSync(b, away)
    const { torrent } = await start()
    torrent.select([0])
    await torrent.done()
    expect([torrent.state, fs.existsSync(b)]).toEqual(['seeding', false])
  })

  test('blocks a running torrent when it is next read', async () => {
    const { start, b, away, fetched } = await finished()
    const { torrent } = await start()
    fs.renameSync(b, away)
    const reading = torrent.files[1].read()
    await until(() => torrent.state === 'blocked')
    fs.renameSync(away, b)
    expect(await reading).toEqual(FILES.b)
    await until(() => torrent.state === 'seeding')
    expect(fetched()).toBe(0)
  })

  test('is fetched again, with a warning, by whoever adds the torrent afresh', async () => {
    const { dir, stateDir, swarm, b, away } = await finished()
    fs.renameSync(b, away)
    const torrent = await quietClient({ dir, stateDir }).open(swarm.torrentFile)
    const warnings = []
    torrent.on('warning', ({ message }) => warnings.push(message))
    await torrent.done()
    expect([fs.readFileSync(b), warnings]).toEqual([FILES.b, [expect.stringContaining(b)]])
  })
})

test.each(['empty', 'missing'])('a torrent whose folder is %s waits, writes nothing and seeds again', async how => {
  const { dir, start, away, fetched } = await finished()
  fs.renameSync(dir, away)
  if (how === 'empty') fs.mkdirSync(dir)
  await (await start()).client.close()
  const { torrent } = await start()
  await until(() => torrent.stats().peers.length > 0)
  expect(torrent.state).toBe('blocked')
  expect(fs.readdirSync(path.dirname(dir), { recursive: true })).toEqual(how === 'empty' ? ['disk'] : [])
  fs.renameSync(away, dir)
  await until(() => torrent.state === 'seeding')
  expect([await torrent.files[1].read(), fetched()]).toEqual([FILES.b, 0])
})

describe('a recheck', () => {
  test('finds damage, which is mended without losing the damaged file', async () => {
    const { dir, start, b, fetched } = await finished()
    const { torrent } = await start()
    const states = []
    torrent.on('state', state => states.push(state))
    corrupt(b, PIECE)
    await Promise.all([torrent.recheck(), torrent.recheck()])
    await torrent.done()
    expect([states[0], fetched(), fs.readFileSync(b)]).toEqual(['checking', PIECE, FILES.b])
    expect(visibleFilesIn(dir)).toEqual(['show/a', 'show/b', 'show/b (kept)'])
  })

  test('finds files that were put in the folder, even while paused', async () => {
    const torrent = await quietClient().add(content.torrentFile(), { paused: true })
    for (const [name, bytes] of Object.entries(FILES)) plant(path.join(torrent.dir, 'show', name), bytes)
    await torrent.recheck()
    expect(torrent.stats()).toMatchObject({ state: 'paused', progress: 1 })
    await torrent.done()
  })

  test('is rejected when the torrent is removed', async () => {
    const torrent = await quietClient().add(content.torrentFile())
    await Promise.all([expect(torrent.recheck()).rejects.toMatchObject({ code: 'CLOSED' }), torrent.remove()])
  })
})

test("a file's path says where it is when something else has its name", async () => {
  const client = quietClient()
  const torrents = []
  for (const bytes of Object.values(FILES)) {
    torrents.push(await client.add((await startSwarm(makeTorrent(bytes))).torrentFile))
    await torrents.at(-1).done()
  }
  expect(torrents.map(({ files: [file] }) => ({ ...file }))).toMatchObject([
    { name: 'film.mkv', path: 'film.mkv' },
    { name: 'film.mkv', path: 'film (2).mkv' }
  ])
})

describe('saved metadata', () => {
  const saved = (stateDir: string) => fs.readdirSync(path.join(stateDir, 'metadata'))

  test('goes with a torrent that is removed with its files', async () => {
    const { stateDir, start } = await finished()
    await (await start()).torrent.remove({ files: true })
    expect(saved(stateDir)).toEqual([])
  })

  test('stays for files that are kept, and goes at the first start after they are deleted', async () => {
    const { dir, stateDir, start } = await finished()
    const { client, torrent } = await start()
    await torrent.remove()
    await client.close()
    const restart = async () => {
      const next = quietClient({ dir, stateDir, remember: true })
      await next.restore()
      await next.close()
      return saved(stateDir)
    }
    plant(path.join(dir, 'notes'), 'mine')
    expect(await restart()).toEqual([`${content.infoHash}.torrent`])
    fs.rmSync(path.join(dir, 'show'), { recursive: true })
    expect([await restart(), fs.readdirSync(path.join(stateDir, 'resume'))]).toEqual([[], []])
  })

  test('of a stream that kept nothing goes after a month', async () => {
    const stateDir = tempDir()
    const [old, recent, latest] = [1, 2, 3].map(seed => makeTorrent(seededBytes(100, seed)))
    for (const torrent of [old, recent, latest]) {
      if (torrent === latest) fs.utimesSync(path.join(stateDir, `metadata/${old.infoHash}.torrent`), 1000, 1000)
      const client = quietClient({ stateDir, memory: true })
      await client.add(torrent.torrentFile())
      await client.close()
    }
    expect(saved(stateDir).sort()).toEqual([recent, latest].map(({ infoHash }) => `${infoHash}.torrent`).sort())
  })
})
