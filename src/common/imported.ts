/** What another client knew of a torrent. @internal */
export interface Imported {
  /** As `Date.now` counts. */
  addedAt?: number
  downloaded?: number
  uploaded?: number
  /** One for each file. They stand above `select`. */
  priorities?: readonly number[]
  /** Each path starts from `dir`, and has `/` between its parts. */
  renamed?: readonly { index: number; path: string }[]
}

/** All that it takes to go on with another client's torrent. @internal */
export interface ImportedTorrent extends Imported {
  /** A magnet link, or a .torrent's bytes. */
  source: string | Uint8Array
  dir: string
  paused?: boolean
  labels?: readonly string[]
  title?: string
}
