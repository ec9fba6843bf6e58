import type { VNode } from 'preact'
import { useMemo } from 'preact/hooks'
import type { TorrentSummary } from '../../src/http/api/types.js'
import { formatNumber } from '../common/format.js'
import { Pager, Search, useListingAt } from '../common/listing.js'
import { useTitle } from '../common/use-title.js'
import { ContinueWatching } from '../player/continue-watching.js'
import { CreateButton } from '../publish/create-dialog.js'
import { type ListView, replace } from '../route.js'
import { AddForm } from './add-form.js'
import { arrange, queuePlaces } from './arranging.js'
import { ChoiceBar } from './choice-bar.js'
import { Filters, Sorter } from './filters.js'
import { FreeSpace } from './free-space.js'
import './library.css'
import { TorrentRow } from './torrent-row.js'
import { useChoice } from './use-choice.js'
import { Welcome } from './welcome.js'

/** `byHash` has the oldest first. */
export function Library({ byHash, view }: { byHash: ReadonlyMap<string, TorrentSummary>; view: ListView }): VNode {
  const torrents = useMemo(() => [...byHash.values()], [byHash])
  useTitle()

  return (
    <div class={torrents.length === 0 ? 'library empty' : 'library'}>
      {torrents.length === 0 && <Welcome />}
      <ContinueWatching torrents={torrents} />
      <AddForm />
      <CreateButton />
      {torrents.length > 0 && <TorrentList torrents={torrents} view={view} />}
    </div>
  )
}

function TorrentList({ torrents, view }: { torrents: readonly TorrentSummary[]; view: ListView }): VNode {
  const { state, label, sort, reverse, search = '' } = view
  const arranged = useMemo(() => arrange(torrents, view), [torrents, state, label, sort, reverse])
  const places = useMemo(() => queuePlaces(torrents), [torrents])
  const listing = useListingAt(
    arranged,
    torrent => torrent.name,
    { query: search, page: (Number.parseInt(view.page ?? '') || 1) - 1 },
    ({ query, page }) => replace({ list: { ...view, search: query, page: page > 0 ? String(page + 1) : '' } })
  )
  const choice = useChoice(listing.matches)

  return (
    <section class="card torrent-list">
      <header>
        <h1>
          Torrents <small>{formatNumber(torrents.length)}</small>
        </h1>
        <FreeSpace />
        <Search listing={{ ...listing, isSearchable: torrents.length > 1 || search !== '' }} label="Find a torrent" />
      </header>
      <Filters torrents={torrents} view={view} />
      <ChoiceBar choice={choice} among={listing.matches.length}>
        <Sorter view={view} />
      </ChoiceBar>
      <ul class="rows" aria-label="Torrents">
        {listing.rows.map(torrent => (
          <TorrentRow key={torrent.infoHash} torrent={torrent} place={places.get(torrent.infoHash)} choice={choice} />
        ))}
      </ul>
      <Pager listing={listing} />
    </section>
  )
}
