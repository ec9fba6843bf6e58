import type { Duplex } from 'node:stream'
import type { Endpoint } from './address.js'

/** A stream of bytes to one peer. The chunks that it emits are valid only during the event. */
export interface Link {
  readonly transport: 'tcp' | 'utp' | 'webrtc'
  readonly stream: Duplex
  /** For WebRTC, the port is 0 and the host is an IP address only where ICE reveals one. */
  readonly remote: Endpoint
  readonly outgoing: boolean
  /** Called during a `data` event, lets what comes next gather for up to `READ_REST_MS`. Only dialled TCP can. */
  readonly rest?: (() => void) | undefined
}
