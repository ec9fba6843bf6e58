import type { VNode } from 'preact'
import type { TorrentDetails } from '../../src/http/api/types.js'
import { copyLink } from '../common/clipboard.js'
import { Icon } from '../common/icon.js'
import { Name } from '../common/name.js'
import { hrefOf } from '../route.js'
import type { Watched } from '../server/live.js'
import { Wait } from '../swarm/wait.js'
import { cellsOf } from '../timeline/cells.js'
import { Legend } from '../timeline/legend.js'
import { PieceBand } from '../timeline/piece-band.js'
import { fileAt, isPlayable } from './files.js'

interface OverviewProps {
  /** Absent until the files are known. */
  details?: TorrentDetails
  /** The index of the file to go on with. */
  unfinished?: number
  problem?: string
  /** Whether the headers of its archives are still on their way. */
  isPending: boolean
  watched: Watched
}

/** What stands in the player's place while nothing plays. */
export function Overview({ details, unfinished, problem, isPending, watched }: OverviewProps): VNode {
  if (!details) {
    return (
      <section class="card overview waiting">
        {problem ? <p class="problem">{problem}</p> : <Wait watched={watched} otherwise="Reading the list of files" />}
      </section>
    )
  }

  const { infoHash, length, pieceLength } = details
  const cells = cellsOf(watched.pieces, pieceLength, { offset: 0, length })
  const file = fileAt(details, unfinished ?? details.mainFile)
  return (
    <section class="card overview" aria-label="Overview">
      {file && isPlayable(file) && (
        <div class="suggestion">
          <a class="button primary" href={hrefOf({ infoHash, file: file.index })}>
            <Icon name="play" />
            {unfinished === undefined ? 'Play' : 'Continue'}
          </a>
          <Name>{file.name}</Name>
        </div>
      )}
      {file && /\.iso$/i.test(file.name) && (
        <div class="suggestion">
          <button class="button primary" onClick={() => copyLink(file.url)}>
            <Icon name="link" />
            Copy stream link
          </button>
          <span>A browser cannot play a disc image; open its link in VLC or Kodi.</span>
        </div>
      )}
      {!file && isPending && <Wait watched={watched} otherwise="Reading what the archive holds" />}
      <PieceBand cells={cells} />
      <Legend cells={cells} />
    </section>
  )
}
