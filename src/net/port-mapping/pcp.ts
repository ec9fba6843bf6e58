// PCP (RFC 6887), and NAT-PMP (RFC 6886), which is its version 0 and shares its ports.
import { randomBytes } from 'node:crypto'
import { ANY_ADDRESS, type Endpoint, familyOf, packIp } from '../address.js'
import { ask, openUdp } from '../udp.js'
import type { GatewayPath, Mapping, MappingClient } from './gateway.js'

const SERVER_PORT = 5351
const GROUPS = { 4: { host: '224.0.0.1', port: 5350 }, 6: { host: 'ff02::1', port: 5350 } }
const VERSION = { natPmp: 0, pcp: 2 }
const RESPONSE = 0x80
const SUCCESS = 0
const ANNOUNCE = 0
const PCP = { map: 1, length: 60, protocols: { TCP: 6, UDP: 17 } }
const NAT_PMP = { requestLength: 12, responseLength: 16, opcodes: { UDP: 1, TCP: 2 } }
/** The start of RFC 6886's schedule. A gateway that has not answered by then is asked by the next protocol. */
const WAITS_MS = [250, 500, 1000]

abstract class DatagramClient implements MappingClient {
  readonly group: Endpoint
  protected readonly path: GatewayPath

  constructor(path: GatewayPath) {
    this.path = path
    this.group = GROUPS[familyOf(path.source)]
  }

  /** It is also sent when the gateway's own address changes. */
  isRestart(packet: Buffer): boolean {
    return packet[1] === RESPONSE + ANNOUNCE
  }

  abstract map(wanted: Mapping, signal: AbortSignal): Promise<Mapping>

  unmap(granted: Mapping, signal: AbortSignal): Promise<unknown> {
    return this.map({ ...granted, externalPort: 0, lifetime: 0 }, signal)
  }

  /** Gives a whole, successful response. Each request has a socket of its own, so no other's can be taken for it. */
  protected async exchange(request: Buffer, responseLength: number, signal: AbortSignal): Promise<Buffer> {
    const { gateway, source } = this.path
    const udp = await openUdp({ host: source, port: 0 })
    try {
      const response = await ask(udp, WAITS_MS, signal, {
        send: failed => udp.send(request, { host: gateway, port: SERVER_PORT }, failed),
        read: (packet, from) => (from.host === gateway && from.port === SERVER_PORT ? packet : undefined)
      })
      const isAnswer = response[0] === request[0] && response[1] === RESPONSE + request.readUInt8(1)
      if (!isAnswer || response.length < responseLength || response[3] !== SUCCESS) throw new Error('refused')
      return response
    } finally {
      udp.close()
    }
  }
}

/** Over IPv6 there is nothing to translate, and the same request opens the gateway's firewall. */
export class PcpClient extends DatagramClient {
  /** Only its holder may renew or delete a mapping. */
  readonly #nonce = randomBytes(12)

  async map(wanted: Mapping, signal: AbortSignal): Promise<Mapping> {
    const { source } = this.path
    const request = Buffer.alloc(PCP.length)
    request.set([VERSION.pcp, PCP.map])
    request.writeUInt32BE(wanted.lifetime, 4)
    request.set(asIpv6(source), 8)
    request.set(this.#nonce, 24)
    request.writeUInt8(PCP.protocols[wanted.protocol], 36)
    request.writeUInt16BE(wanted.port, 40)
    request.writeUInt16BE(wanted.externalPort, 42)
    request.set(asIpv6(ANY_ADDRESS[familyOf(source)]), 44)
    const response = await this.exchange(request, PCP.length, signal)
    if (!response.subarray(24, 36).equals(this.#nonce)) throw new Error('not our mapping')
    return { ...wanted, externalPort: response.readUInt16BE(42), lifetime: response.readUInt32BE(4) }
  }
}

export class NatPmpClient extends DatagramClient {
  async map(wanted: Mapping, signal: AbortSignal): Promise<Mapping> {
    const request = Buffer.alloc(NAT_PMP.requestLength)
    request.set([VERSION.natPmp, NAT_PMP.opcodes[wanted.protocol]])
    request.writeUInt16BE(wanted.port, 4)
    request.writeUInt16BE(wanted.externalPort, 6)
    request.writeUInt32BE(wanted.lifetime, 8)
    const response = await this.exchange(request, NAT_PMP.responseLength, signal)
    return { ...wanted, externalPort: response.readUInt16BE(10), lifetime: response.readUInt32BE(12) }
  }
}

function asIpv6(host: string): Buffer {
  return familyOf(host) === 6 ? packIp(host) : Buffer.concat([Buffer.alloc(10), Buffer.of(0xff, 0xff), packIp(host)])
}
