import type { VNode } from 'preact'
import { printable } from '../../src/common/printable.js'
import type { TorrentSummary } from '../../src/http/api/types.js'
import { formatBytes, formatCount, formatRatio, joinFacts } from '../common/format.js'
import { IconButton } from '../common/icon.js'
import { Meter } from '../common/meter.js'
import { Name } from '../common/name.js'
import { attempt } from '../common/notices.js'
import { hrefOf } from '../route.js'
import { api } from '../server/api.js'
import { describeProgress } from '../swarm/phrases.js'
import { Rates } from '../swarm/rates.js'
import { FetchMissingButton, PauseButton, QueueButton, RemoveButton } from '../torrent/torrent-buttons.js'
import type { QueuePlace } from './arranging.js'
import { Labels } from './labels.js'
import type { Choice } from './use-choice.js'

interface TorrentRowProps {
  torrent: TorrentSummary
  place?: QueuePlace
  choice: Choice
}

export function TorrentRow({ torrent, place, choice }: TorrentRowProps): VNode {
  const { infoHash, name, ready, length, fileCount, peerCount, ratio } = torrent
  const hasData = torrent.verifiedBytes + torrent.downloaded + torrent.uploaded > 0
  return (
    <li class={choice.has(torrent) ? 'row torrent-row chosen' : 'row torrent-row'}>
      <label class="choice">
        <input
          type="checkbox"
          aria-label={`Choose ${printable(name)}`}
          checked={choice.has(torrent)}
          onClick={event => choice.toggle(torrent, event.shiftKey)}
        />
      </label>
      <div class="row-text">
        <a class="row-title" href={hrefOf({ infoHash })}>
          <Name>{name}</Name>
        </a>
        <p class={torrent.problem ? 'facts problem' : 'facts'}>
          {joinFacts(
            describeProgress(torrent, place?.turn),
            ready && `${formatCount(fileCount, 'file')}, ${formatBytes(length)}`,
            hasData && `ratio\u00a0${formatRatio(ratio)}`,
            peerCount > 0 && formatCount(peerCount, 'peer')
          )}
        </p>
        <Trouble {...torrent} />
        <Labels labels={torrent.labels} />
        {torrent.state === 'downloading' && <Meter share={torrent.progress} />}
      </div>
      <div class="row-end">
        {torrent.downloadRate + torrent.uploadRate > 0 && <Rates {...torrent} />}
        <FetchMissingButton torrent={torrent} />
        <QueueButton torrent={torrent} />
        {place && <MoveButton icon="up" infoHash={infoHash} to={place.ahead} />}
        {place && <MoveButton icon="down" infoHash={infoHash} to={place.behind} />}
        <PauseButton torrent={torrent} />
        <RemoveButton torrent={torrent} />
      </div>
    </li>
  )
}

/** A tracker's refusal says more than the diagnosis that follows from it. */
export function Trouble({
  trackerRefusal,
  diagnosis
}: Pick<TorrentSummary, 'trackerRefusal' | 'diagnosis'>): VNode | null {
  const trouble = trackerRefusal ?? diagnosis
  if (trouble === undefined) return null
  return (
    <p class="facts problem">
      <Name>{trouble}</Name>
    </p>
  )
}

function MoveButton({ icon, infoHash, to }: { icon: 'up' | 'down'; infoHash: string; to?: number }): VNode {
  return (
    <IconButton
      icon={icon}
      label={`Move ${icon} the queue`}
      disabled={to === undefined}
      onClick={() => attempt(api.change(infoHash, { queuePosition: to }))}
    />
  )
}
