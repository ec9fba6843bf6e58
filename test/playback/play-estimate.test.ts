import { expect, test } from 'vitest'
import { Timeline } from '../../src/common/timeline.js'
import { KiB, MiB } from '../../src/common/units.js'
import { PlayEstimate } from '../../src/playback/play-estimate.js'
import { seededRandom } from '../support/random.js'

const CHUNK = 256 * KiB
const TICK = 0.1
const DURATION = 3600

/** Half a megabyte a second on average, in scenes of half a minute that vary by a factor of three. */
function filmOf(seed) {
  const next = seededRandom(seed)
  const points = [{ time: 0, offset: 0 }]
  for (let time = 30; time <= DURATION; time += 30)
    points.push({ time, offset: points.at(-1).offset + Math.round(30 * 250_000 * (1 + 2 * next())) })
  return new Timeline(points)
}

/** A reader on a virtual clock. It fills its buffer, and reads again once `refill` of it is free. */
function read({
  seed = 'film',
  from = 0,
  seconds,
  buffer,
  refill = MiB,
  link = Infinity,
  swarm = Infinity,
  pause,
  skips = []
}) {
  const film = filmOf(seed)
  const [start, length] = [film.offsetAt(from), film.offsetAt(DURATION)]
  const estimate = new PlayEstimate(film, start, 0)
  let [offset, shown, isFilling, credit] = [start, from, true, 0]
  for (let now = 0; now < seconds; now += TICK) {
    for (const { at, by } of skips) if (now <= at && at < now + TICK) shown += by
    const room = () => buffer - (offset - film.offsetAt(shown))
    const isHeld = () => offset + CHUNK <= start + swarm * (now + TICK)
    isFilling ||= room() >= refill
    credit = Math.min(credit, CHUNK) + link * TICK
    while (isFilling && offset < length && isHeld() && credit >= CHUNK) {
      offset = Math.min(length, offset + CHUNK)
      credit -= CHUNK
      estimate.read(offset, isHeld(), now)
      isFilling = room() >= CHUNK
    }
    if (!(now > pause?.from && now < pause?.to)) shown = Math.min(shown + TICK, film.timeAt(offset))
  }
  estimate.hangUp(seconds)
  return { estimate, shown, film, offset }
}

const PLAYERS = {
  'a buffer of 150 MiB': { buffer: 150 * MiB },
  'a buffer of 16 MiB': { buffer: 16 * MiB },
  'bursts of half its buffer': { buffer: 24 * MiB, refill: 12 * MiB },
  'a swarm at three times the rate': { buffer: 16 * MiB, swarm: 1.5e6 }
}

test.each(Object.entries(PLAYERS))('a player with %s is followed, and never overtaken', (_, player) => {
  for (const seed of ['a', 'b', 'c']) {
    const { estimate, shown } = read({ ...player, seed, from: 1000, seconds: 600 })
    expect(estimate.hasPlayed && estimate.keepsPace).toBe(true)
    expect(estimate.time).toBeLessThanOrEqual(shown + 1)
    expect(estimate.time).toBeGreaterThan(shown - Math.max(10, (player.refill ?? 0) / 250_000))
  }
})

test.each([150, 16])('a player with a full buffer of %d MiB is followed through skips within it', size => {
  const skips = [200, 300, 400, 500].map(at => ({ at, by: 60 }))
  for (const seed of ['a', 'b', 'c']) {
    const { estimate, shown } = read({ buffer: size * MiB, seed, from: 1000, seconds: 600, skips })
    expect(estimate.time).toBeLessThanOrEqual(shown + 1)
    expect(estimate.time).toBeGreaterThan(shown - 10)
  }
})

test('a buffer that fills slowly over a slow network is not taken for skipping', () => {
  for (const seed of ['a', 'b', 'c']) {
    const { estimate, shown } = read({ seed, buffer: 150 * MiB, link: 650_000, seconds: 900 })
    expect(estimate.keepsPace).toBe(true)
    expect(estimate.time).toBeLessThanOrEqual(shown + 1)
  }
})

test('an hour of pause is not an hour of play', () => {
  for (const to of [3700, Infinity]) {
    const { estimate, shown } = read({ buffer: 150 * MiB, seconds: 3720, pause: { from: 100, to } })
    expect(Math.abs(estimate.time - shown)).toBeLessThan(5)
  }
})

test('on a swarm that is too slow, the place is what has come', () => {
  const { estimate, shown } = read({ buffer: 150 * MiB, swarm: 200_000, seconds: 600 })
  expect(shown).toBeLessThan(400)
  expect(Math.abs(estimate.time - shown)).toBeLessThan(3)
})

test('a player that has read to the end plays on until it hangs up', () => {
  const { estimate, shown } = read({ buffer: 150 * MiB, from: 3400, seconds: 120 })
  expect(estimate.time).toBeCloseTo(shown, 0)
})

test.each([
  ['from disk', {}],
  ['over a slow network', { link: 1.5e6 }],
  ['from a swarm at the rate of play', { swarm: 500_000 }],
  ['from a fast swarm', { swarm: 3e6 }]
])('a download %s does not pass for a player', (_, limits) => {
  expect(read({ ...limits, buffer: Infinity, seconds: 3000 }).estimate.keepsPace).toBe(false)
})

test('a probe that leaves its connection open has played nothing', () => {
  const { estimate } = read({ buffer: 8 * MiB, from: 360, seconds: 60, pause: { from: -1, to: Infinity } })
  expect(estimate.hasPlayed).toBe(false)
})

test('a request near the last read goes on with the run, and one elsewhere is a seek', () => {
  const { estimate, film, offset } = read({ buffer: 150 * MiB, from: 1000, seconds: 60 })
  expect([offset, offset - 4 * MiB].map(at => estimate.isContinuedBy(at))).toEqual([true, true])
  expect([0, 1100, 2000].map(time => estimate.isContinuedBy(film.offsetAt(time)))).toEqual([false, false, false])
})
