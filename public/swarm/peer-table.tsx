import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ApiStats } from '../../src/http/api/types.js'
import { formatPercent, formatRate, joinFacts } from '../common/format.js'
import { Name } from '../common/name.js'

const FIRST_PEERS = 6
const TRANSPORTS = { tcp: 'TCP', utp: 'uTP', webrtc: 'WebRTC', webseed: 'Web seed' }

type Peer = ApiStats['peers'][number]

export function PeerTable({ peers }: { peers: readonly Peer[] }): VNode {
  const [showsAll, setShowsAll] = useState(false)
  // By their totals, since their rates would shuffle the rows each second.
  const shown = peers.toSorted((a, b) => b.downloaded - a.downloaded).slice(0, showsAll ? undefined : FIRST_PEERS)

  return (
    <>
      <table class="peers" aria-label="Peers">
        <thead>
          <tr>
            <th>Peer</th>
            <th>Has</th>
            <th>Sends</th>
          </tr>
        </thead>
        <tbody>
          {shown.map(peer => (
            <PeerRow key={peer.address} peer={peer} />
          ))}
        </tbody>
      </table>
      {peers.length > FIRST_PEERS && (
        <button class="link-button" onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? 'Show fewer' : `Show all ${peers.length}`}
        </button>
      )}
    </>
  )
}

function PeerRow({ peer }: { peer: Peer }): VNode {
  const link = joinFacts(
    TRANSPORTS[peer.transport],
    peer.encrypted && 'encrypted',
    peer.roundTrip > 0 && `${Math.ceil(peer.roundTrip)} ms`
  )
  return (
    <tr>
      <td>
        <Name>{peer.address}</Name>
        <p class="facts">
          {peer.client && (
            <>
              <Name>{peer.client}</Name>
              {' · '}
            </>
          )}
          {link}
        </p>
      </td>
      <td>{formatPercent(peer.progress)}</td>
      <td>
        {peer.downloadRate >= 1 ? formatRate(peer.downloadRate) : '–'}
        {peer.uploadRate >= 1 && <p class="facts">{`gets ${formatRate(peer.uploadRate)}`}</p>}
      </td>
    </tr>
  )
}
