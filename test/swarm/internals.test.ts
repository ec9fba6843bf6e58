// The contract with the private names in src/swarm/internals.ts. Each test fails if an upgrade moves one.
import Lsd from 'bittorrent-lsd'
import Wire from 'bittorrent-protocol'
import utPex from 'ut_pex'
import { describe, expect, test, vi } from 'vitest'
import {
  announceByLsd,
  feedPex,
  feedWire,
  flushPex,
  listenForLsd,
  sendRequest,
  tapWire
} from '../../src/swarm/internals.js'
import { bencode } from '../support/bencode.js'
import { onCleanup } from '../support/cleanup.js'
import { ID, message } from './raw-peer.js'

describe('bittorrent-protocol', () => {
  function tapped() {
    const wire = new Wire()
    const taps = { send: vi.fn(), have: vi.fn(), request: vi.fn(), block: vi.fn(), extended: vi.fn() }
    tapWire(wire, taps)
    return { wire, taps, sent: () => Buffer.concat(taps.send.mock.calls.flat()) }
  }

  test('_push gets all that is sent, and _message encodes a request without keeping it', () => {
    const { wire, sent } = tapped()
    wire.interested()
    sendRequest(wire, 1, 2, 3)
    expect(sent()).toEqual(Buffer.concat([message(ID.interested), message(ID.request, 1, 2, 3)]))
    expect(wire.requests).toEqual([])
  })

  test.each([
    ['_onHave', 'have', message(ID.have, 7), [7]],
    ['_onRequest', 'request', message(ID.request, 1, 2, 3), [1, 2, 3]],
    ['_onPiece', 'block', message(ID.piece, 1, 2, Buffer.from('abc')), [1, 2, Buffer.from('abc')]],
    ['_onExtended', 'extended', message(ID.extended, Buffer.from('\x05abc')), [5, Buffer.from('abc')]]
  ])('_onMessage hands over to %s', (_, tap, bytes, parts) => {
    const { wire, taps } = tapped()
    feedWire(wire, bytes.subarray(4))
    expect(taps[tap].mock.calls).toEqual([parts])
  })

  test('_debug is what formats a line for each message', () => {
    const wire = new Wire()
    const debug = vi.spyOn(wire, '_debug')
    wire.have(1)
    expect(debug).toHaveBeenCalled()
  })
})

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

describe('bittorrent-lsd', () => {
  /** Its socket neither binds nor sends. */
  function unplugged(peerId: string) {
    const lsd = new Lsd({ peerId, infoHash: 'unused', port: 4444 })
    onCleanup(() => lsd.destroy())
    const bind = vi.spyOn(lsd.server, 'bind').mockReturnThis()
    const send = vi.spyOn(lsd.server, 'send').mockReturnValue()
    listenForLsd(lsd)
    return { lsd, bind, send, receive: text => lsd.server.emit('message', Buffer.from(text), { address: '127.0.0.1' }) }
  }

  test('_announce sends the infoHash field through the server', () => {
    const [speaker, hearer] = [unplugged('a'), unplugged('b')]
    const heard = vi.fn()
    hearer.lsd.on('peer', heard)
    announceByLsd(speaker.lsd, 'ab'.repeat(20))
    const [text, port] = speaker.send.mock.calls[0]
    hearer.receive(text)
    expect(heard.mock.calls).toEqual([['127.0.0.1:4444', 'ab'.repeat(20)]])
    expect(hearer.bind.mock.calls).toEqual([[port]])
  })

  test('_parseAnnounce is what throws on a short packet', () => {
    expect(() => unplugged('a').receive('BT-SEARCH * HTTP/1.1')).not.toThrow()
  })
})
