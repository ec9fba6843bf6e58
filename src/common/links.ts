// Tells apart the links in what a person pasted. The page uses it too.
import { PlayheadError } from './errors.js'

/** Invisible characters that come with text copied from a web page or a chat. */
const INVISIBLE = /[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/g
const QUOTES = '"\'`<>“”‘’„«»'
/** A whole hash, or enough of one to have been meant as such. */
const HASH = String.raw`(?:urn:btih:)?(?:[\da-f]{12,}|[a-z2-7]{24,})(?=$|magnet:|[\s,;|${QUOTES}])`
const WHOLE_HASH = String.raw`(?:urn:btih:)?(?:[\da-f]{40}|[\da-f]{64}|[a-z2-7]{32})(?![^\s,;|${QUOTES}])`
const MAGNET = String.raw`magnet(?::\/*\?|%3a%3f)`
const STARTS_WITH_LINK = new RegExp(String.raw`^(?:URL=)?[\s${QUOTES}]*(?:magnet(?::|%3a)|https?://|${HASH})`, 'i')
/** It has no lookbehind, which would stop the whole page in Safari before 16.4. */
const POSSIBLE_START = new RegExp(String.raw`${MAGNET}|https?://|([\s,;|${QUOTES}])${WHOLE_HASH}`, 'gi')
const GAP = new RegExp(String.raw`[\s,;|${QUOTES}]`)
/** A URL that is only a site's name, or that more fields follow, is part of a film's title. */
const IN_A_NAME = /^https?:\/\/[^\s/]*\/?(?:\s|$)|^(?:(?!magnet:).)*&(?:amp;)?(?:tr|xt|xl|xs|ws|so|x\.pe)[=.]/i

/** How much text on either side decides whether a link starts, which bounds the work on a long line. */
const CONTEXT_LENGTH = 500

/** For a caller that takes one torrent. One that can take several finds them in `links`. */
export class SeveralLinks extends PlayheadError {
  readonly links: readonly string[]

  constructor(links: readonly string[]) {
    super('INVALID_LINK', 'The text holds several links; give one at a time.')
    this.links = links
  }
}

export function isWebUrl(link: string): boolean {
  return /^https?:\/\//i.test(link)
}

/** The lines of a text, where links that share a line have one each. */
export function linesOf(text: string): string[] {
  return text
    .replace(INVISIBLE, '')
    .split(/[\r\n]+/)
    .flatMap(line => splitLine(line.trim()))
    .flatMap(splitNote)
}

/** Each link in a text, once. Other lines are titles or notes. */
export function splitLinks(text: string): string[] {
  return [...new Set(linesOf(text).filter(isLink))]
}

export function isLink(line: string): boolean {
  return STARTS_WITH_LINK.test(line)
}

/** Of a magnet's fields only the name has spaces, so words after any other are a note of their own. */
function splitNote(line: string): string[] {
  if (!/^magnet:/i.test(line)) return [line]
  const lastField = Math.max(line.lastIndexOf('&'), line.indexOf('?')) + 1
  const [field] = /^(?:amp;)*(?:tr|xt|xl|so|x\.pe)(?:\.\d+)?=\S*[^\s,](?=\s+\S)/i.exec(line.slice(lastField)) ?? []
  const end = lastField + (field?.length ?? Infinity)
  return end < line.length ? [line.slice(0, end), line.slice(end).trim()] : [line]
}

function splitLine(line: string): string[] {
  const first = STARTS_WITH_LINK.exec(line)
  if (!first) return [line]
  const links: string[] = []
  let start = 0
  let scheme = first[0]
  for (const { index: matchedAt, 0: found, 1: gap = '' } of line.matchAll(POSSIBLE_START)) {
    const index = matchedAt + gap.length
    const before = line.slice(Math.max(start, index - CONTEXT_LENGTH), index)
    if (index < first[0].length || !startsAnother(scheme, before, line.slice(index, index + CONTEXT_LENGTH))) continue
    links.push(line.slice(start, index))
    start = index
    scheme = found
  }
  return links.length === 0 ? [line] : [...links, line.slice(start)].map(trimGaps)
}

/** A link may hold another: a magnet its trackers' URLs, and a URL the magnet that it leads to. */
function startsAnother(scheme: string, before: string, rest: string): boolean {
  if (/^magnet/i.test(rest) && !/http/i.test(scheme)) return true
  const link = trimGaps(before)
  if (link.endsWith('=') || link.endsWith('&')) return false
  const isSeparate = /\s/.test(before.slice(before.indexOf(link) + link.length))
  if (!/magnet/i.test(scheme)) {
    return GAP.test(before.slice(-1)) ? isSeparate || !link.includes('?') : /\.torrent$/i.test(link)
  }
  // Only a space counts here, since some sites list a magnet's trackers with commas between them.
  const inName = /^(?:amp;)*dn=/i.test(link.slice(link.lastIndexOf('&') + 1))
  return isSeparate && !(inName && IN_A_NAME.test(rest))
}

function trimGaps(text: string): string {
  let [start, end] = [0, text.length]
  while (start < end && GAP.test(text.charAt(start))) start++
  while (start < end && GAP.test(text.charAt(end - 1))) end--
  return text.slice(start, end)
}
