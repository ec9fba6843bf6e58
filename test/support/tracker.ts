import { once } from 'node:events'
import Server from 'bittorrent-tracker/server'
import { onCleanup } from './cleanup.js'
import { LOOPBACK, listen, portOf } from './ports.js'
import { until } from './until.js'

export interface Announce {
  infoHash: string
  via: 'http' | 'udp' | 'ws'
  /** `started`, `completed`, `stopped` or `update`. */
  event: string
  port: number | undefined
  uploaded: number
  downloaded: number
  left: number
}

export interface Tracker {
  http: string
  udp: string
  ws: string
  announces: Announce[]
  /** Waits until somebody has announced this torrent. */
  knows(infoHash: string): Promise<Announce>
}

export interface TrackerOptions {
  /** Milliseconds between announces. */
  interval?: number
  /** Refuses every announce with this reason. */
  refusal?: string
}

/** bittorrent-tracker's server on loopback, over all three protocols. */
export async function startTracker({ interval, refusal }: TrackerOptions = {}): Promise<Tracker> {
  const announces: Announce[] = []
  const server = new Server({
    interval,
    stats: false,
    filter(infoHash, params, done) {
      announces.push({
        infoHash,
        via: params.type,
        event: params.event && params.event !== 'empty' ? params.event : 'update',
        port: params.port,
        uploaded: Number(params.uploaded),
        downloaded: Number(params.downloaded),
        left: Number(params.left)
      })
      done(refusal === undefined ? undefined : new Error(refusal))
    }
  })
  onCleanup(() => new Promise<void>(resolve => server.close(resolve)))
  // Its own `listen` binds IPv6 too, which not every machine has.
  const port = await listen(server.http)
  await once(server.udp4.bind(0, LOOPBACK), 'listening')
  return {
    http: `http://${LOOPBACK}:${port}/announce`,
    udp: `udp://${LOOPBACK}:${portOf(server.udp4)}/announce`,
    ws: `ws://${LOOPBACK}:${port}`,
    announces,
    knows: infoHash => until(() => announces.find(announce => announce.infoHash === infoHash))
  }
}
