import { useMemo, useRef, useState } from 'preact/hooks'
import type { TorrentSummary } from '../../src/http/api/types.js'

export interface Choice {
  /** In the list's order. */
  torrents: readonly TorrentSummary[]
  has: (torrent: TorrentSummary) => boolean
  /** With `isRange`, also those between it and the last that was clicked. */
  toggle: (torrent: TorrentSummary, isRange: boolean) => void
  setAll: (isChosen: boolean) => void
}

/** The ticked torrents, on any page. One that a filter or the search hides does not count, so nothing is done to it unseen. */
export function useChoice(matches: readonly TorrentSummary[]): Choice {
  const [ticked, setTicked] = useState<ReadonlySet<string>>(new Set())
  const anchor = useRef<string | undefined>(undefined)
  const placeOf = (hash: string | undefined): number => matches.findIndex(({ infoHash }) => infoHash === hash)

  function toggle({ infoHash }: TorrentSummary, isRange: boolean): void {
    const to = placeOf(infoHash)
    const from = isRange && placeOf(anchor.current) >= 0 ? placeOf(anchor.current) : to
    const next = new Set(ticked)
    for (const torrent of matches.slice(Math.min(from, to), Math.max(from, to) + 1)) {
      if (ticked.has(infoHash)) next.delete(torrent.infoHash)
      else next.add(torrent.infoHash)
    }
    anchor.current = infoHash
    setTicked(next)
  }

  return {
    torrents: useMemo(() => matches.filter(({ infoHash }) => ticked.has(infoHash)), [matches, ticked]),
    has: ({ infoHash }) => ticked.has(infoHash),
    toggle,
    setAll: isChosen => setTicked(new Set(isChosen ? matches.map(({ infoHash }) => infoHash) : []))
  }
}
