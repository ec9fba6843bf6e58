import { splitPath } from './file-names.js'

export interface Episode {
  season: number
  episode: number
}

// A pattern starts after anything but a letter or digit: `\b` would not see `_` as a gap.
const WITH_SEASON = [
  /(?<![a-z\d])s(\d{1,4})[ ._-]*ep?[ ._]?(\d{1,4})(?!\d)/i,
  /(?<![a-z\d])(\d{1,2})x(?!26[45])(\d{2,3})(?![a-z\d])/i
]
const WITHOUT_SEASON = [
  /(?<![a-z\d])(?:e|(?:ep|[eé]pisode|episodio|folge)[ ._-]*)(\d{1,4})(?:v\d)?(?![a-z\d])/i,
  /第\s*(\d{1,4})\s*[話话集]/,
  // "Show - 07 [1080p]", but not "Film - 1999".
  /[ _]-[ _](?!(?:19|20)\d\d)(\d{1,4})(?:v\d)?(?=$|[ _[(]|\.(?!\d\b))/i
]
const SEASON = /(?<![a-z\d])(?:s|(?:season|series|saison|staffel|temporada)[ ._-]*)(\d{1,2})(?![a-z\d])/i
const LEADING_NUMBER = /^(\d{1,3})(?![a-z\d])/i

/** The season and episode that a path names, in the file's name or its folders. */
export function episodeOf(path: string): Episode | undefined {
  const { folders, stem } = splitPath(path)
  const marked = firstMatch(WITH_SEASON, stem)
  if (marked) return { season: Number(marked[1]), episode: Number(marked[2]) }

  const season = [...folders, stem].map(seasonOf).findLast(number => number !== undefined)
  const bare = firstMatch(WITHOUT_SEASON, stem) ?? (season === undefined ? undefined : LEADING_NUMBER.exec(stem))
  if (bare) return { season: season ?? 1, episode: Number(bare[1]) }

  // Scene releases give each episode a folder, and the file in it a name that says little.
  const folder = firstMatch(WITH_SEASON, folders.at(-1) ?? '')
  return folder && { season: Number(folder[1]), episode: Number(folder[2]) }
}

/** Season 0 holds the specials, which come last. */
export function compareEpisodes(a: Episode, b: Episode): number {
  return Number(a.season === 0) - Number(b.season === 0) || a.season - b.season || a.episode - b.episode
}

function seasonOf(name: string): number | undefined {
  if (/^specials?$/i.test(name)) return 0
  const match = SEASON.exec(name)
  return match ? Number(match[1]) : undefined
}

function firstMatch(patterns: readonly RegExp[], text: string): RegExpExecArray | undefined {
  for (const pattern of patterns) {
    const match = pattern.exec(text)
    if (match) return match
  }
  return undefined
}
