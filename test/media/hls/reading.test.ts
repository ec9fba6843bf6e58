import { describe, expect, test } from 'vitest'
import { KiB } from '../../../src/common/units.js'
import { keyframeAt } from '../../../src/media/hls/plan.js'
import { generateFilm } from '../../support/films.js'
import { openFilm, signal } from './support.js'

describe.each(['mkv', 'mp4'] as const)('a segment in the middle of an %s', container => {
  test.each([
    [0, 'copy'],
    [0, 'convert'],
    [1, 'convert']
  ] as const)('reads the header, the index and little but itself: track %i, %s', async (id, mode) => {
    const { film, source } = await openFilm(await generateFilm({ container, duration: 40, bitrate: 2e6, audio: 'ac3' }))
    const rendition = film.rendition(id, mode)
    await rendition.init(signal)
    source.reads.length = 0
    await rendition.segment(10, signal)

    const [start, end] = [20, 22].map(time => keyframeAt(film.plan, film.plan.start + time).offset)
    const inTheBody = source.reads.filter(read => read.end > 64 * KiB && read.start < source.length - 64 * KiB)
    expect(Math.min(...inTheBody.map(read => read.start))).toBeGreaterThanOrEqual(start - 32 * KiB)
    // Decoders read a few frames ahead, and the sound is cut half a second later.
    expect(Math.max(...inTheBody.map(read => read.end))).toBeLessThan(end + 1.5 * (end - start))
    expect(source.followed).toEqual(id === 0 ? [{ start, end: end - 1 }] : [])
  })
})

test('sound that has ended is not searched for to the end of the file', async () => {
  const args = ['-af', 'atrim=end=4']
  const { film, source } = await openFilm(await generateFilm({ duration: 40, bitrate: 2e6, audio: 'ac3', args }))
  await film.rendition(1, 'convert').segment(4, signal)
  const inTheBody = source.reads.filter(read => read.start < source.length - 64 * KiB)
  expect(Math.max(...inTheBody.map(read => read.end))).toBeLessThan(0.6 * source.length)
})

test('a failure to read the film is the failure of the segment, and is not taken for silence', async () => {
  const { film, source } = await openFilm(await generateFilm({ duration: 40, bitrate: 2e6, audio: 'ac3' }))
  const { read } = source
  const hole = keyframeAt(film.plan, 23).offset
  source.read = (start, end) => (start <= hole && hole <= end ? Promise.reject(new Error('gone')) : read(start, end))
  await expect(film.rendition(1, 'convert').segment(10, signal)).rejects.toThrow('gone')
})
