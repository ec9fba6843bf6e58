import chardet from 'chardet'

import { KiB } from '../../common/units.js'
import { decodeAs } from '../byte-source.js'
import { WRITING_SYSTEMS, type WritingSystem } from './writing-systems.js'

// chardet needs a few hundred letters to be sure, and a file of forced subtitles may have ten. So each likely
// reading is also checked for whether it spells words of its language, and chardet has one vote among several.

const SAMPLE_BYTES = 2 * KiB
const WEIGHTS = { spelling: 1, commonWords: 0.3, chardet: 0.3, namedLanguage: 0.5 }
/** The margin that a code page must win by, if few subtitles are in it or it reads almost any bytes as letters. */
const HANDICAPS = new Map(
  Object.entries({ 'windows-1252': 0, 'iso-8859-2': 0.15, 'koi8-r': 0.3, 'windows-1257': 0.15, 'windows-874': 0.2 })
)
const USUAL_HANDICAP = 0.05
/** chardet names the ISO code page while no byte tells it from the Windows one. */
const CHARDET_NAMES = new Map(
  Object.entries({
    'iso-8859-1': 'windows-1252',
    'iso-8859-2': 'windows-1250',
    'iso-8859-7': 'windows-1253',
    'iso-8859-8': 'windows-1255',
    'iso-8859-9': 'windows-1254'
  })
)

const PUNCTUATION = /[\u00a0–—‘’‚“”„…«»°♪\u3000-\u303f\uff01-\uff5e・]/
/** In another code page these are letters, so they fit only away from words. */
const SYMBOL = /[€£¥¢§©®×½№]/
const ASCII_LETTER = /[a-z]/i

/** The code page of subtitles that are not Unicode. `language` is a BCP 47 tag, and may be wrong. */
export function guessCodePage(bytes: Buffer, language?: string): string {
  const sample = sampleOf(bytes)
  const confidences = chardetConfidences(sample)
  const named = language?.split('-')[0] ?? ''
  let best = { encoding: 'windows-1252', score: -Infinity }
  for (const system of WRITING_SYSTEMS) {
    const { encoding } = system
    const text = decodeAs(sample, encoding)
    const score =
      WEIGHTS.spelling * spelling(text, system) +
      WEIGHTS.commonWords * commonWords(text, system) +
      WEIGHTS.chardet * (confidences.get(encoding) ?? 0) +
      WEIGHTS.namedLanguage * Number(system.languages.includes(named)) -
      (HANDICAPS.get(encoding) ?? USUAL_HANDICAP)
    if (score > best.score) best = { encoding, score }
  }
  return best.encoding
}

/** The first lines that are not plain ASCII, without the fields before an ASS event's text. */
function sampleOf(bytes: Buffer): Buffer {
  let sample = ''
  for (const [line] of bytes.toString('latin1').matchAll(/[^\r\n]+/g)) {
    if (/\P{ASCII}/u.test(line))
      sample += `${line.replace(/^Dialogue:(?:[ -+\--~]*,){9}/, '').replaceAll('\\N', ' ')}\n`
    if (sample.length >= SAMPLE_BYTES) break
  }
  return Buffer.from(sample.slice(0, SAMPLE_BYTES), 'latin1')
}

function chardetConfidences(sample: Buffer): Map<string, number> {
  // The most confident come first, so they are set last and win.
  const matches = chardet.analyse(sample).reverse()
  return new Map(
    matches.map(({ name, confidence }) => [
      CHARDET_NAMES.get(name.toLowerCase()) ?? name.toLowerCase(),
      confidence / 100
    ])
  )
}

/** From 1, if every character outside ASCII fits where it stands, down to about -1. */
function spelling(text: string, system: WritingSystem): number {
  const marks = Array.from(text.matchAll(/\P{ASCII}/gu), ({ 0: character, index }) =>
    fit(character, text[index - 1] ?? ' ', text[index + 1] ?? ' ', system)
  )
  const misplaced = system.never ? (text.toLowerCase().match(system.never)?.length ?? 0) : 0
  return (marks.reduce((sum, mark) => sum + mark, 0) - misplaced) / Math.max(1, marks.length)
}

function fit(character: string, before: string, after: string, { script, letters }: WritingSystem): number {
  if (PUNCTUATION.test(character)) {
    const splitsWord = script !== 'double-byte' && /\p{L}/u.test(before) && /\p{L}/u.test(after)
    return splitsWord && !'’…—–\u00a0'.includes(character) ? -1 : 0.8
  }
  if (SYMBOL.test(character)) return /\p{L}/u.test(before + after) ? -1 : 1
  const lower = character.toLowerCase()
  if (!letters.test(lower) && !letters.test(character)) return /\p{L}/u.test(character) ? -0.5 : -1
  const isCapitalInWord = lower !== character && /\p{Ll}/u.test(before)
  if (isCapitalInWord) return -1
  const touchesAscii = ASCII_LETTER.test(before) || ASCII_LETTER.test(after)
  if (script !== 'latin') return touchesAscii ? -0.5 : 1
  // Text in another script, decoded as Latin, consists almost entirely of accented letters.
  return !touchesAscii && /\p{L}/u.test(before + after) ? 0 : 1
}

/** From 0 to 1, which ordinary speech reaches. */
function commonWords(text: string, { script, common }: WritingSystem): number {
  const words = text.toLowerCase().match(script === 'double-byte' ? /\p{L}/gu : /\p{L}+/gu) ?? []
  const found = words.filter(word => common.includes(word)).length
  return Math.min(1, (5 * found) / Math.max(5, words.length))
}
