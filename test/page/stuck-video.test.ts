import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { stepWhenStuck } from '../../public/player/stuck-video.js'

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

function watched({ bufferedTo = 60, hidden = false, ...state } = {}) {
  const buffered = { length: 1, start: () => 0, end: () => bufferedTo }
  const playing = { paused: false, seeking: false, currentTime: 20, duration: 100 }
  const video = { ...playing, buffered, ownerDocument: { hidden }, ...state }
  const leaving = new AbortController()
  stepWhenStuck(video, leaving.signal)
  return { video, leaving }
}

test('a video that stands still with its data in hand is moved on, until it is left', () => {
  const { video, leaving } = watched()
  vi.advanceTimersByTime(3000)
  expect(video.currentTime).toBe(20.1)
  leaving.abort()
  vi.advanceTimersByTime(10_000)
  expect(video.currentTime).toBe(20.1)
})

const REASONS = [{ paused: true }, { seeking: true }, { hidden: true }, { bufferedTo: 25 }]

test.each(REASONS)('one with %o is left where it is', state => {
  const { video } = watched(state)
  vi.advanceTimersByTime(10_000)
  expect(video.currentTime).toBe(20)
})

test('one that plays is not moved', () => {
  const { video } = watched()
  for (let second = 0; second < 10; second++) {
    video.currentTime++
    vi.advanceTimersByTime(1000)
  }
  expect(video.currentTime).toBe(30)
})
