import fc from 'fast-check'
import { expect, test } from 'vitest'
import { formatClock } from '../../public/common/format.js'
import { parseCues } from '../../public/player/cues.js'
import { methodsFor } from '../../public/player/methods.js'
import { cellsOf, runsOf } from '../../public/timeline/cells.js'
import { ticksFor } from '../../public/timeline/ticks.js'
import { Timeline } from '../../src/common/timeline.js'
import { formatWebVtt } from '../../src/media/subtitles/webvtt.js'

test("cells are cut to the file, and placed by the film's time", () => {
  const map = { first: 1, count: 7, piecesPerCell: 2, states: 'hhdm', availability: [0, 1, 1, 0] }
  const timeline = new Timeline([
    { time: 0, offset: 0 },
    { time: 10, offset: 350 },
    { time: 100, offset: 600 }
  ])
  expect(runsOf(cellsOf(map, 100, { offset: 150, length: 600 }, timeline))).toEqual([
    { start: 0, end: 0.1, look: 'held' },
    { start: 0.1, end: 0.82, look: 'due' },
    { start: 0.82, end: 1, look: 'unavailable' }
  ])
})

test('any film gets a handful of labels, all within it', () => {
  const check = (duration: number) => {
    const ticks = ticksFor(duration)
    return ticks.length >= 3 && ticks.length <= 10 && ticks.at(-1) < duration
  }
  fc.assert(fc.property(fc.integer({ min: 3, max: 1e7 }), check), { seed: 1 })
  expect([0, NaN, Infinity].map(ticksFor)).toEqual([[], [], []])
  expect([59.9, 60, 3725].map(formatClock)).toEqual(['0:59', '1:00', '1:02:05'])
})

test("cues are read from the server's WebVTT, and from other people's", () => {
  const cues = [
    { start: 1.5, end: 2, text: 'One\n<i>two</i>', isOnTop: false },
    { start: 3600, end: 3601, text: '42', isOnTop: true }
  ]
  expect(parseCues(formatWebVtt(cues))).toEqual(cues)

  const other = 'WEBVTT\r\n\r\nNOTE x\r\n\r\nid\r\n01:02.500 --> 01:03.000 align:left\r\nHi\r\n\r\n1.2.3 --> 4\r\nBad'
  expect(parseCues(other)).toEqual([{ start: 62.5, end: 63, text: 'Hi', isOnTop: false }])
})

test('a film is never played as it is when that would be silent, or in the wrong language', () => {
  const [first, second] = [1, 2].map(id => ({ id, kind: 'audio' }))
  const film = { directType: 'video/mp4', tracks: [first, second], fragments: 'fragments' }
  const withoutFfmpeg = { ...film, problem: 'There is no ffmpeg.' }
  const can = plays => ({ playsFile: () => plays, playsFragments: () => plays, wantsFlac: false })

  expect(methodsFor(film, first, can(true))).toEqual(['direct', 'copy', 'convert'])
  expect(methodsFor(film, second, can(true))).toEqual(['copy', 'convert'])
  expect(methodsFor(withoutFfmpeg, undefined, can(false))).toEqual([])
  expect(methodsFor({ ...withoutFfmpeg, directType: undefined }, undefined, can(true))).toEqual([])
  expect(methodsFor({ tracks: [] }, undefined, can(false))).toEqual(['direct'])
})
