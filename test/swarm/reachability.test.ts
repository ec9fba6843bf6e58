import { expect, test } from 'vitest'
import { judgeReach } from '../../src/swarm/reachability.js'

const HOME = { port: 6881, addresses: ['127.0.0.1', '192.168.1.2', '2a00::2'], wasDialled: false, mapping: 'refused' }

test.each([
  [{}, 'unlikely', 'forward port 6881'],
  [{ mapping: 'off' }, 'unlikely', 'port mapping is off'],
  [{ addresses: ['100.64.0.2', '192.0.2.2', '198.18.0.1'] }, 'unlikely', 'forward port 6881'],
  [{ mapping: 'asking' }, 'unknown', '6881'],
  [{ mapping: 6890 }, 'likely', 'forwards port 6890'],
  [{ addresses: ['11.0.0.1'] }, 'likely', 'public address'],
  [{ wasDialled: true }, 'yes', 'has connected'],
  [{ addresses: ['127.0.0.1'] }, 'no', 'only to this machine'],
  [{ port: undefined }, 'no', 'proxy']
])('a home machine with %o: %s', (facts, status, words) => {
  expect(judgeReach({ ...HOME, ...facts })).toEqual({ status, message: expect.stringContaining(words) })
})
