// The contract with the private names in src/swarm/internals.ts. Each test fails if an upgrade moves one.
import Lsd from 'bittorrent-lsd'
import utPex from 'ut_pex'
import { describe, expect, test, vi } from 'vitest'
import { announceByLsd, feedPex, flushPex, listenForLsd } from '../../src/swarm/internals.js'
import { bencode } from '../support/bencode.js'
import { onCleanup } from '../support/cleanup.js'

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
