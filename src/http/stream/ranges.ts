import type { IncomingHttpHeaders } from 'node:http'
import rangeParser from 'range-parser'
import { LIMITS } from '../limits.js'

/** Both ends are inclusive. */
export interface Span {
  start: number
  end: number
}

/** What a request for a file is to get, by RFC 9110, sections 13.2.2 and 14. */
export type Answer = { status: 200 | 304 | 412 | 416 } | { status: 206; spans: Span[] }

export function chooseAnswer(method: string, headers: IncomingHttpHeaders, length: number, etag: string): Answer {
  const { range, 'if-match': ifMatch, 'if-none-match': ifNoneMatch, 'if-range': ifRange } = headers
  if (ifMatch !== undefined && !listsAny(ifMatch, ['*', etag])) return { status: 412 }
  if (ifNoneMatch !== undefined && listsAny(ifNoneMatch, ['*', etag, `W/${etag}`])) return { status: 304 }

  // Ranges are defined for GET alone. A date in If-Range never matches, since no Last-Modified is sent.
  if (method !== 'GET' || range === undefined || (ifRange !== undefined && ifRange !== etag)) return { status: 200 }
  return answerRange(range, length)
}

function answerRange(header: string, length: number): Answer {
  if (!/^bytes=/i.test(header)) return { status: 200 }
  // The end of an empty file is all of it, which no Content-Range can express.
  if (length === 0 && /[=,]\s*-0*[1-9]/.test(header)) return { status: 200 }

  const spans = rangeParser(length, withSuffixesClamped(header, length), { combine: true })
  if (spans === -1) return { status: 416 }
  if (spans === -2 || spans.length > LIMITS.ranges) return { status: 200 }
  return { status: 206, spans: [...spans] }
}

/** A suffix longer than the file means the whole file, but range-parser calls it unsatisfiable. */
function withSuffixesClamped(header: string, length: number): string {
  return header.replace(/([=,]\s*-)(\d+)/g, (_, lead: string, suffix: string) => {
    return `${lead}${Math.min(Number(suffix), length)}`
  })
}

function listsAny(header: string, wanted: readonly string[]): boolean {
  return header.split(',').some(tag => wanted.includes(tag.trim()))
}
