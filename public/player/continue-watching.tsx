import type { VNode } from 'preact'
import { printable } from '../../src/common/printable.js'
import type { ContinueWatching as Listed, TorrentSummary } from '../../src/http/api/types.js'
import { formatClock, joinFacts } from '../common/format.js'
import { Icon, IconButton } from '../common/icon.js'
import { Meter } from '../common/meter.js'
import { Name } from '../common/name.js'
import { attempt } from '../common/notices.js'
import { hrefOf } from '../route.js'
import './continue-watching.css'
import { savePosition, useContinueWatching } from './positions.js'

const MOST_SHOWN = 6

export function ContinueWatching({ torrents }: { torrents: readonly TorrentSummary[] }): VNode | null {
  const names = new Map(torrents.filter(({ ready }) => ready).map(({ infoHash, name }) => [infoHash, name]))
  const films = useContinueWatching([...names.keys()]).slice(0, MOST_SHOWN)

  if (films.length === 0) return null
  return (
    <section class="card continue-watching" aria-label="Continue watching">
      <header>
        <h2>Continue watching</h2>
      </header>
      <ul class="rows">
        {films.map(film => (
          <Row key={film.infoHash} film={film} torrentName={names.get(film.infoHash)} />
        ))}
      </ul>
    </section>
  )
}

function Row({ film, torrentName }: { film: Listed['films'][number]; torrentName?: string }): VNode {
  const { infoHash, fileIndex, name, time, duration } = film
  const hasLength = time > 0 && duration > 0
  return (
    <li class="row">
      <Icon name={time > 0 ? 'play' : 'next'} />
      <div class="row-text">
        <a class="row-title" href={hrefOf({ infoHash, file: fileIndex })}>
          <Name>{name}</Name>
        </a>
        <p class="facts">
          {joinFacts(time > 0 ? formatClock(time) : 'Up next', hasLength && `${formatClock(duration - time)} left`)}
          {torrentName && torrentName !== name && (
            <>
              {' · '}
              <Name>{torrentName}</Name>
            </>
          )}
        </p>
        {hasLength && <Meter share={time / duration} />}
      </div>
      <IconButton
        icon="close"
        label={`Hide ${printable(name)}`}
        onClick={() => attempt(savePosition(infoHash, fileIndex, { hidden: true }))}
      />
    </li>
  )
}
