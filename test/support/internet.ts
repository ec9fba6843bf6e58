// A small internet for tests, in network and mount namespaces that have no way out.
// @module-tag system
import { execFileSync } from 'node:child_process'
import dgram from 'node:dgram'
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { bencode } from './bencode.js'
import { onCleanup } from './cleanup.js'
import { listen } from './ports.js'
import { run } from './program.js'
import { tempDir } from './temp.js'

export const NAME_SERVER = '198.18.0.53'

/** Calls an export of a module in namespaces of its own, and gives what that returns. */
export async function inOwnInternet(module: string, name: string, ...args: unknown[]) {
  const url = (file: string) => JSON.stringify(pathToFileURL(path.resolve(import.meta.dirname, file)))
  const script = `
    (await import('node:module')).register(${url('../../scripts/typescript-hooks.js')})
    const { withCleanup } = await import(${url('cleanup.ts')})
    const scenario = (await import(${url(module)}))[${JSON.stringify(name)}]
    console.log(JSON.stringify(await withCleanup(() => scenario(...${JSON.stringify(args)}))))
    process.exit()`
  // With its own process ids, whatever it starts ends with it.
  const namespaces = ['--net', '--mount', '--pid', '--fork', '--kill-child', '--mount-proc']
  const asRoot = process.getuid() === 0 ? [] : ['--map-root-user']
  return JSON.parse(
    await run('unshare', [...asRoot, ...namespaces, process.execPath, '--input-type=module', '-e', script])
  )
}

/** Runs `ip` on each line, in the namespace of `pid` if one is given. */
export function ip(lines: string, pid?: number): void {
  const command = [...(pid ? ['nsenter', `--net=/proc/${pid}/ns/net`] : []), 'ip', '-batch', '-']
  execFileSync(command[0], command.slice(1), { input: `${lines}\n` })
}

/** Makes 198.18.0.0/16 and 2001:db8:1::/64 this machine's, and 198.19.0.0/16 a place where nothing ever answers. */
export function setUpInternet({ hosts = '', search = '' } = {}): void {
  ip(`link set lo up
    address add 198.18.0.1/16 dev lo
    address add 2001:db8:1::1/128 dev lo
    route add local 2001:db8:1::/64 dev lo
    link add void type veth peer name void-end
    link set void up
    link set void-end up
    address add 192.0.2.1/30 dev void
    neighbour add 192.0.2.2 lladdr 02:00:00:00:00:02 dev void nud permanent
    route add 198.19.0.0/16 via 192.0.2.2`)
  replaceFile('/etc/resolv.conf', `nameserver ${NAME_SERVER}\n${search && `search ${search}\n`}`)
  replaceFile('/etc/hosts', `127.0.0.1 localhost\n${hosts}\n`)
  replaceFile('/etc/nsswitch.conf', 'hosts: files dns\n')
}

function replaceFile(file: string, text: string): void {
  const copy = path.join(tempDir(), 'file')
  fs.writeFileSync(copy, text)
  execFileSync('mount', ['--bind', copy, file])
}

export function packAddress(host: string, port?: number): Buffer {
  const [head, tail = []] = host.split('::').map(part => part.split(':').filter(Boolean))
  const groups = net.isIPv6(host) && [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail]
  const bytes = groups ? Buffer.from(groups.map(group => group.padStart(4, '0')).join(''), 'hex') : host.split('.')
  return Buffer.from([...bytes, ...(port === undefined ? [] : [port >> 8, port & 255])].map(Number))
}

export async function udpServer(host: string, port: number, answer: (packet: Buffer) => Buffer | undefined | false) {
  const socket = dgram.createSocket(net.isIPv6(host) ? 'udp6' : 'udp4')
  onCleanup(() => socket.close())
  socket.on('message', (packet, from) => {
    const reply = answer(packet)
    if (reply) socket.send(reply, from.port, from.address)
  })
  await once(socket.bind(port, host), 'listening')
  return socket
}

/**
 * Knows the names in `zone`. One that starts with `silent` gets no answer, one that starts with `v4-only-` none for
 * AAAA, and any other does not exist. Gives the list of questions.
 */
export async function startNameServer(
  zone: Record<string, string[]>,
  host = NAME_SERVER,
  port = 53
): Promise<string[]> {
  const questions: string[] = []
  await udpServer(host, port, query => {
    const labels = []
    let at = 12
    for (; query[at] > 0; at += query[at] + 1) labels.push(query.toString('latin1', at + 1, at + 1 + query[at]))
    const name = labels.join('.').toLowerCase()
    const type = query.readUInt16BE(at + 1)
    questions.push(`${type === 1 ? 'A' : 'AAAA'} ${name}`)
    if (name.startsWith('silent') || (name.startsWith('v4-only-') && type !== 1)) return undefined
    const records = (zone[name] ?? [])
      .filter(address => net.isIPv4(address) === (type === 1))
      .map(address => packAddress(address))
      .map(data => Buffer.from([0xc0, 12, 0, type, 0, 1, 0, 0, 1, 0, 0, data.length, ...data]))
    const header = [query[0], query[1], 0x81, name in zone ? 0x80 : 0x83, 0, 1, 0, records.length, 0, 0, 0, 0]
    return Buffer.concat([Buffer.from(header), query.subarray(12, at + 5), ...records])
  })
  return questions
}

/** Hands out `peers`, as `[host, port]`. Gives the list of announces. */
export async function httpTrackerOn(host: string, port: number, peers: [string, number][] = []) {
  const announces = []
  const packed = (test: (host: string) => boolean) =>
    Buffer.concat(peers.filter(([peer]) => test(peer)).map(peer => packAddress(...peer)))
  const server = http.createServer((request, response) => {
    const [, event = 'update'] = /event=(\w+)/.exec(request.url) ?? []
    announces.push({
      event,
      port: Number(/&port=(\d+)/.exec(request.url)[1]),
      from: request.socket.remoteAddress,
      peerId: /peer_id=([^&]+)/.exec(request.url)[1]
    })
    response.end(
      bencode({ interval: 1800, 'min interval': 900, peers: packed(net.isIPv4), peers6: packed(net.isIPv6) })
    )
  })
  await listen(server, host, port)
  return announces
}

export function udpTrackerOn(host: string, port: number, peers: [string, number][] = []) {
  return udpServer(host, port, packet => {
    const body =
      packet.readUInt32BE(8) === 0
        ? [Buffer.alloc(8, 1)]
        : [Buffer.alloc(12), ...peers.map(peer => packAddress(...peer))]
    return Buffer.concat([packet.subarray(8, 16), ...body])
  })
}

/** A DHT of one node, which gives `peers` for every hash. */
export function dhtNodeOn(host: string, port: number, peers: [string, number][] = []) {
  return udpServer(host, port, packet => {
    const at = packet.lastIndexOf('1:t2:')
    const values = packet.includes('get_peers') ? peers.map(peer => packAddress(...peer)) : undefined
    return (
      at >= 0 &&
      bencode({ t: packet.subarray(at + 5, at + 7), y: 'r', r: { id: Buffer.alloc(20, 7), token: 'x', values } })
    )
  })
}
