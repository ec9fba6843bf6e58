import { wordsOf } from './file-names.js'

/** The languages that are looked for in file names. All of them would turn too many plain words into languages. */
const SUBTITLE_LANGUAGES = (
  'af ar az be bg bn bs ca cs cy da de el en eo es et eu fa fi fil fr ga gl he hi hr hu hy id is it ja ka kk km kn ko ' +
  'lt lv mk ml mn ms nb nl nn no pl pt ro ru si sk sl sq sr sv sw ta te th tr uk ur vi zh'
).split(' ')

/** What subtitlers write, where no standard has it. */
const CUSTOMARY: [string, string][] = [
  ['chs', 'zh-Hans'],
  ['cht', 'zh-Hant'],
  ['sc', 'zh-Hans'],
  ['tc', 'zh-Hant'],
  ['cn', 'zh'],
  ['jp', 'ja'],
  ['jap', 'ja'],
  ['cz', 'cs'],
  ['ua', 'uk'],
  ['pob', 'pt-BR'],
  ['ptbr', 'pt-BR'],
  ['brazilian', 'pt-BR'],
  ['farsi', 'fa']
]

let knownWords: Map<string, string> | undefined
let englishNames: Intl.DisplayNames | undefined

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
  englishNames ??= new Intl.DisplayNames('en', { type: 'language' })
  return englishNames.of(tag) ?? tag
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

function languageOfWord(word: string): string | undefined {
  const code = word.length === 2 || word.length === 3 ? languageTag(word) : undefined
  if (code && SUBTITLE_LANGUAGES.includes(code)) return code
  knownWords ??= new Map([...CUSTOMARY, ...SUBTITLE_LANGUAGES.flatMap(namesOf)])
  return knownWords.get(word)
}

function namesOf(tag: string): [string, string][] {
  const names = [languageName(tag), new Intl.DisplayNames(tag, { type: 'language' }).of(tag) ?? tag]
  return names.map(name => [wordsOf(name).join(''), tag])
}
