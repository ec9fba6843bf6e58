// @module-tag slow
import { expect, test } from 'vitest'
import { MiB } from '../../src/common/units.js'
import { Soak } from '../support/soak.js'
import { until } from '../support/until.js'

/** The sockets that the test itself holds come and go. A leak would cost one for each of hundreds of seeks. */
const SLACK = 5

test('50 readers seeking at random get only right bytes, and leave no handle or reader behind', async () => {
  const soak = await Soak.start(8 * MiB, [{ rate: 4 * MiB, rtt: 0.01 }, { rate: 2 * MiB }])
  async function afterSeeks(count) {
    await soak.run(() => soak.seeks < count)
    await until(async () => (await soak.sample()).openReaders === 0)
    return soak.sample()
  }

  const early = await afterSeeks(150)
  const late = await afterSeeks(600)
  expect(soak.bytesChecked).toBeGreaterThan(50 * MiB)
  expect(late.lingeringReaders).toBeLessThanOrEqual(early.lingeringReaders + SLACK)
  await until(async () => (await soak.sample()).fileHandles <= early.fileHandles + SLACK, { timeout: 20_000 })
})
