import { withoutTags } from './file-names.js'
import { spelledNumber } from './numerals.js'

export interface SeasonMark {
  season: number
  /** Where it stands in the name. */
  start: number
  end: number
}

export const SPECIALS = 0
const FINAL_SEASON = 9999

// A word starts after anything but a letter or digit: `\b` would not see `_` as a gap, nor Cyrillic as letters.
export const WORD_START = String.raw`(?<![a-zа-я\d])`
export const WORD_END = String.raw`(?![a-zа-я\d])`

const SEASON = 'season|saison|staffel|temporada|stagione|seizoen|sezonul|sezona?|s[aäæe]song?|kausi|[eé]vad|сезон'
const ORDINAL_ENDING = 'st|nd|rd|th|[eè]me|[eè]re|[aoe°]|-?[ыои]?й|[.] '
const WORD = '[a-zа-яà-ÿё]+'

const MARKS = [
  // Before "Season 2", or "2nd Season 05" would be the fifth.
  String.raw`${WORD_START}(\d{1,2})(?:${ORDINAL_ENDING})[ ._-]*(?:${SEASON})${WORD_END}`,
  String.raw`${WORD_START}(first|second|third|[a-z]{3,6}th|final)[ ._-]+season${WORD_END}`,
  // "2 сезон 5 серия", but not "Show 2 сезон 3".
  String.raw`${WORD_START}(\d{1,2})[ ._]+(?:${SEASON})(?=[ ._,-]+\d+[ ._]+(?:сери|seri[yj]?a|b[oö]l[uü]m|r[eé]sz))`,
  String.raw`${WORD_START}(?:s|(?:${SEASON}|series|temp|tem|시즌|シーズン)[ ._-]*)(\d{1,2})${WORD_END}`,
  String.raw`${WORD_START}(\d{1,2})[ ._]*(?:${SEASON})${WORD_END}`,
  String.raw`第?\s?(\d{1,2})\s?[季期기]`,
  String.raw`${WORD_START}(?:${SEASON}|series)[ ._-]+(${WORD})${WORD_END}`,
  String.raw`${WORD_START}(${WORD})[ ._-]+(?:${SEASON})${WORD_END}`
].map(source => new RegExp(source, 'i'))

/** Every mark has one of these, and most names have none. */
const MAY_HAVE_MARK = new RegExp(String.raw`${WORD_START}s\d|${SEASON}|series|tem|시즌|シーズン|[季期기]`, 'i')

/** "Show OVA" and "Specials", but not "Show + OVA", which has the episodes too. */
const ENDS_AS_SPECIAL =
  /(?<![a-z]|(?:[+&,]|and|with)[ ._]{0,3})(?:ovas?|oavs?|oads?|sps?|specials?|omake|спецвыпуски?)[ ._-]*$/i

/** The season that the name of a file or folder gives. The name has been through `withDigits`. */
export function seasonMark(name: string): SeasonMark | undefined {
  if (!MAY_HAVE_MARK.test(name)) return undefined
  for (const pattern of MARKS) {
    const match = pattern.exec(name)
    const season = match?.[1] === undefined ? undefined : seasonNumber(match[1])
    if (match && season !== undefined) return { season, start: match.index, end: match.index + match[0].length }
  }
  return undefined
}

export function namesSpecials(name: string): boolean {
  return /ova|oa[vd]|sp|omake|спец/i.test(name) && ENDS_AS_SPECIAL.test(withoutTags(name))
}

function seasonNumber(word: string): number | undefined {
  if (/^\d/.test(word)) return Number(word)
  return /^final$/i.test(word) ? FINAL_SEASON : spelledNumber(word)
}
