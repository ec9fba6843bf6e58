import { createHash } from 'node:crypto'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Timers } from '../../src/common/timers.js'
import { formatAddress } from '../../src/net/address.js'
import { Dht } from '../../src/swarm/dht/dht.js'
import { lookUp } from '../../src/swarm/dht/lookup.js'
import { distance, packNodes, RoutingTable } from '../../src/swarm/dht/routing-table.js'
import { Dictionary } from '../../src/swarm/dictionary.js'
import { bencode } from '../support/bencode.js'
import { onCleanup } from '../support/cleanup.js'
import { packAddress } from '../support/internet.js'

const idOf = (name: unknown) => createHash('sha1').update(String(name)).digest()
const nodeOf = (number: number) => ({ id: idOf(number), host: `10.0.${number >> 8}.${number & 255}`, port: 1 })
const answerOf = (from, nodes) => ({ from, fields: Dictionary.decode(bencode({ nodes: packNodes(nodes) })) })
const { signal } = new AbortController()
const target = idOf('target')
const byDistance = (a, b) => distance(a.id, target) - distance(b.id, target)

/** A node whose sockets are the test's. */
function startDht() {
  const sent = []
  let receive
  const port = { port: 1, send: packet => sent.push(packet), onPacket: listener => (receive = listener) }
  const dht = new Dht({
    net: { watch() {} },
    ports: { 4: port, 6: port },
    timers: new Timers(),
    peerPort: () => undefined,
    bootstrap: [],
    remembered: [],
    blocks: host => host === '192.0.2.66',
    heard() {}
  })
  onCleanup(() => dht.close())
  function ask(host, q, a) {
    sent.length = 0
    receive(bencode({ t: 'aa', y: 'q', q, a: { id: idOf(host), ...a } }), { host, port: 4000 })
    return sent.map(packet => Dictionary.decode(packet)).find(message => message.text('y') !== 'q')
  }
  return { dht, ask, receive }
}

test('a lookup finds the closest live nodes, though four in ten are dead', async () => {
  const nodes = Array.from({ length: 1000 }, (_, number) => nodeOf(number))
  const isLive = ({ id }) => id[19] >= 102
  function tableOf({ id }) {
    const table = new RoutingTable(id)
    for (const node of nodes) table.add(node)
    return table
  }
  const ask = async node => (isLive(node) ? answerOf(node, tableOf(node).closestTo(target).slice(0, 20)) : undefined)
  const answers = await lookUp({ target, family: 4, signal, ask, known: () => nodes.slice(0, 5) })
  const closest = nodes.filter(isLive).sort(byDistance).slice(0, 8)
  expect(answers.slice(0, 8).map(({ from }) => formatAddress(from))).toEqual(closest.map(formatAddress))
})

test('a lookup ends though every node names a closer one', async () => {
  let asked = 0
  async function ask(node) {
    const id = Buffer.from(target)
    id.writeInt32BE(target.readInt32BE() ^ (1e6 - ++asked))
    return answerOf(node, [{ ...nodeOf(asked), id }])
  }
  await lookUp({ target, family: 4, signal, ask, known: () => [nodeOf(0)] })
  expect(asked).toBe(400)
})

test("an announce needs its own host's token, and is handed out to its own family, with the implied port", () => {
  const { ask, dht } = startDht()
  const getPeers = host => ask(host, 'get_peers', { info_hash: target }).dictionary('r')
  const announce = (host, token, more = {}) =>
    ask(host, 'announce_peer', { info_hash: target, port: 99, token, ...more }).text('y')
  const [v4, v6] = ['192.0.2.1', '2001:db8::1']
  expect(announce('192.0.2.2', getPeers(v4).bytes('token'))).toBe('e')
  expect(announce(v4, getPeers(v4).bytes('token'))).toBe('r')
  expect(announce(v6, getPeers(v6).bytes('token'), { implied_port: 1 })).toBe('r')
  expect([v4, v6].map(host => getPeers(host).strings('values'))).toEqual([
    [packAddress(v4, 99)],
    [packAddress(v6, 4000)]
  ])
  expect(dht.nodeCount).toBe(0)
})

test('an answer has the nodes that are wanted, or else those of its own family', () => {
  const { ask } = startDht()
  const keys = (host, more = {}) => {
    const answer = ask(host, 'find_node', { target, ...more }).dictionary('r')
    return ['nodes', 'nodes6'].filter(key => answer.bytes(key))
  }
  expect([keys('192.0.2.1'), keys('2001:db8::1'), keys('192.0.2.1', { want: ['n6', 'n4', 'n9'] })]).toEqual([
    ['nodes'],
    ['nodes6'],
    ['nodes', 'nodes6']
  ])
  expect(ask('192.0.2.66', 'ping', {})).toBeUndefined()
})

test('no field of any type or length makes it throw', () => {
  const { receive } = startDht()
  const value = fc.oneof(fc.integer(), fc.string(), fc.constant(target), fc.array(fc.string()), fc.constant({}))
  const fields = fc.dictionary(fc.constantFrom('info_hash', 'target', 'token', 'port', 'implied_port', 'want'), value)
  const q = fc.constantFrom('ping', 'find_node', 'get_peers', 'announce_peer', 'put', 7)
  const message = fc.record({
    t: value,
    y: fc.constantFrom('q', 'q', 'r', 'e'),
    q,
    a: fields.map(a => ({ id: target, ...a }))
  })
  const isHandled = each => expect(() => receive(bencode(each), { host: '192.0.2.1', port: 1 })).not.toThrow()
  fc.assert(
    fc.property(message, each => void isHandled(each)),
    { seed: 1, numRuns: 300 }
  )
})
