import { expect, test, vi } from 'vitest'
import { allInSlices } from '../../src/common/time-slicer.js'
import { onCleanup } from '../support/cleanup.js'

test('slow starts let the loop turn, keep their order, and all happen although one fails', async () => {
  let now = 0
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now)
  onCleanup(() => clock.mockRestore())
  const events = []
  setImmediate(() => events.push('turn'))
  const working = allInSlices([1, 2, 3], async item => {
    events.push(item)
    now += 6
    if (item === 1) throw new Error('first')
  })
  await expect(working).rejects.toThrow('first')
  expect(events).toEqual([1, 2, 'turn', 3])
})
