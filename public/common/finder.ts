// Finds names as a person means them, whatever their accents, punctuation and way of numbering.

/** Unicode does not take these apart into a letter and a mark. */
const PLAIN: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', đ: 'd', ð: 'd', ł: 'l', ı: 'i', þ: 'th' }

const NUMBER_WORDS = [
  ...['zero', 'one', 'two|ii', 'three|iii', 'four|iv', 'five', 'six|vi', 'seven|vii', 'eight|viii', 'nine|ix'],
  ...['ten', 'eleven', 'twelve', 'thirteen']
].map(words => words.split('|'))

const SEASON = 'seasons?|series|saison|staffel|temporada|stagione|seizoen|сезон'
const NUMBER = String.raw`\d{1,2}(?!\d)|(?:${NUMBER_WORDS.flat().join('|')})\b`
/** "2nd Season", "Season 2", "Seasons 1-3", "S02", "S01-S03" and "2x05". */
const SEASONS = new RegExp(
  String.raw`(?:^|[ -])(?:(\d{1,2})(?:st|nd|rd|th) season|(?:s(?=\d)|(?:${SEASON})[ -]?)(${NUMBER})` +
    String.raw`(?:(?:-s?| - s| to s?)(\d{1,2})(?=$|[ -]))?|(\d{1,2})(?=x(?!26[45])\d\d\d?(?!\d)))`,
  'g'
)
/** It is looked for once the seasons have been taken out, which leaves "e05" of "S02E05", and "x05" of "2x05". */
const EPISODES = /(?:^|[ -])(?:e|x(?!26[45])|(?:ep|episode)[ -]?)(\d{1,4})(?:(?:-?e|-)(\d{1,3}))?(?!\d)/g

type Range = [first: number, last: number]

/** It keeps the names that it has read, since a list is searched anew at each key and each second. */
export class Finder {
  readonly #folded = new Map<string, string>()

  /** A number is matched whole, or failing that as the start of a longer one, which may be still being typed. */
  find<Item>(items: readonly Item[], textOf: (item: Item) => string, query: string): readonly Item[] {
    if (query.trim() === '') return items
    const { seasons, episodes, rest } = numbering(fold(query))
    const words = rest.match(/\d+|[^\d /-]+/g) ?? []
    if (words.length + seasons.length + episodes.length === 0)
      return items.filter(item => textOf(item).includes(query.trim()))

    const matching = (isWhole: boolean): Item[] => {
      const patterns = words.filter(word => word !== 'and' || words.length === 1).map(word => patternOf(word, isWhole))
      return items.filter(item => {
        const text = this.#fold(textOf(item))
        return patterns.every(pattern => pattern.test(text)) && isNumbered(text, seasons, episodes)
      })
    }
    const matches = matching(true)
    return matches.length > 0 || !/\d/.test(rest) ? matches : matching(false)
  }

  #fold(text: string): string {
    let folded = this.#folded.get(text)
    if (folded === undefined) this.#folded.set(text, (folded = fold(text)))
    return folded
  }
}

/** Plain small letters and digits, with a space, a hyphen or a slash between words. */
function fold(text: string): string {
  return text
    .replace(/['’‘`´ʼ]/g, '')
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, '')
    .normalize('NFC')
    .replace(/[ßæœøđðłıþ]/g, letter => PLAIN[letter] ?? letter)
    .replace(/[^\p{L}\p{M}\p{N}/-]+/gu, ' ')
}

function patternOf(word: string, isWhole: boolean): RegExp {
  const number = numberOf(word)
  const spelled = NUMBER_WORDS[number]?.map(each => String.raw`|\b${each}\b`).join('') ?? ''
  const digits = (text: string): string => String.raw`(?:^|\D)0*${text}${isWhole ? String.raw`(?!\d)` : ''}${spelled}`
  if (/^\d/.test(word)) return new RegExp(digits(word.replace(/^0+(?=\d)/, '')))
  // From the start of a word it may run over gaps, as "spiderman" does. Elsewhere a letter or two would match anything.
  const fromStart = `(?:^|[^a-z])${Array.from(word).join('[ -]?')}`
  if (spelled) return new RegExp(`${fromStart}|${digits(String(number))}`)
  return new RegExp(/^[a-z]{1,2}$/.test(word) ? fromStart : `${fromStart}|${word}`)
}

/** Negative if it is none. */
function numberOf(word: string): number {
  return /^\d/.test(word) ? Number(word) : NUMBER_WORDS.findIndex(words => words.includes(word))
}

function numbering(text: string): { seasons: Range[]; episodes: Range[]; rest: string } {
  const seasons: Range[] = []
  const episodes: Range[] = []
  const take = (ranges: Range[], first = '', last = first): string => {
    ranges.push([numberOf(first), Math.max(numberOf(first), numberOf(last))])
    return ' '
  }
  const rest = text
    .replace(SEASONS, (_, ordinal?: string, first?: string, last?: string, beforeX?: string) =>
      take(seasons, ordinal ?? first ?? beforeX, last)
    )
    .replace(EPISODES, (_, first: string, last?: string) => take(episodes, first, last))
  return { seasons, episodes, rest }
}

/** In a path the innermost name counts: "Seasons 1-3/Season 1" is not of the second. */
function isNumbered(text: string, seasons: readonly Range[], episodes: readonly Range[]): boolean {
  if (seasons.length + episodes.length === 0) return true
  const names = text.split('/').map(numbering)
  const ownSeasons = names.findLast(name => name.seasons.length > 0)?.seasons ?? []
  // Without a mark, as in "Show - 05", any number may be the episode's.
  const ownEpisodes =
    names.findLast(name => name.episodes.length > 0)?.episodes ??
    (names.at(-1)?.rest.match(/\b\d+\b/g) ?? []).map((digits): Range => [Number(digits), Number(digits)])
  return overlap(seasons, ownSeasons) && overlap(episodes, ownEpisodes)
}

function overlap(wanted: readonly Range[], own: readonly Range[]): boolean {
  return wanted.length === 0 || wanted.some(([from, to]) => own.some(([first, last]) => first <= to && from <= last))
}
