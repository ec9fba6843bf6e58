import type { VNode } from 'preact'
import { formatCount, formatRate } from '../common/format.js'
import { attempt } from '../common/notices.js'
import { api } from '../server/api.js'
import type { Watched } from '../server/live.js'
import { obstacleOf } from './phrases.js'
import './wait.css'

/** Says what is being waited for: whatever holds the swarm up, or else `otherwise`. */
export function Wait({ watched: { infoHash, stats }, otherwise }: { watched: Watched; otherwise: string }): VNode {
  const obstacle = stats && obstacleOf(stats)
  const senders = stats?.peers.filter(peer => peer.downloadRate > 0).length ?? 0
  const arriving = stats && senders > 0 && `${formatRate(stats.downloadRate)} from ${formatCount(senders, 'peer')}`

  return (
    <div class="wait">
      {!obstacle?.isFinal && <span class="spinner" />}
      <strong role="status">{obstacle?.title ?? otherwise}</strong>
      <p>{obstacle ? obstacle.detail : arriving}</p>
      {infoHash && stats?.state === 'paused' && (
        <button class="button primary" onClick={() => attempt(api.change(infoHash, { paused: false }))}>
          Resume
        </button>
      )}
    </div>
  )
}
