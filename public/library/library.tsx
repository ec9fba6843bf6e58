import type { VNode } from 'preact'
import type { TorrentSummary } from '../../src/http/api/types.js'
import { formatNumber } from '../common/format.js'
import { Pager, Search, useListing } from '../common/listing.js'
import { useTitle } from '../common/use-title.js'
import { ContinueWatching } from '../player/continue-watching.js'
import { CreateButton } from '../publish/create-dialog.js'
import { AddForm } from './add-form.js'
import { LabelFilter } from './labels.js'
import './library.css'
import { TorrentRow } from './torrent-row.js'
import { Welcome } from './welcome.js'

/** `torrents` has the oldest first. */
export function Library({ torrents, label }: { torrents: readonly TorrentSummary[]; label?: string }): VNode {
  const labelled = torrents.filter(torrent => label === undefined || torrent.labels.includes(label))
  const listing = useListing(labelled.toReversed(), torrent => torrent.name)
  useTitle()

  return (
    <div class={torrents.length === 0 ? 'library empty' : 'library'}>
      {torrents.length === 0 && <Welcome />}
      <ContinueWatching torrents={torrents} />
      <AddForm />
      <CreateButton />
      {torrents.length > 0 && (
        <section class="card">
          <header>
            <h1>
              Torrents <small>{formatNumber(torrents.length)}</small>
            </h1>
            <Search listing={listing} label="Find a torrent" />
          </header>
          <LabelFilter torrents={torrents} chosen={label} />
          <ul class="rows">
            {listing.rows.map(torrent => (
              <TorrentRow key={torrent.infoHash} torrent={torrent} />
            ))}
          </ul>
          <Pager listing={listing} />
        </section>
      )}
    </div>
  )
}
