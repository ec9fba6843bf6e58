declare module 'bittorrent-tracker/server' {
  import type { Socket } from 'node:dgram'
  import type { EventEmitter } from 'node:events'
  import type { Server as HttpServer } from 'node:http'

  export interface AnnounceParams {
    info_hash: string
    type: 'http' | 'udp' | 'ws'
    event?: string
    port?: number
    uploaded?: number | string
    downloaded?: number | string
    left?: number | string
  }

  export default class Server extends EventEmitter {
    constructor(options: {
      interval?: number
      stats?: boolean
      filter?: (infoHash: string, params: AnnounceParams, done: (refusal?: Error) => void) => void
    })
    http: HttpServer
    udp4: Socket
    close(done: () => void): void
  }
}
