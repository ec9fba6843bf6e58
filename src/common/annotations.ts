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

export const MAX_LABELS = 32
/** In UTF-16 code units. A poster may be a `data:` URL. */
export const MAX_LENGTHS = { label: 100, title: 1000, poster: 256 * 1024, appData: 256 * 1024 } as const

export const LABEL_RULE = `1 to ${MAX_LENGTHS.label} characters, with no comma or control character`

/** Spaces around it do not count. People and programs write lists of labels with commas. */
export function isLabel(text: string): boolean {
  const label = text.trim()
  return label !== '' && label.length <= MAX_LENGTHS.label && !/[,\p{Cc}]/u.test(label)
}
