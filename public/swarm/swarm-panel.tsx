import type { VNode } from 'preact'
import { formatBytes, formatCount, joinFacts } from '../common/format.js'
import type { Watched } from '../server/live.js'
import { PeerTable } from './peer-table.js'
import { RateGraph } from './rate-graph.js'
import './swarm-panel.css'
import { Trackers } from './trackers.js'

export function SwarmPanel({ watched: { infoHash, stats, history } }: { watched: Watched }): VNode {
  return (
    <section class="card swarm-panel" aria-label="Swarm">
      <header>
        <h2>
          Swarm <small>{formatCount(stats?.peers.length ?? 0, 'peer')}</small>
        </h2>
      </header>
      <RateGraph history={history} />
      {stats && (
        <>
          <p class="facts">
            {joinFacts(
              `${formatBytes(stats.downloaded)} received`,
              `${formatBytes(stats.uploaded)} sent`,
              stats.discovery.banned > 0 && `${formatCount(stats.discovery.banned, 'peer')} banned for bad data`
            )}
          </p>
          {stats.peers.length > 0 && <PeerTable peers={stats.peers} />}
          {infoHash && <Trackers infoHash={infoHash} trackers={stats.trackers} />}
        </>
      )}
    </section>
  )
}
