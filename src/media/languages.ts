import { remembered } from './file-names.js'

/**
 * The languages that are looked for in file names: a tag, the English name, and what else subtitlers write. Knowing
 * all languages would turn too many plain words into one, and Intl takes 20 ms to load their names.
 */
const ROWS = `af Afrikaans, ar Arabic العربية, az Azerbaijani, be Belarusian, bg Bulgarian, bn Bengali, bs Bosnian,
  ca Catalan, cs Czech cz čeština cestina, cy Welsh, da Danish dansk, de German deutsch, el Greek ελληνικά, en English,
  es Spanish español espanol castellano latino, et Estonian, eu Basque, fa Persian farsi, fi Finnish suomi,
  fil Filipino tagalog, fr French français francais, ga Irish, gl Galician, he Hebrew, hi Hindi, hr Croatian hrvatski,
  hu Hungarian magyar, hy Armenian, id Indonesian, is Icelandic, it Italian italiano, ja Japanese jp jap 日本語,
  ka Georgian, kk Kazakh, km Khmer, kn Kannada, ko Korean 한국어, lt Lithuanian, lv Latvian, mk Macedonian,
  ml Malayalam, mn Mongolian, ms Malay, nb Bokmål bokmal, nl Dutch nederlands, nn Nynorsk, no Norwegian norsk,
  pl Polish polski, pt Portuguese português portugues, pt-BR Brazilian_Portuguese brazilian pob ptbr,
  ro Romanian română romana, ru Russian русский рус, si Sinhala, sk Slovak, sl Slovenian, sq Albanian, sr Serbian,
  sv Swedish svenska, sw Swahili, ta Tamil, te Telugu, th Thai, tr Turkish türkçe turkce, uk Ukrainian ua українська,
  ur Urdu, vi Vietnamese, zh Chinese cn 中文, zh-Hans Simplified_Chinese chs sc 简体 简体中文,
  zh-Hant Traditional_Chinese cht tc 繁體 繁体 繁體中文`
  .split(',')
  .map(row => row.trim().split(' '))

const NAMES = new Map(ROWS.map(([tag, name]) => [tag, name?.replace('_', ' ')]))
const TAGS = new Map(ROWS.flatMap(([tag, ...words]) => words.map(word => [word.toLowerCase(), tag])))

/** A BCP 47 tag for a language code of two or three letters. `und`, and what is no code, give undefined. */
export function languageTag(code: string): string | undefined {
  try {
    const [tag] = Intl.getCanonicalLocales(code)
    return tag === 'und' ? undefined : tag
  } catch {
    return undefined
  }
}

/** The language in English: "Brazilian Portuguese". */
export function languageName(tag: string): string {
  return NAMES.get(tag) ?? new Intl.DisplayNames('en', { type: 'language' }).of(tag) ?? tag
}

/** The language that the last fitting word names, as a code, in English or in itself: `de`, `ger`, `German`, `Deutsch`. */
export function languageIn(words: readonly string[]): string | undefined {
  const tags = words.map(languageOfWord)
  const last = tags.findLastIndex(tag => tag !== undefined)
  const [before, tag, region] = [tags[last - 1], tags[last], words[last + 1]]
  // In "en.hi", the second word means hearing impaired, not Hindi. In "fr-CA" and "Brazilian Portuguese" it adds nothing.
  if (before && (words[last]?.length === 2 || before.startsWith(`${tag ?? ''}-`))) return before
  const hasRegion = region !== undefined && /^(br|cn|tw|hk|us|gb|mx|419|hans|hant)$/.test(region)
  return tag && hasRegion ? (languageTag(`${tag}-${region}`) ?? tag) : tag
}

const languageOfWord = remembered((word): string | undefined => {
  const code = /^[a-z]{2,3}$/.test(word) ? languageTag(word) : undefined
  return NAMES.has(code) ? code : TAGS.get(word)
})

/** The first of those in the most wanted language. A wanted `pt-BR` takes `pt` if there is nothing nearer. */
export function mostWanted<T extends { language?: string | undefined }>(
  tracks: readonly T[],
  wanted: readonly string[]
): T | undefined {
  const tags = tracks.map(({ language = '' }) => tagOf(language) ?? '')
  for (const tag of wanted) {
    const found = tracks[tags.indexOf(tag)] ?? tracks[tags.map(baseOf).indexOf(baseOf(tag))]
    if (found) return found
  }
  return undefined
}

/** Players take `en`, `eng` and `English`. */
export function tagOf(word: string): string | undefined {
  return languageIn([word.toLowerCase()]) ?? languageTag(word)
}

export function baseOf(tag: string): string {
  return tag.replace(/-.*/, '')
}
