import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { Bitfield } from '../../src/common/bitfield.js'
import { Picker } from '../../src/scheduler/picker.js'
import { seededRandom } from '../support/random.js'

/** `*` is a piece that the peer has. */
function peerWith(pattern) {
  const pieces = new Bitfield(pattern.length)
  for (const [piece, mark] of [...pattern].entries()) if (mark === '*') pieces.add(piece)
  return pieces
}

/** One digit for each piece. */
function pickerOf({ priorities, holders, order = 'rarest' }) {
  const picker = new Picker(priorities.length, seededRandom(1))
  picker.order = order
  for (let piece = 0; piece < priorities.length; piece++) picker.update(piece, +priorities[piece], +holders[piece])
  return picker
}

function drain(picker, pieces) {
  const picked = []
  for (let piece; (piece = picker.pick(pieces, () => true)) !== undefined; picker.update(piece, 0, 0))
    picked.push(piece)
  return picked.join('')
}

describe('picks', () => {
  test.each([
    ['the rarest first', '44444', '31524', '*****', 'rarest', '13042'],
    ['priority before rarity', '14741', '19852', '*****', 'rarest', '23104'],
    ['nothing of priority 0', '04040', '12131', '*****', 'rarest', '13'],
    ['only what the peer has', '44444', '31524', '*.*.*', 'rarest', '042'],
    ['in order', '44444', '31524', '*****', 'sequential', '01234'],
    ['priority before order', '44747', '11111', '**.**', 'sequential', '4013']
  ])('%s', (_, priorities, holders, peer, order, expected) => {
    expect(drain(pickerOf({ priorities, holders, order }), peerWith(peer))).toBe(expected)
  })
})

test('equally rare pieces come in no fixed order', () => {
  const picker = pickerOf({ priorities: '4'.repeat(10), holders: '1'.repeat(10) })
  const picked = drain(picker, Bitfield.full(10))
  expect(picked).not.toBe('0123456789')
  expect([...picked].sort().join('')).toBe('0123456789')
})

test('a have from a peer that had nothing to offer costs no search', () => {
  const picker = pickerOf({ priorities: '4'.repeat(5000), holders: '1'.repeat(5000) })
  const pieces = new Bitfield(5000)
  expect(picker.pick(pieces, () => true)).toBeUndefined()

  pieces.add(4321)
  const has = vi.spyOn(pieces, 'has')
  picker.peerGained(pieces, 4321)
  expect(picker.pick(pieces, () => true)).toBe(4321)
  expect(has).toHaveBeenCalledOnce()
})

test('pieces that only seeds hold cost another peer no search', () => {
  const picker = pickerOf({ priorities: '4'.repeat(5000), holders: '0'.repeat(4999) + '1' })
  const pieces = peerWith('.'.repeat(4999) + '*')
  const has = vi.spyOn(pieces, 'has')
  expect(picker.pick(pieces, () => true)).toBe(4999)
  expect(has).toHaveBeenCalledOnce()
  expect(picker.pick(Bitfield.full(5000), () => true)).toBeLessThan(4999)
})

test('agrees with a plain sort through any changes', () => {
  const piece = fc.integer({ min: 0, max: 11 })
  const change = fc.record({
    piece,
    priority: fc.nat(3),
    holders: fc.integer({ min: 1, max: 4 }),
    gained: fc.option(piece),
    unsuited: piece
  })
  const property = fc.property(
    fc.constantFrom('rarest', 'sequential'),
    fc.array(change, { maxLength: 60 }),
    (order, changes) => {
      const picker = pickerOf({ priorities: '0'.repeat(12), holders: '0'.repeat(12), order })
      const pieces = new Bitfield(12)
      const state = new Map()
      const rank = index => [-state.get(index).priority, order === 'rarest' ? state.get(index).holders : index]
      for (const { piece, priority, holders, gained, unsuited } of changes) {
        state.set(piece, { priority, holders })
        picker.update(piece, priority, holders)
        if (gained !== null && pieces.add(gained)) picker.peerGained(pieces, gained)

        const [best] = [...pieces]
          .filter(index => state.get(index)?.priority > 0 && index !== unsuited)
          .map(rank)
          .sort((a, b) => a[0] - b[0] || a[1] - b[1])
        const picked = picker.pick(pieces, index => index !== unsuited)
        expect(picked === undefined ? undefined : rank(picked)).toEqual(best)
      }
    }
  )
  fc.assert(property, { seed: 1, numRuns: 300 })
})
