// Old torrents spell names in the code page of the machine that made them, often without saying which.
import { isUtf8 } from 'node:buffer'
import { bytesOf, codePageNamed, decoderFor, likeliestCodePage, type NameDecoder, NON_ASCII } from './code-page.js'

const SAMPLE_BYTES = 2048
const MAX_TEXT_BYTES = 8192
const DOUBLE_BYTE = /^(gb|big5|euc-|shift_jis)/

/** One decoder for all of a torrent's names. `declared` is its `encoding` or `codepage`, which may be wrong. */
export function nameDecoder(names: readonly string[], declared?: string): NameDecoder {
  const foreign = names.filter(name => NON_ASCII.test(name))
  if (foreign.length === 0) return name => name
  const legacy = foreign.filter(name => !isUtf8(bytesOf(name)))
  const stated = declared === undefined ? undefined : codePageNamed(declared)

  if (legacy.length === 0)
    return stated && DOUBLE_BYTE.test(stated) && mayBeUtf8ByChance(foreign) ? decoderFor(stated) : decodeUtf8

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

/** A character or two of a double-byte code page can pass for UTF-8. A longer run, or one in a Latin word, is real. */
function mayBeUtf8ByChance(names: readonly string[]): boolean {
  return (
    names.length <= 2 &&
    names.every(name => /^[\0-\x7f]*(?<![a-zA-Z])([\xc2-\xdf].){1,2}(?![a-zA-Z])[\0-\x7f]*$/.test(name))
  )
}

function decodeUtf8(binary: string): string {
  return NON_ASCII.test(binary) ? bytesOf(binary).toString() : binary
}
