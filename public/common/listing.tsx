import type { VNode } from 'preact'
import { useMemo, useRef, useState } from 'preact/hooks'
import { Finder } from './finder.js'
import { focusOn } from './focus.js'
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

/** What is looked for, and the page of the matches that is on view, from 0. */
export interface Place {
  query: string
  page: number
}

/** A list that is searched by words and shown a page at a time. It opens on the page that holds `startAt`. */
export function useListing<Item>(items: readonly Item[], textOf: (item: Item) => string, startAt = 0): Listing<Item> {
  const [place, setPlace] = useState({ query: '', page: Math.floor(startAt / PAGE_SIZE) })
  return useListingAt(items, textOf, place, setPlace)
}

/** The same, for a caller that keeps the place. */
export function useListingAt<Item>(
  items: readonly Item[],
  textOf: (item: Item) => string,
  { query, page }: Place,
  setPlace: (place: Place) => void
): Listing<Item> {
  const [finder] = useState(() => new Finder())
  const matches = useMemo(() => finder.find(items, textOf, query), [items, query])
  const first = Math.max(0, Math.min(page, Math.ceil(matches.length / PAGE_SIZE) - 1)) * PAGE_SIZE

  return {
    isSearchable: items.length >= SEARCHABLE_FROM || query !== '',
    query,
    search: query => setPlace({ query, page: 0 }),
    matches,
    first,
    rows: matches.slice(first, first + PAGE_SIZE),
    turnTo: row => setPlace({ query, page: Math.floor(row / PAGE_SIZE) })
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

/** It stands just after the rows. */
export function Pager({ listing: { matches, first, rows, turnTo } }: { listing: Listing<unknown> }): VNode | null {
  const pager = useRef<HTMLDivElement>(null)
  if (matches.length === 0) {
    return (
      <p class="pager" role="status">
        Nothing matches.
      </p>
    )
  }
  if (matches.length <= PAGE_SIZE) return null
  const last = first + rows.length

  function turn(row: number): void {
    turnTo(row)
    const list = pager.current?.previousElementSibling
    list?.parentElement?.scrollIntoView()
    list?.scrollTo(0, 0)
    focusOn(list, { preventScroll: true })
  }

  return (
    <div ref={pager} class="pager">
      <IconButton icon="back" label="Previous page" disabled={first === 0} onClick={() => turn(first - 1)} />
      <span role="status">{`${formatNumber(first + 1)}–${formatNumber(last)} of ${formatNumber(matches.length)}`}</span>
      <IconButton icon="forward" label="Next page" disabled={last === matches.length} onClick={() => turn(last)} />
    </div>
  )
}
