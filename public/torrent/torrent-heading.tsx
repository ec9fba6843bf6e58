import type { VNode } from 'preact'
import type { ApiFile, TorrentDetails, TorrentSummary } from '../../src/http/api/types.js'
import { copyLink } from '../common/clipboard.js'
import { Icon } from '../common/icon.js'
import { Name } from '../common/name.js'
import { Labels } from '../library/labels.js'
import { Trouble } from '../library/torrent-row.js'
import { ShareButton } from '../publish/share-dialog.js'
import { hrefOf } from '../route.js'
import { describeProgress } from '../swarm/phrases.js'
import { fileAt, isPlayable } from './files.js'
import { LocationButton } from './location-dialog.js'
import { OptionsButton } from './options-dialog.js'
import { CastBar, PlayOnButton, useCasts } from './play-on.js'
import { FetchMissingButton, PauseButton, QueueButton, RecheckButton, RemoveButton } from './torrent-buttons.js'

interface TorrentHeadingProps {
  torrent: TorrentSummary
  details?: TorrentDetails
  playing?: ApiFile
  /** The index of the file to go on with. */
  unfinished?: number
}

export function TorrentHeading({ torrent, details, playing, unfinished }: TorrentHeadingProps): VNode {
  const casts = useCasts()
  const film = playing ?? (details && fileAt(details, unfinished ?? details.mainFile))
  return (
    <div class="torrent-heading">
      <div class="torrent-title">
        <h1>
          <Name>{playing?.name ?? torrent.name}</Name>
        </h1>
        <p class={torrent.problem ? 'facts problem' : 'facts'}>
          {playing && playing.name !== torrent.name && (
            <>
              <a href={hrefOf({ infoHash: torrent.infoHash })}>
                <Name>{torrent.name}</Name>
              </a>
              {' · '}
            </>
          )}
          {describeProgress(torrent)}
        </p>
      </div>
      <div class="buttons links">
        {film && isPlayable(film) && <PlayOnButton infoHash={torrent.infoHash} fileIndex={film.index} casts={casts} />}
        {playing && (
          <button class="button" onClick={() => copyLink(playing.url)}>
            <Icon name="link" />
            Copy stream link
          </button>
        )}
        {details && details.viewingOrder.length > (playing ? 1 : 0) && (
          <button class="button" onClick={() => copyLink(details.playlistUrl)}>
            <Icon name="playlist" />
            Copy playlist
          </button>
        )}
        {details && <ShareButton torrent={torrent} details={details} />}
      </div>
      <div class="buttons">
        <FetchMissingButton torrent={torrent} />
        <RecheckButton torrent={torrent} />
        <PauseButton torrent={torrent} />
        <RemoveButton torrent={torrent} />
      </div>
      {/* Until the files are known, the diagnosis stands in their place. */}
      {!playing && <Trouble trackerRefusal={torrent.trackerRefusal} diagnosis={details && torrent.diagnosis} />}
      {!playing && (
        <div class="buttons options">
          <OptionsButton torrent={torrent} />
          <LocationButton torrent={torrent} />
          <QueueButton torrent={torrent} />
          <Labels labels={torrent.labels} />
        </div>
      )}
      {casts.list?.casts.map(
        cast => cast.infoHash === torrent.infoHash && <CastBar key={cast.id} cast={cast} casts={casts} />
      )}
    </div>
  )
}
