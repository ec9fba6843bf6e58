import { expect, test } from 'vitest'
import { mapInSteps, Work } from '../../src/common/work.js'

test('work lets the loop turn, and a caller who cannot wait finishes it without repeating any', async () => {
  let [count, isInterrupted] = [0, false]
  const work = new Work(
    (function* () {
      while (!isInterrupted) yield
      return yield* mapInSteps([1, 2, 3], number => (count += number))
    })()
  )
  const finishing = work.finish()
  isInterrupted = true
  expect(work.result).toEqual([1, 3, 6])
  await finishing
  expect([work.result, count]).toEqual([[1, 3, 6], 6])
})

test('work that fails does so for every caller', async () => {
  const work = new Work(mapInSteps(['{'], text => JSON.parse(text)))
  await work.finish()
  expect(() => work.result).toThrow(SyntaxError)
  expect(() => work.result).toThrow(SyntaxError)
})
