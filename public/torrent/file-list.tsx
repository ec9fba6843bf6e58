import type { VNode } from 'preact'
import { useMemo } from 'preact/hooks'
import type { ApiFile, TorrentDetails } from '../../src/http/api/types.js'
import { formatNumber } from '../common/format.js'
import { Pager, Search, useListing } from '../common/listing.js'
import { attempt } from '../common/notices.js'
import { usePositions } from '../player/positions.js'
import { api } from '../server/api.js'
import type { FileProgress } from '../server/live.js'
import './file-list.css'
import { FileRow } from './file-row.js'
import { listingOrder } from './files.js'

interface FileListProps {
  torrent: TorrentDetails
  progress: ReadonlyMap<number, FileProgress>
  playing?: ApiFile
}

export function FileList({ torrent, progress, playing }: FileListProps): VNode {
  const { infoHash } = torrent
  const files = useMemo(() => listingOrder(torrent), [torrent])
  const listing = useListing(files, file => file.path, playing && files.indexOf(playing))
  const positions = new Map(usePositions(infoHash).map(position => [position.fileIndex, position]))
  const progressOf = (file: ApiFile): FileProgress => progress.get(file.index) ?? file
  const which = listing.query === '' ? 'all' : 'these'

  /** Files that the search leaves out stay as they are. */
  function chooseMatches(isWanted: boolean): void {
    const matches = new Set(listing.matches.flatMap(file => file.packedIn ?? file.index))
    const wanted = files.filter(
      file => !file.packedIn && (matches.has(file.index) ? isWanted : progressOf(file).priority > 0)
    )
    attempt(api.change(infoHash, { select: wanted.map(file => file.index) }))
  }

  return (
    <section class="card file-list">
      <header>
        <h2>
          Files <small>{formatNumber(files.length)}</small>
        </h2>
        <Search listing={listing} label="Find a file" />
        {files.length > 1 && (
          <div class="buttons">
            <button class="button quiet" onClick={() => chooseMatches(true)}>{`Download ${which}`}</button>
            <button class="button quiet" onClick={() => chooseMatches(false)}>{`Skip ${which}`}</button>
          </div>
        )}
      </header>
      <ul class="rows" aria-label="Files">
        {listing.rows.map(file => (
          <FileRow
            key={file.index}
            infoHash={infoHash}
            file={file}
            progress={progressOf(file)}
            position={positions.get(file.index)}
            isPlaying={file === playing}
          />
        ))}
      </ul>
      <Pager listing={listing} />
    </section>
  )
}
