// @module-tag slow
import fs from 'node:fs'
import { beforeAll, expect, test, vi } from 'vitest'
import { ReadCache } from '../../src/storage/io/read-cache.js'
import { seededBytes, seededRandom } from '../support/random.js'
import { until } from '../support/until.js'
import { ALBUM_ON_DISK, PIECE, Run, album, filesIn, range, type Opened } from './harness.js'

// A torrent this small would be served from the cache, whatever became of its files.
beforeAll(() => void vi.spyOn(ReadCache.prototype, 'get').mockReturnValue(undefined))

test.each(range(12))(
  'no wrong byte gets out while files are meddled with amid writes and reads (seed %i)',
  async seed => {
    const random = seededRandom(seed)
    const pick = <T>(choices: T[]): T => choices[Math.floor(random() * choices.length)]
    const anyOffset = (): number => Math.floor(random() * 2 * PIECE)
    const meddlers = [
      (file: string) => fs.rmSync(file),
      (file: string) => fs.truncateSync(file, anyOffset()),
      (file: string) => fs.appendFileSync(file, 'more'),
      (file: string) => fs.writeFileSync(file, seededBytes(anyOffset(), 'noise')),
      (file: string) => fs.writeFileSync(file, 'noise', { flag: 'r+' })
    ]
    function meddle(run: Run): void {
      try {
        pick(meddlers)(run.path(pick(filesIn(run.dir))))
      } catch {
        // The store has just moved that file, or there is none yet.
      }
    }

    let run = new Run()
    let opened = await run.open(album)
    const reads: Promise<boolean>[] = []
    async function isRightOrDropped({ readWhole, store, dropped }: Opened, piece: number): Promise<boolean> {
      const data = await readWhole(piece)
      return data ? data.equals(album.piece(piece)) : !store.have.has(piece) || dropped.includes(piece)
    }
    for (let step = 0; step < 150; step++) {
      const [chance, piece] = [random(), pick(range(album.pieceCount))]
      if (chance < 0.4) opened.put(piece)
      else if (chance < 0.75 && opened.store.have.has(piece)) reads.push(isRightOrDropped(opened, piece))
      else if (chance < 0.9) opened.store.setWanted(pick(range(5)), random() < 0.7)
      else if (chance < 0.98) meddle(run)
      else {
        await Promise.all(reads)
        run = await run.restart()
        opened = await run.open(album)
      }
      await fs.promises.access(run.dir)
    }
    expect(await Promise.all(reads)).not.toContain(false)

    // Left in peace, it mends everything.
    opened = await (await run.restart()).open(album)
    await until(async () => {
      await opened.fill()
      for (const piece of range(album.pieceCount)) await opened.readWhole(piece)
      return opened.store.have.isFull
    })
    for (const [index, [file, data]] of Object.entries(ALBUM_ON_DISK).entries())
      expect(fs.readFileSync(run.path(opened.store.locationOf(index))).equals(data), file).toBe(true)
    expect(filesIn(run.dir).filter(file => /\.part|lock\./.test(file))).toEqual([])
  }
)
