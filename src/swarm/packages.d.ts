// The part of bittorrent-dht, which has no types, that we use.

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
      bootstrap: false
      concurrency: number
      maxTables: number
      maxAge: number
    })
    readonly nodeId: Buffer
    readonly nodes: { count(): number; toArray(): DhtNode[] }
    addNode(node: DhtNode): void
    /** Returns a function that stops it. */
    lookup(infoHash: string, done: (error: Error | null) => void): () => void
    announce(infoHash: string, port: number, done: () => void): void
    destroy(): void
  }
}
