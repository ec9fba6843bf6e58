/** What people and their apps have noted about a torrent. None of it changes what is fetched. */
export interface Annotations {
  labels: readonly string[]
  /** To show in the place of the torrent's name. */
  title?: string
  /** The URL of a picture. playhead never fetches it. */
  poster?: string
  /** Whatever an app wants to keep with the torrent. */
  appData?: string
}

export const MOST_LABELS = 32
/** In UTF-16 code units. A poster may be a `data:` URL. */
export const LONGEST = { label: 100, title: 1000, poster: 256 * 1024, appData: 256 * 1024 } as const
