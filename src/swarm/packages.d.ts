// The parts of webtorrent's untyped packages that we use. Names with an underscore belong to internals.ts alone.

declare module 'ut_pex' {
  export interface UtPex {
    on(event: 'peer', listener: (address: string) => void): this
    onMessage(payload: Buffer): void
    addPeer(address: string, flags: { isSender: boolean; isReachable: boolean }): void
    addPeer6(address: string, flags: { isSender: boolean; isReachable: boolean }): void
    dropPeer(address: string): void
    dropPeer6(address: string): void
    reset(): void

    _sendMessage(): void
    _lastMessageTimestamp: number
  }

  export default function utPex(): new (wire: {
    extended(name: string, message: Record<string, Uint8Array>): void
  }) => UtPex
}

declare module 'utp-native' {
  import type { EventEmitter } from 'node:events'

  export interface UtpConnection extends EventEmitter {
    readonly remoteAddress: string
    readonly remotePort: number
    write(bytes: Buffer, done: (error?: Error | null) => void): void
    destroy(): void
  }

  interface UtpSocket extends EventEmitter<{
    listening: []
    error: [Error]
    connection: [UtpConnection]
    message: [Buffer, { address: string; port: number }]
  }> {
    listen(port: number, host: string): void
    address(): { port: number }
    connect(port: number, host: string): UtpConnection
    send(packet: Buffer, offset: number, length: number, port: number, host: string): void
    unref(): void
    close(): void
  }

  export default function Utp(options: { allowHalfOpen: boolean }): UtpSocket
}

declare module 'bittorrent-dht' {
  import type { EventEmitter } from 'node:events'

  interface DhtNode {
    host: string
    port: number
  }

  /** As much of a dgram socket as the DHT needs. */
  export interface DhtSocket extends EventEmitter {
    address(): { port: number }
    send(packet: Buffer, offset: number, length: number, port: number, host: string): void
    close(): void
  }

  export default class Dht extends EventEmitter<{
    peer: [peer: DhtNode, infoHash: Buffer]
    announce: [peer: DhtNode, infoHash: Buffer]
    node: []
    error: [Error]
  }> {
    constructor(options: {
      socket: DhtSocket
      bootstrap: DhtNode[]
      concurrency: number
      maxTables: number
      maxAge: number
    })
    readonly nodes: { count(): number; toArray(): DhtNode[] }
    addNode(node: DhtNode): void
    /** Returns a function that stops it. */
    lookup(infoHash: string, done: (error: Error | null) => void): () => void
    announce(infoHash: string, port: number, done: () => void): void
    destroy(): void
  }
}

declare module 'bittorrent-lsd' {
  import type { Socket } from 'node:dgram'
  import type { EventEmitter } from 'node:events'

  export default class Lsd extends EventEmitter<{ peer: [address: string, infoHash: string]; error: [Error] }> {
    constructor(options: { peerId: string; infoHash: string; port: number })
    destroy(): void

    infoHash: string
    readonly server: Socket
    _announce(): void
    _parseAnnounce: (text: string) => object | null
  }
}

declare module '@silentbot1/nat-api' {
  export interface Mapping {
    publicPort: number
    privatePort: number
    protocol: 'TCP' | 'UDP'
  }

  export default class NatApi {
    constructor(options: {
      description: string
      ttl: number
      autoUpdate: boolean
      upnpPermanentFallback: boolean
      enablePMP: boolean
      enableUPNP: boolean
    })
    map(mapping: Mapping): Promise<boolean>
    unmap(mapping: Mapping): Promise<boolean>
  }
}
