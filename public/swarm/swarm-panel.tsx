import type { VNode } from 'preact'
import type { ApiStats } from '../../src/http/api/types.js'
import { formatBytes, formatCount, joinFacts } from '../common/format.js'
import { Name } from '../common/name.js'
import type { Watched } from '../server/live.js'
import { PeerTable } from './peer-table.js'
import { RateGraph } from './rate-graph.js'
import './swarm-panel.css'

export function SwarmPanel({ watched: { stats, history } }: { watched: Watched }): VNode {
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
          {stats.trackers.length > 0 && <Trackers trackers={stats.trackers} />}
        </>
      )}
    </section>
  )
}

function Trackers({ trackers }: Pick<ApiStats, 'trackers'>): VNode {
  const working = trackers.filter(tracker => tracker.state === 'working')
  return (
    <details class="trackers">
      <summary>{`${working.length} of ${formatCount(trackers.length, 'tracker')} working`}</summary>
      <ul>
        {trackers.map(({ url, state, message, peers }) => (
          <li key={url}>
            <Name>{hostOf(url)}</Name>
            <p class="facts">
              <Name>{state === 'working' ? formatCount(peers, 'peer') : joinFacts(state, message)}</Name>
            </p>
          </li>
        ))}
      </ul>
    </details>
  )
}

/** The rest of a private tracker's URL is the user's passkey, which must not end up in a screenshot. */
function hostOf(url: string): string {
  return /^\w+:\/\/(?:[^/?#]*@)?([^/?#]+)/.exec(url)?.[1] ?? 'A tracker'
}
