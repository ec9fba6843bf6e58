import { Counter, Gauge, Registry } from 'prom-client'
import { TimeSlicer } from '../common/time-slicer.js'
import { TORRENT_STATES } from '../common/torrent-state.js'
import type { Client, TorrentStats } from '../engine/index.js'
import { handler } from './context.js'

const STATES = TORRENT_STATES.filter(state => state !== 'closed')

/** Reads the client at each scrape, so that metrics cost nothing in between. */
export const metrics = handler('Metrics for Prometheus', async ({ app: { client }, response, signal }) => {
  const registry = new Registry()
  const slicer = new TimeSlicer(signal)
  const torrents = new Map<string, TorrentStats>()
  for (const torrent of client.torrents) {
    torrents.set(torrent.infoHash, torrent.stats())
    if (slicer.isOver) await slicer.next()
  }
  measureClient(registry, client, [...torrents.values()])
  measureTorrents(registry, torrents)
  measureProcess(registry)
  await slicer.next()
  response.set('Content-Type', registry.contentType).end(await registry.metrics())
})

function measureClient(registry: Registry, client: Client, torrents: readonly TorrentStats[]): void {
  const stats = client.stats()
  const byState = gauge(registry, 'playhead_torrents', 'Torrents in each state.', 'state')
  for (const state of STATES) byState.set({ state }, torrents.filter(torrent => torrent.state === state).length)

  const readers = torrents.flatMap(torrent => torrent.readers).filter(reader => reader.state !== 'lingering')
  gauge(registry, 'playhead_readers', 'Open readers.').set(readers.length)
  gauge(registry, 'playhead_peers', 'Connected peers.').set(stats.peers)
  counter(registry, 'playhead_downloaded_bytes_total', 'Bytes received from peers.').inc(stats.downloaded)
  counter(registry, 'playhead_uploaded_bytes_total', 'Bytes sent to peers.').inc(stats.uploaded)

  const limit = gauge(registry, 'playhead_limit_bytes_per_second', 'The rate limits.', 'direction')
  limit.set({ direction: 'download' }, client.limits.download)
  limit.set({ direction: 'upload' }, client.limits.upload)
}

function measureTorrents(registry: Registry, torrents: ReadonlyMap<string, TorrentStats>): void {
  function each(kind: typeof gauge | typeof counter, name: string, help: string, read: Reading): void {
    const metric = kind(registry, `playhead_torrent_${name}`, help, 'info_hash')
    for (const [infoHash, stats] of torrents) metric.inc({ info_hash: infoHash }, read(stats))
  }
  each(gauge, 'wanted_bytes', 'The size of the selected files.', stats => stats.wantedBytes)
  each(gauge, 'verified_bytes', 'How much of the selected files is held.', stats => stats.verifiedBytes)
  each(gauge, 'peers', 'Connected peers.', stats => stats.peers.length)
  each(counter, 'downloaded_bytes_total', 'Bytes received from peers.', stats => stats.downloaded)
  each(counter, 'uploaded_bytes_total', 'Bytes sent to peers.', stats => stats.uploaded)
  each(counter, 'wasted_bytes_total', 'Bytes received twice, too late or in a bad piece.', stats => stats.wasted)
}

type Reading = (stats: TorrentStats) => number

/** Not prom-client's default metrics, whose probe of the event loop would keep waking an idle process. */
function measureProcess(registry: Registry): void {
  const { user, system } = process.cpuUsage()
  counter(registry, 'process_cpu_seconds_total', 'User and system CPU time.').inc((user + system) / 1e6)
  gauge(registry, 'process_resident_memory_bytes', 'Resident memory.').set(process.memoryUsage.rss())
  gauge(registry, 'process_start_time_seconds', 'Since the epoch.').set(performance.timeOrigin / 1000)
}

function gauge(registry: Registry, name: string, help: string, ...labelNames: string[]): Gauge {
  return new Gauge({ name, help, labelNames, registers: [registry] })
}

function counter(registry: Registry, name: string, help: string, ...labelNames: string[]): Counter {
  return new Counter({ name, help, labelNames, registers: [registry] })
}
