// Finds the link in what a person pasted or saved.
import { PlayheadError } from '../common/errors.js'
import { decodeText } from './text.js'
import { resemblesHash } from './info-hash.js'
import { percentDecode } from './magnet.js'

const CLOSERS: Record<string, string> = {
  '"': '"',
  "'": "'",
  '`': '`',
  '<': '>',
  '“': '”',
  '‘': '’',
  '„': '“',
  '«': '»'
}
/** Invisible characters that come with text copied from a web page or a chat. */
const INVISIBLE = /[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/g

export function isMagnet(link: string): boolean {
  return /^magnet:/i.test(link)
}

export function isWebUrl(link: string): boolean {
  return /^https?:\/\//i.test(link)
}

/** Takes off the spaces and the pairs of quotes around some text. */
export function unwrap(text: string): string {
  let inner = text.trim()
  while (inner.length > 1 && CLOSERS[inner.charAt(0)] === inner.at(-1)) inner = inner.slice(1, -1).trim()
  return inner
}

/** The magnet link, URL or hash that has a line of the text to itself. Other lines are titles or notes. */
export function findLink(text: string): string | undefined {
  const lines = unwrap(text.replace(INVISIBLE, '')).split(/[\r\n]+/)
  const [link, other] = new Set(lines.flatMap(line => linkOn(line) ?? []))
  if (other !== undefined) {
    throw new PlayheadError('INVALID_LINK', 'The text holds several links; give one at a time.')
  }
  return link
}

function linkOn(line: string): string | undefined {
  // Shortcut files of Windows (.url) and Linux (.desktop) have the link after this key.
  const text = unwrap(line.replace(/^URL=/, '')).replace(/^urn:btih:/i, '')
  if (/^magnet%3a/i.test(text)) return percentDecode(text)
  return isMagnet(text) || isWebUrl(text) || resemblesHash(text) ? text : undefined
}

/** Text as editors save it: UTF-8, a legacy code page, or UTF-16 with or without its mark. */
export function decodeTextFile(bytes: Uint8Array): string {
  const [first, second] = bytes
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
    return new TextDecoder('utf-16le').decode(bytes)
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder('utf-16be').decode(bytes)
  return decodeText(Buffer.from(bytes).toString('latin1'))
}

export function isWebPage(text: string): boolean {
  return /^\s*<(!doctype|!--|\?xml|html|head|body|meta|script|title|form|div|h1)/i.test(text)
}
