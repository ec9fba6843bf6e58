import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Layout } from '../../src/metainfo/layout.js'
import { PieceSequence } from '../../src/scheduler/index.js'

const layout = new Layout({ length: 400, pieceLength: 16, files: [] })
const someRuns = fc.array(fc.record({ offset: fc.nat(340), length: fc.integer({ min: 1, max: 60 }) }), { minLength: 1 })

test('agrees with a walk through every byte, whatever the order of the runs', () => {
  fc.assert(
    fc.property(someRuns, runs => {
      const sequence = new PieceSequence(layout, runs)
      const offsets = runs.flatMap(({ offset, length }) => Array.from({ length }, (_, byte) => offset + byte))
      const pieces = offsets.map(offset => layout.pieceAt(offset))
      const steps = offsets.map((_, position) => sequence.stepAt(position))
      const distinct = [...new Set(steps)]

      expect(offsets.map((_, position) => sequence.runAt(position).offset)).toEqual(offsets)
      expect(steps.map(step => sequence.pieceAt(step))).toEqual(pieces)
      expect(distinct).toEqual(distinct.map((_, count) => pieces[0] + count))
      expect(sequence.lastStep).toBe(distinct.at(-1))
      expect(distinct.map(step => sequence.positionOf(step))).toEqual(distinct.map(step => steps.indexOf(step)))

      const [from, to] = [distinct[distinct.length >> 2], distinct[distinct.length >> 1]]
      const inWindow = distinct.filter(step => step >= from && step <= to)
      const ranges = sequence.ranges(from, to)
      for (let piece = 0; piece < layout.pieceCount; piece++) {
        const step = inWindow.find(step => sequence.pieceAt(step) === piece)
        expect(sequence.stepOf(piece, from, to)).toBe(step)
        expect(ranges.some(({ first, last }) => piece >= first && piece <= last)).toBe(step !== undefined)
      }
    }),
    { seed: 1 }
  )
})
