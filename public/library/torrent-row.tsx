import type { VNode } from 'preact'
import type { TorrentSummary } from '../../src/http/api/types.js'
import { formatBytes, formatCount, joinFacts } from '../common/format.js'
import { Meter } from '../common/meter.js'
import { Name } from '../common/name.js'
import { hrefOf } from '../route.js'
import { describeProgress } from '../swarm/phrases.js'
import { Rates } from '../swarm/rates.js'
import { FetchMissingButton, PauseButton, QueueButton, RemoveButton } from '../torrent/torrent-buttons.js'
import { Labels } from './labels.js'

export function TorrentRow({ torrent }: { torrent: TorrentSummary }): VNode {
  const { infoHash, name, ready, length, fileCount, peerCount } = torrent
  return (
    <li class="row torrent-row">
      <div class="row-text">
        <a class="row-title" href={hrefOf({ infoHash })}>
          <Name>{name}</Name>
        </a>
        <p class={torrent.problem ? 'facts problem' : 'facts'}>
          {joinFacts(
            describeProgress(torrent),
            ready && `${formatCount(fileCount, 'file')}, ${formatBytes(length)}`,
            peerCount > 0 && formatCount(peerCount, 'peer')
          )}
        </p>
        {torrent.trackerRefusal && (
          <p class="facts problem">
            <Name>{torrent.trackerRefusal}</Name>
          </p>
        )}
        <Labels labels={torrent.labels} />
        {torrent.state === 'downloading' && <Meter share={torrent.progress} />}
      </div>
      {torrent.downloadRate + torrent.uploadRate > 0 && <Rates {...torrent} />}
      <FetchMissingButton torrent={torrent} />
      <QueueButton torrent={torrent} />
      <PauseButton torrent={torrent} />
      <RemoveButton torrent={torrent} />
    </li>
  )
}
