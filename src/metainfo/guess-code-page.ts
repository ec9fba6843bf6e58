// chardet needs paragraphs, and a name is a few letters. So each candidate is scored by the number
// of bits that it would take to encode the names in its language, and the lowest wins.
import { decoderFor } from './code-page.js'

/** What a character costs, in bits, is that of the first pattern that matches it, or else RARE. */
type Costs = [pattern: RegExp, bits: number][]

const RARE = 20

/** Patterns match the two bytes of a character, since these code pages put their everyday characters together. */
const DOUBLE_BYTE: Record<string, Costs> = {
  gbk: [
    [/[\xa1\xa3\xb0-\xd7][\xa1-\xfe]/, 12],
    [/[\xd8-\xf7][\xa1-\xfe]/, 17]
  ],
  big5: [
    [/[\xa1\xa4-\xc5]./s, 12.4],
    [/[\xc6-\xf9]./s, 18]
  ],
  shift_jis: [
    [/\x81[\x40-\x7a]|\x82[\x9f-\xf1]|\x83[\x40-\x96]/, 8],
    [/[\x88-\x97]./s, 12.5],
    [/[\x98-\xea]./s, 18]
  ]
}

/** Patterns match the decoded letter, in lower case. */
const SINGLE_BYTE: Record<string, Costs> = {
  'windows-1252': [
    [/[éáíóäöüèñçãàêåøß’–]/, 5],
    [/[ëïîôûùúâõæœìò‘“”—«»°¡¿©\xa0]/, 8]
  ],
  'windows-1250': [
    [/[áéíóýěščřžłąężśćńöüőű’–]/, 5.2],
    [/[ůúťďňźľäôăâîşţđ„“”]/, 8]
  ],
  'windows-1251': [
    [/[оеаинтсрвл]/, 4],
    [/[кмдпуяыьгзбчй]/, 5.5],
    [/[а-яёіїєґ№«»–—’]/, 8]
  ]
}

/** Korean shares its bytes with Chinese, so patterns match a syllable's parts: everyday ones use few of them. */
const KOREAN: Costs = [
  [/^[ᄀᄂᄃᄅᄆᄇᄉᄋᄌᄎ-ᄒ][ᅡᅢᅥ-ᅧᅩᅪᅮᅳᅵ][ᆨᆫᆯᆷᆸᆼ]?$/u, 10],
  [/^[ᄀ-ᄒ]/u, 15]
]

/** Letters that seldom meet within a word. */
const ODD_PAIR = /\p{Ll}(?=[^\P{Lu}A-Z])|[a-zA-Z](?=\p{sc=Cyrillic})|\p{sc=Cyrillic}(?=[a-zA-Z])/gu
const ACCENTED_RUN = /[À-ž](?=[À-ž]{2})/g

/** `sample` is a binary string. */
export function likeliestCodePage(sample: string): string {
  const costs = [
    ...Object.entries(SINGLE_BYTE).map(([page, costs]) => ({ page, bits: singleByteCost(sample, page, costs) })),
    ...Object.entries(DOUBLE_BYTE).map(([page, costs]) => ({ page, bits: doubleByteCost(sample, page, costs) })),
    { page: 'euc-kr', bits: koreanCost(sample) }
  ]
  return costs.reduce((best, other) => (other.bits < best.bits ? other : best)).page
}

function singleByteCost(sample: string, codePage: string, costs: Costs): number {
  const text = decoderFor(codePage)(sample)
  const letters = text.toLowerCase().match(/[^\0-\x7f]/g) ?? []
  const capitals = count(text, /[^\P{Lu}A-Z]/gu)
  return cost(letters, costs) + 2 * capitals + 10 * (count(text, ODD_PAIR) + count(text, ACCENTED_RUN))
}

function doubleByteCost(sample: string, codePage: string, costs: Costs): number {
  const undecodable = count(decoderFor(codePage)(sample), /\ufffd/g)
  return cost(sample.match(/[\x80-\xff].?/gs) ?? [], costs) + 2 * RARE * undecodable
}

function koreanCost(sample: string): number {
  const syllables = decoderFor('euc-kr')(sample).match(/[^\0-\x7f]/g) ?? []
  return cost(
    syllables.map(syllable => syllable.normalize('NFD')),
    KOREAN
  )
}

function cost(characters: readonly string[], costs: Costs): number {
  return characters.reduce((sum, character) => sum + (costs.find(([set]) => set.test(character))?.[1] ?? RARE), 0)
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0
}
