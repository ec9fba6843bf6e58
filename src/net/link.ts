import type { Duplex } from 'node:stream'
import type { Endpoint } from './address.js'
import type { Transport } from '../swarm/types.js'

/** A stream of bytes to one peer. The chunks that it emits are valid only during the event. */
export interface Link {
  readonly transport: Exclude<Transport, 'webseed'>
  readonly stream: Duplex
  /** For WebRTC, the port is 0 and the host is an IP address only where ICE reveals one. */
  readonly remote: Endpoint
  readonly outgoing: boolean
}
