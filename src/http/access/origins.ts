import type { Request, Response } from 'express'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { HttpError } from '../errors.js'

/** Apps are pages of any origin, or of none. Credentials are not allowed, so a browser adds none by itself. */
const OPEN_HEADERS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Expose-Headers': 'Accept-Ranges, Content-Range',
  'Cache-Control': 'no-store',
  'Cross-Origin-Resource-Policy': 'cross-origin',
  'X-Content-Type-Options': 'nosniff'
}
const OPEN_PREFLIGHT_HEADERS = {
  'Access-Control-Allow-Headers': 'Authorization, Content-Type, If-Range, Range, X-Requested-With',
  'Access-Control-Allow-Methods': 'GET, HEAD, POST',
  'Access-Control-Allow-Private-Network': 'true',
  'Access-Control-Max-Age': '600'
}

/** Keeps other web pages out, but for those that were named. */
export class Origins {
  readonly #allowed: ReadonlySet<string>

  constructor(allowed: readonly string[]) {
    this.#allowed = new Set(allowed.map(parseOrigin))
  }

  /** Throws for a request that another page made, unless that page is allowed: it then gets CORS headers. */
  admit(request: Request, response: Response, ownOrigin: string): void {
    if (this.#allowed.size > 0) response.vary('Origin')
    const sender = foreignSender(request, ownOrigin)
    if (sender === undefined) return

    if (this.#allowed.has(sender) || this.#allowed.has('*')) {
      response.set({
        'Access-Control-Allow-Origin': this.#allowed.has(sender) ? sender : '*',
        'Access-Control-Expose-Headers':
          'Accept-Ranges, Content-Disposition, Content-Range, ETag, Location, Playhead-Kept, Retry-After, X-Transmission-Session-Id',
        'Cross-Origin-Resource-Policy': 'cross-origin'
      })
    } else if (!followsLinkToPage(request)) {
      throw new HttpError(403, 'FORBIDDEN', 'Another web page sent this request; allow its origin with --cors.')
    }
  }
}

/** A preflight carries no credentials, so it is answered before they are asked for. */
export function answerPreflight(request: Request, response: Response): boolean {
  if (request.method !== 'OPTIONS' || !response.hasHeader('Access-Control-Allow-Origin')) return false
  response.set({
    'Access-Control-Allow-Methods': 'GET, HEAD, POST, PATCH, DELETE',
    'Access-Control-Allow-Headers':
      'Authorization, Content-Type, If-Match, If-None-Match, If-Range, Range, X-Transmission-Session-Id',
    'Access-Control-Max-Age': '600'
  })
  response.status(204).end()
  return true
}

/** For the ports of apps, which limit what a caller can do instead. */
export function admitEveryOrigin(response: Response): void {
  response.set(OPEN_HEADERS)
}

export function answerEveryPreflight(request: Request, response: Response): boolean {
  if (request.method !== 'OPTIONS') return false
  response.set(OPEN_PREFLIGHT_HEADERS).status(204).end()
  return true
}

/** A player may well accept anything, so only text/html by name counts. */
export function wantsPage(request: Request): boolean {
  return request.accepts().some(type => type.toLowerCase() === 'text/html')
}

/** The origin of the other page that made this request, or 'null' if it hides that. */
function foreignSender(request: Request, ownOrigin: string): string | undefined {
  const { origin, referer } = request.headers
  if (origin !== undefined) return origin === ownOrigin ? undefined : origin

  // <video>, <img> and links send no Origin. Browsers send Sec-Fetch-Site to loopback and over HTTPS.
  const site = request.get('Sec-Fetch-Site')
  const referrer = referer !== undefined && URL.canParse(referer) ? new URL(referer).origin : undefined
  if (site === undefined) return referrer === ownOrigin ? undefined : referrer
  return site === 'same-origin' || site === 'none' ? undefined : (referrer ?? 'null')
}

/** Opening the page changes nothing, and shows nothing to the page that links to it. */
function followsLinkToPage(request: Request): boolean {
  const destination = request.get('Sec-Fetch-Dest') ?? 'document'
  const isLink = request.method === 'GET' && request.headers.origin === undefined && destination === 'document'
  return isLink && /^\/(watch-only\/\w+)?$/.test(request.path) && wantsPage(request)
}

function parseOrigin(text: string): string {
  if (text === '*') return text
  if (/^[a-z][a-z\d+.-]*:\/\/[^/?#@]+\/?$/i.test(text) && URL.canParse(text)) {
    const { protocol, host } = new URL(text)
    return `${protocol}//${host}`
  }
  throw new PlayheadError(
    'INVALID_ARGUMENT',
    `"${printable(text)}" is not an origin; write it like https://example.com, with no path.`
  )
}
