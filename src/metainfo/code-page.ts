/** Takes a binary string: one character for each byte. */
export type NameDecoder = (binary: string) => string

export const NON_ASCII = /[^\0-\x7f]/

const WINDOWS_NUMBERS: Record<string, string> = { 932: 'shift_jis', 936: 'gbk', 949: 'euc-kr', 950: 'big5' }

/** Undefined for Unicode, and for a name that means nothing to TextDecoder. */
export function codePageNamed(label: string): string | undefined {
  const number = /^(?:cp|ms|windows)?-?(\d+)$/i.exec(label.trim())?.[1]
  const labels = number === undefined ? [label] : [WINDOWS_NUMBERS[number] ?? `windows-${number}`, `cp${number}`]
  for (const candidate of labels) {
    try {
      const { encoding } = new TextDecoder(candidate)
      return encoding.startsWith('utf-') ? undefined : encoding
    } catch {
      continue
    }
  }
  return undefined
}

export function decoderFor(codePage: string): NameDecoder {
  const decoder = new TextDecoder(codePage)
  // Unless it is streaming, Node 20 decodes windows-1252 as Latin-1, which lacks the curly quotes.
  return name => (NON_ASCII.test(name) ? decoder.decode(bytesOf(name), { stream: true }) + decoder.decode() : name)
}

export function bytesOf(binary: string): Buffer {
  return Buffer.from(binary, 'latin1')
}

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

/**
 * `sample` is a binary string. chardet needs paragraphs, and a name is a few letters. So each candidate is scored by the
 * number of bits that it would take to encode the names in its language, and the lowest wins.
 */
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
