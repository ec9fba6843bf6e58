import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { KiB, MiB } from '../../src/common/units.js'
import { thisProcess } from '../../src/storage/locks/this-process.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { ALBUM_ON_DISK, Run, album, codesOf, expectFolder, plant } from './harness.js'

function plantLock(run: Run, { pidNamespace, pid, started }: ReturnType<typeof thisProcess>): string {
  const file = run.path(`.playhead-${album.infoHash}/lock.${pidNamespace}-${pid}-${started}-00000000`)
  plant(file, '')
  return file
}

describe('two on the same data', () => {
  test('only one may download, and the other is told who', async () => {
    const first = new Run()
    const second = new Run({ dir: first.dir })
    const downloading = await first.open(album)
    await expect(second.open(album)).rejects.toMatchObject({
      code: 'DATA_IN_USE',
      message: expect.stringContaining(`(process ${process.pid}) is downloading this torrent to ${first.dir}`)
    })
    downloading.put(0)
    await downloading.store.close()
    expect((await second.open(album)).held()).toEqual([0])
  })

  test('of several that start at once, no two win', async () => {
    const dir = tempDir()
    const results = await Promise.allSettled([1, 2, 3].map(() => new Run({ dir }).open(album)))
    const outcomes = results.map(result => (result.status === 'fulfilled' ? 'won' : result.reason.code))
    expect(outcomes.sort()).toEqual(['DATA_IN_USE', 'DATA_IN_USE', 'won'])
  })

  test('any number may seed, and play what is complete', async () => {
    const first = new Run()
    await (await first.open(album)).fill()
    const all = []
    for (const readOnly of [true, true, false]) {
      const opened = await new Run({ dir: first.dir }).open(album, { readOnly })
      expect(opened.store.have.isFull).toBe(true)
      all.push(opened)
    }
    for (const { store } of all) await store.close()
    expectFolder(first.dir, ALBUM_ON_DISK)
  })

  test('a lock does not hold for a new process that has the same id', async () => {
    const run = new Run()
    plantLock(run, { ...thisProcess(), started: thisProcess().started - 1 })
    await (await run.open(album)).fill()
    expectFolder(run.dir, ALBUM_ON_DISK)
  })

  test('a lock from another machine or container holds up writing until it lapses', async () => {
    const run = new Run()
    const lock = plantLock(run, { pidNamespace: 'abcdefabcdef', pid: 1, started: 1 })
    const later = new Date(Date.now() + 3600_000)
    fs.utimesSync(lock, later, later)
    const opened = await run.open(album)
    const filled = opened.fill()
    await until(() => opened.blocked.length > 0)
    expect(codesOf(opened.blocked)).toEqual(['DATA_IN_USE'])
    fs.utimesSync(lock, 1, 1)
    await filled
    expectFolder(run.dir, ALBUM_ON_DISK)
  })
})

describe('the cache', () => {
  const films = ['a', 'b', 'c', 'd'].map(name => makeTorrent(seededBytes(256 * KiB, name), { name }))
  const namesIn = (dir: string) => films.filter(film => fs.existsSync(path.join(dir, film.infoHash))).map(f => f.name)

  async function watch(run: Run, film: (typeof films)[number]) {
    const opened = await run.open(film, { dir: run.storage.cacheDir(film.infoHash) })
    await opened.fill()
    return opened
  }

  /** Holds the first few films, used in that order. */
  async function filledCache(count = 3): Promise<{ dir: string; stateDir: string }> {
    const dir = tempDir()
    const run = new Run({ cache: { dir, limit: Infinity } })
    for (const [age, film] of films.slice(0, count).entries()) {
      await (await watch(run, film)).store.close()
      fs.utimesSync(path.join(dir, film.infoHash), 1000 + age, 1000 + age)
    }
    await run.storage.close()
    return { dir, stateDir: run.stateDir }
  }

  test('is pruned oldest first while running, with the resume state of what goes', async () => {
    const { dir, stateDir } = await filledCache(4)
    await watch(new Run({ stateDir, cache: { dir, limit: 600 * KiB } }), films[3])
    await until(() => namesIn(dir).join('') === 'cd' && fs.readdirSync(path.join(stateDir, 'resume')).length === 2)
  })

  test('counts a torrent as new when it is watched again', async () => {
    const { dir, stateDir } = await filledCache()
    const run = new Run({ stateDir, cache: { dir, limit: 600 * KiB } })
    for (const film of [films[0], films[3]]) await (await watch(run, film)).store.close()
    await run.storage.close()
    expect(namesIn(dir)).toEqual(['a', 'd'])
  })

  test('spares what another playhead uses, and whatever is not a torrent', async () => {
    const { dir } = await filledCache()
    plant(path.join(dir, 'notes/mine'), 'mine')
    await watch(new Run({ cache: { dir, limit: Infinity } }), films[0])
    const run = new Run({ cache: { dir, limit: 0 } })
    await watch(run, films[3])
    await run.storage.close()
    expect(namesIn(dir)).toEqual(['a', 'd'])
    expect(fs.existsSync(path.join(dir, 'notes/mine'))).toBe(true)
  })

  test('goes by the room that files take, not by their length', async () => {
    const { dir } = await filledCache()
    fs.truncateSync(path.join(dir, films[2].infoHash, 'c'), 500 * MiB)
    const run = new Run({ cache: { dir, limit: 2 * MiB } })
    await watch(run, films[3])
    await run.storage.close()
    expect(namesIn(dir)).toEqual(['a', 'b', 'c', 'd'])
  })

  test('is left alone by a torrent in a folder that the user named', async () => {
    const { dir } = await filledCache()
    const run = new Run({ cache: { dir, limit: 0 } })
    await (await run.open(album)).fill()
    await run.storage.close()
    expect(namesIn(dir)).toEqual(['a', 'b', 'c'])
  })
})
