// Old torrents spell names in the code page of the machine that made them, often without saying which.
// chardet needs paragraphs, and a name is a few letters. So each candidate is priced instead: how many bits
// would it take to write these names in that language? The cheapest wins.
import { isUtf8 } from 'node:buffer'

/** Takes a binary string: one character for each byte. */
export type NameDecoder = (binary: string) => string

/** What a character costs, in bits, is that of the first pattern that matches it, or else RARE. */
type Prices = [pattern: RegExp, bits: number][]

const RARE = 20
const SAMPLE_BYTES = 2048
const MAX_TEXT_BYTES = 8192
const NON_ASCII = /[^\0-\x7f]/

/** Patterns match the two bytes of a character, since these code pages put their everyday characters together. */
const DOUBLE_BYTE: Record<string, Prices> = {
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
const SINGLE_BYTE: Record<string, Prices> = {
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
const KOREAN: Prices = [
  [/^[ᄀᄂᄃᄅᄆᄇᄉᄋᄌᄎ-ᄒ][ᅡᅢᅥ-ᅧᅩᅪᅮᅳᅵ][ᆨᆫᆯᆷᆸᆼ]?$/u, 10],
  [/^[ᄀ-ᄒ]/u, 15]
]

/** Letters that seldom meet within a word. */
const ODD_PAIR = /\p{Ll}(?=[^\P{Lu}A-Z])|[a-zA-Z](?=\p{sc=Cyrillic})|\p{sc=Cyrillic}(?=[a-zA-Z])/gu
const ACCENTED_RUN = /[À-ž](?=[À-ž]{2})/g

const WINDOWS_NUMBERS: Record<string, string> = { 932: 'shift_jis', 936: 'gbk', 949: 'euc-kr', 950: 'big5' }

/** One decoder for all of a torrent's names. `declared` is its `encoding` or `codepage`, which may be wrong. */
export function nameDecoder(names: readonly string[], declared?: string): NameDecoder {
  const foreign = names.filter(name => NON_ASCII.test(name))
  if (foreign.length === 0) return name => name
  const legacy = foreign.filter(name => !isUtf8(bytesOf(name)))
  const stated = declared === undefined ? undefined : codePageNamed(declared)

  // A short name in a double-byte code page can be valid UTF-8 by chance, but hardly with three-byte sequences.
  if (legacy.length === 0) {
    const byChance =
      stated !== undefined &&
      (stated in DOUBLE_BYTE || stated === 'euc-kr') &&
      !foreign.some(name => /[\xe0-\xf4]/.test(name))
    return byChance ? decoderFor(stated) : decodeUtf8
  }

  const sample = legacy.slice(0, 100).join('\n').slice(0, SAMPLE_BYTES)
  const decode = decoderFor(stated ?? likeliestCodePage(sample))
  const mostlyUtf8 = legacy.length * 2 <= foreign.length && stated === undefined
  return mostlyUtf8 ? name => (isUtf8(bytesOf(name)) ? decodeUtf8(name) : decode(name)) : decode
}

export function decodeText(binary: string, declared?: string): string {
  return nameDecoder([binary], declared)(binary)
}

/**
 * Cuts text far beyond any use, so that the work on it stays small. It keeps an extension, and splits no UTF-8
 * character.
 */
export function clip(binary: string): string {
  if (binary.length <= MAX_TEXT_BYTES) return binary
  const extension = /\.\w+$/.exec(binary.slice(-12))?.[0] ?? ''
  return binary.slice(0, MAX_TEXT_BYTES).replace(/[\xc0-\xff][\x80-\xbf]{0,3}$/, '') + extension
}

/** Undefined unless the bytes are UTF-8. */
export function strictUtf8(binary: string | undefined): string | undefined {
  return binary !== undefined && isUtf8(bytesOf(binary)) ? decodeUtf8(binary) : undefined
}

function decodeUtf8(binary: string): string {
  return NON_ASCII.test(binary) ? bytesOf(binary).toString() : binary
}

function bytesOf(binary: string): Buffer {
  return Buffer.from(binary, 'latin1')
}

/** Undefined for Unicode, and for a name that means nothing to TextDecoder. */
function codePageNamed(label: string): string | undefined {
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

function decoderFor(codePage: string): NameDecoder {
  const decoder = new TextDecoder(codePage)
  // Unless it is streaming, Node 20 decodes windows-1252 as Latin-1, which lacks the curly quotes.
  return name => (NON_ASCII.test(name) ? decoder.decode(bytesOf(name), { stream: true }) + decoder.decode() : name)
}

function likeliestCodePage(sample: string): string {
  const costs = [
    ...Object.entries(SINGLE_BYTE).map(([page, prices]) => ({ page, bits: singleByteCost(sample, page, prices) })),
    ...Object.entries(DOUBLE_BYTE).map(([page, prices]) => ({ page, bits: doubleByteCost(sample, page, prices) })),
    { page: 'euc-kr', bits: koreanCost(sample) }
  ]
  return costs.reduce((best, other) => (other.bits < best.bits ? other : best)).page
}

function singleByteCost(sample: string, codePage: string, prices: Prices): number {
  const text = decoderFor(codePage)(sample)
  const letters = text.toLowerCase().match(/[^\0-\x7f]/g) ?? []
  const capitals = count(text, /[^\P{Lu}A-Z]/gu)
  return cost(letters, prices) + 2 * capitals + 10 * (count(text, ODD_PAIR) + count(text, ACCENTED_RUN))
}

function doubleByteCost(sample: string, codePage: string, prices: Prices): number {
  const undecodable = count(decoderFor(codePage)(sample), /\ufffd/g)
  return cost(sample.match(/[\x80-\xff].?/gs) ?? [], prices) + 2 * RARE * undecodable
}

function koreanCost(sample: string): number {
  const syllables = decoderFor('euc-kr')(sample).match(/[^\0-\x7f]/g) ?? []
  return cost(
    syllables.map(syllable => syllable.normalize('NFD')),
    KOREAN
  )
}

function cost(characters: readonly string[], prices: Prices): number {
  return characters.reduce((sum, character) => sum + (prices.find(([set]) => set.test(character))?.[1] ?? RARE), 0)
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0
}
