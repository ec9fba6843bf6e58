// The contract with the private names in src/swarm/internals.ts. Each test fails if an upgrade moves one.
import utPex from 'ut_pex'
import { describe, expect, test, vi } from 'vitest'
import { feedPex, flushPex } from '../../src/swarm/internals.js'
import { bencode } from '../support/bencode.js'

describe('ut_pex', () => {
  const packed = Buffer.from([127, 0, 0, 1, 0, 80])

  test('_lastMessageTimestamp is what makes it hang up', () => {
    const destroy = vi.fn()
    const heard = vi.fn()
    const pex = new (utPex())({ destroy }).on('peer', heard)
    for (let times = 0; times < 2; times++) feedPex(pex, bencode({ added: packed }))
    expect(heard).toHaveBeenCalledTimes(2)
    expect(destroy).not.toHaveBeenCalled()
  })

  test('_sendMessage sends at once', () => {
    const extended = vi.fn()
    const pex = new (utPex())({ extended })
    pex.addPeer('127.0.0.1:80', {})
    flushPex(pex)
    expect(Buffer.from(extended.mock.calls[0][1].added)).toEqual(packed)
  })
})
