import { expect, test } from 'vitest'
import { openUdp } from '../../src/net/udp.js'
import { onCleanup } from '../support/cleanup.js'
import { LOOPBACK } from '../support/ports.js'

test('an answer to UDP port 0 fails, and does not throw', async () => {
  const udp = await openUdp({ host: LOOPBACK, port: 0 })
  onCleanup(() => udp.close())
  const failures = []
  udp.send(Buffer.of(1), { host: LOOPBACK, port: 0 }, error => failures.push(error))
  expect(failures).toMatchObject([{ code: 'EADDRNOTAVAIL' }])
})
