// Finds the link in what a person pasted or saved.
import { isWebUrl, linesOf, SeveralLinks } from '../common/links.js'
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

export function isMagnet(link: string): boolean {
  return /^magnet:/i.test(link)
}

/** Takes off the spaces and the pairs of quotes around some text. */
export function unwrap(text: string): string {
  let inner = text.trim()
  while (inner.length > 1 && CLOSERS[inner.charAt(0)] === inner.at(-1)) inner = inner.slice(1, -1).trim()
  return inner
}

/** The magnet link, URL or hash that has a line of the text to itself. Other lines are titles or notes. */
export function findLink(text: string): string | undefined {
  const linksIn = (lines: string[]): string[] => [...new Set(lines.flatMap(line => linkOn(line) ?? []))]
  // The quotes at its two ends may be a pair around all the lines, or belong to the first link and the last.
  const [asGiven, unwrapped] = [linksIn(linesOf(text)), linksIn(linesOf(unwrap(text)))]
  const links = asGiven.length >= unwrapped.length && asGiven.length > 1 ? asGiven : unwrapped
  if (links.length > 1) throw new SeveralLinks(links)
  return links[0]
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
