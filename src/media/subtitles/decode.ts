import { isUtf8 } from 'node:buffer'

import { PlayheadError } from '../../common/errors.js'
import { KiB } from '../../common/units.js'
import { asBuffer, decodeAs } from '../byte-source.js'

const BYTE_ORDER_MARKS = Object.entries({ efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' })
/** VobSub is an MPEG program stream, which begins with a pack header. */
const VOBSUB_START = '000001ba'

/** A subtitle file as text, with `\n` for every kind of line end. `language` helps with a short file in a code page. */
export async function decodeSubtitles(file: Uint8Array, language?: string): Promise<string> {
  const bytes = asBuffer(file)
  if (bytes.toString('hex', 0, 4) === VOBSUB_START) {
    throw new PlayheadError(
      'UNSUPPORTED',
      'These subtitles are VobSub, which is pictures; choose a file of text, such as SRT.'
    )
  }
  const text =
    fromUtf32(bytes) ??
    decodeAs(bytes, unicodeForm(bytes) ?? (await import('./code-page.js')).guessCodePage(bytes, language))
  return (
    text
      // Converting line ends twice gives CR CR LF.
      .replace(/\r{1,2}\n|\r/g, '\n')
      // Joined files keep their marks in the middle, and old editors pad with zeros or end with Ctrl-Z.
      .replace(/(?![\t\n])[\p{Cc}\ufeff]/gu, '')
  )
}

/** `TextDecoder` does not know it. */
function fromUtf32(bytes: Buffer): string | undefined {
  const mark = bytes.toString('hex', 0, 4)
  if (mark !== 'fffe0000' && mark !== '0000feff') return undefined
  let text = ''
  for (let at = 4; at + 4 <= bytes.length; at += 4) {
    const code = mark === 'fffe0000' ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at)
    text += String.fromCodePoint(code > 0x10ffff ? 0xfffd : code)
  }
  return text
}

function unicodeForm(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 3)
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))
  return marked?.[1] ?? unmarkedUtf16(bytes) ?? (isUtf8(bytes) || isDamagedUtf8(bytes) ? 'utf-8' : undefined)
}

/** Every format has times or frame numbers in ASCII, and in UTF-16 a zero is on one side of each character. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const time = /\d\0(?::\0\d\0\d|\}\0\{|\]\0\[|\d\0[> "]\0)/.exec(bytes.toString('latin1', 0, 64 * KiB))
  if (!time) return undefined
  return time.index % 2 === 0 ? 'utf-16le' : 'utf-16be'
}

/** A few bad bytes, from a cut or a pasted line, do not make it another encoding. */
function isDamagedUtf8(bytes: Buffer): boolean {
  const text = bytes.toString('utf8', 0, 256 * KiB)
  const bad = text.match(/\ufffd/g)?.length ?? 0
  const good = text.match(/[^\p{ASCII}\ufffd]/gu)?.length ?? 0
  return good > bad * 4
}
