import { expect, test } from 'vitest'
import { StuckWindow } from '../../src/swarm/wire/stuck-window.js'

/** The seconds of an unbroken silence at which a peer is asked for something long. */
function askedAt(client: string, transport: 'tcp' | 'utp') {
  const window = new StuckWindow(Buffer.from(client.padEnd(20, 'x')).toString('hex'), transport)
  return Array.from({ length: 180 }, (_, second) => second).filter(second => window.isSuspected(1000 * second))
}

test('a silent Transmission 3 on uTP is asked for a long answer, ever more rarely', () => {
  expect(askedAt('-TR3000-', 'utp')).toEqual([12, 24, 48, 96])
})

test.each([
  ['-TR3000-', 'tcp'],
  ['-TR4060-', 'utp'],
  ['-LT2080-', 'utp']
] as const)('%s on %s is left alone', (client, transport) => {
  expect(askedAt(client, transport)).toEqual([])
})
