import type { VNode } from 'preact'
import { useMemo, useState } from 'preact/hooks'
import { formatNumber } from './format.js'
import { IconButton } from './icon.js'
import './listing.css'

/** However long a list is, this many rows are drawn, and redrawn each second. */
const PAGE_SIZE = 50
/** A shorter list is taken in at a glance. */
const SEARCHABLE_FROM = 10

export interface Listing<Item> {
  isSearchable: boolean
  query: string
  search: (query: string) => void
  matches: readonly Item[]
  /** The place among the matches of the first row. */
  first: number
  rows: readonly Item[]
  turnTo: (first: number) => void
}

/** A list that is searched by words and shown a page at a time. It opens on the page that holds `startAt`. */
export function useListing<Item>(items: readonly Item[], textOf: (item: Item) => string, startAt = 0): Listing<Item> {
  const [{ query, place }, setView] = useState({ query: '', place: startAt })
  const matches = useMemo(() => {
    const words = query.toLowerCase().split(/\s+/)
    return items.filter(item => words.every(word => textOf(item).toLowerCase().includes(word)))
  }, [items, query])
  const first = Math.floor(Math.max(0, Math.min(place, matches.length - 1)) / PAGE_SIZE) * PAGE_SIZE

  return {
    isSearchable: items.length >= SEARCHABLE_FROM || query !== '',
    query,
    search: query => setView({ query, place: 0 }),
    matches,
    first,
    rows: matches.slice(first, first + PAGE_SIZE),
    turnTo: place => setView({ query, place })
  }
}

export function Search({ listing, label }: { listing: Listing<unknown>; label: string }): VNode | null {
  if (!listing.isSearchable) return null
  return (
    <input
      class="field search"
      type="search"
      aria-label={label}
      placeholder={label}
      value={listing.query}
      onInput={event => listing.search(event.currentTarget.value)}
    />
  )
}

export function Pager({ listing: { matches, first, rows, turnTo } }: { listing: Listing<unknown> }): VNode | null {
  if (matches.length === 0) return <p class="pager">Nothing matches.</p>
  if (matches.length <= PAGE_SIZE) return null
  const last = first + rows.length
  return (
    <div class="pager">
      <IconButton icon="back" label="Previous page" disabled={first === 0} onClick={() => turnTo(first - 1)} />
      <span role="status">{`${formatNumber(first + 1)}–${formatNumber(last)} of ${formatNumber(matches.length)}`}</span>
      <IconButton icon="forward" label="Next page" disabled={last === matches.length} onClick={() => turnTo(last)} />
    </div>
  )
}
