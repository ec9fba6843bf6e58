import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Assembler } from '../../src/engine/download/assembler.js'
import { BLOCK_LENGTH, Layout } from '../../src/metainfo/layout.js'
import { PieceVerifier } from '../../src/metainfo/piece-verifier.js'
import { seededBytes, sha1 } from '../support/random.js'

const piece = seededBytes(3.5 * BLOCK_LENGTH)
const layout = new Layout({ length: piece.length, pieceLength: 4 * BLOCK_LENGTH, files: [] })
const newAssembler = () =>
  new Assembler(
    layout,
    new PieceVerifier(layout, { pieceHashes: sha1(piece) }),
    length => Buffer.alloc(length, 0xee),
    sender => sender[0]
  )

/** A capital letter is a sender whose block is wrong. */
function write(assembler, block, sender) {
  const data = Buffer.from(piece.subarray(block * BLOCK_LENGTH, (block + 1) * BLOCK_LENGTH))
  if (sender !== sender.toLowerCase()) data[7] ^= 1
  return assembler.write(0, block * BLOCK_LENGTH, data, sender.toLowerCase())
}

test.each([
  ['a good piece blames nobody', ['abab'], ['']],
  ['a sole sender of a bad piece is found', ['aAaa'], ['a']],
  ['among several, the good piece shows who sent bad data', ['aBcb', 'cccc'], ['', 'b']],
  ['two bad senders are both found', ['ABcc', 'AAAA', 'cccc'], ['', 'a', 'ab']]
])('%s', (_, attempts, badSenders) => {
  const assembler = newAssembler()
  const verdicts = attempts.map(senders => {
    for (const [block, sender] of [...senders].entries()) write(assembler, block, sender)
    return [...assembler.verify(0).badSenders].sort().join('')
  })
  expect(verdicts).toEqual(badSenders)
})

test('a block that differs from the one before it names that one’s sender', () => {
  const assembler = newAssembler()
  const attempt = senders => [...senders].map((sender, block) => write(assembler, block, sender))
  expect(attempt('aBaB')).toEqual([undefined, undefined, undefined, undefined])
  assembler.verify(0)
  expect(attempt('cccc')).toEqual([undefined, 'b', undefined, 'b'])
})

test('a bad sender that reconnects in the middle of a piece is still its sole sender', () => {
  const assembler = newAssembler()
  for (const [block, sender] of ['A1', 'A1', 'A2', 'A2'].entries()) write(assembler, block, sender)
  expect([...assembler.verify(0).badSenders]).toEqual(['a1', 'a2'])
})

test('in whatever order blocks are written and overwritten, it passes exactly the right bytes', () => {
  const writes = fc.array(fc.tuple(fc.nat(3), fc.constantFrom('a', 'a', 'a', 'B')), { minLength: 4, maxLength: 20 })
  const property = fc.property(fc.array(writes, { maxLength: 4 }), attempts => {
    const assembler = newAssembler()
    const senders = new Map()
    for (const attempt of attempts) {
      for (const [block, sender] of attempt) {
        write(assembler, block, sender)
        senders.set(block, sender)
      }
      if (senders.size < 4) continue
      const { data } = assembler.verify(0)
      expect(data?.equals(piece)).toBe([...senders.values()].includes('B') ? undefined : true)
      if (data) return
    }
  })
  fc.assert(property, { seed: 5, numRuns: 300 })
})
