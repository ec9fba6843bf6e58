import { describe, expect, test } from 'vitest'
import { KiB } from '../../../src/common/units.js'
import { keyframeAt } from '../../../src/media/film.js'
import { generateFilm } from '../../support/films.js'
import { openFilm, segmentOf } from '../remux/support.js'

describe.each(['mkv', 'mp4'] as const)('a segment in the middle of an %s', container => {
  test.each([
    [0, 'copy'],
    [0, 'convert'],
    [1, 'convert']
  ] as const)('reads the header, the index and little but itself: track %i, %s', async (id, mode) => {
    const { film, source } = await openFilm(await generateFilm({ container, duration: 40, bitrate: 2e6, audio: 'ac3' }))
    // The first frame is read once.
    await segmentOf(film, id, mode, 0)
    film.ffmpeg.idlers.forEach(end => end())
    source.reads.length = source.followed.length = 0
    await segmentOf(film, id, mode, 10)

    const [start, end] = [20, 22].map(time => keyframeAt(film.plan.keyframes, film.plan.start + time).offset)
    const inTheBody = source.reads.filter(read => read.end > 64 * KiB && read.start < source.length - 64 * KiB)
    expect(Math.min(...inTheBody.map(read => read.start))).toBeGreaterThanOrEqual(start - 32 * KiB)
    // Decoders read a few frames ahead, and the sound is cut half a second later.
    expect(Math.max(...inTheBody.map(read => read.end))).toBeLessThan(end + 1.5 * (end - start))
    expect(source.followed).toEqual(id === 0 ? [start] : [])
  })
})

test('sound that has ended is not searched for to the end of the file', async () => {
  const args = ['-af', 'atrim=end=4']
  const { film, source } = await openFilm(await generateFilm({ duration: 40, bitrate: 2e6, audio: 'ac3', args }))
  await segmentOf(film, 1, 'convert', 4)
  const inTheBody = source.reads.filter(read => read.start < source.length - 64 * KiB)
  expect(Math.max(...inTheBody.map(read => read.end))).toBeLessThan(0.6 * source.length)
})

test('a failure to read the film is the failure of the segment, and is not taken for silence', async () => {
  const { film, source } = await openFilm(await generateFilm({ duration: 40, bitrate: 2e6, audio: 'ac3' }))
  const { read } = source
  const hole = keyframeAt(film.plan.keyframes, 23).offset
  source.read = (start, end) => (start <= hole && hole <= end ? Promise.reject(new Error('gone')) : read(start, end))
  await expect(segmentOf(film, 1, 'convert', 10)).rejects.toThrow('gone')
})
