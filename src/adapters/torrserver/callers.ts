import type { Request, RequestHandler, Response } from 'express'
import { isLocalHost } from '../../net/local-hosts.js'
import { basicPassword } from '../../http/access/access.js'
import { AddressSet } from '../../http/access/addresses.js'
import { Hosts } from '../../http/access/hosts.js'
import { wantsPage } from '../../http/access/origins.js'
import { hostOf, outerRoot } from '../../http/access/outer-root.js'
import { Secret } from '../../http/access/secret.js'
import { HttpError } from '../../http/errors.js'

/** The apps are pages of any origin, or of none. Credentials are not allowed, so a browser adds none by itself. */
const HEADERS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Expose-Headers': 'Accept-Ranges, Content-Range',
  'Cache-Control': 'no-store',
  'Cross-Origin-Resource-Policy': 'cross-origin',
  'X-Content-Type-Options': 'nosniff'
}
const PREFLIGHT_HEADERS = {
  'Access-Control-Allow-Headers': 'Authorization, Content-Type, If-Range, Range, X-Requested-With',
  'Access-Control-Allow-Methods': 'GET, HEAD, POST',
  'Access-Control-Allow-Private-Network': 'true',
  'Access-Control-Max-Age': '600'
}

/**
 * A `user` has signed in. A `guest` has not, and may add torrents that stay away from local addresses. A `player` may
 * only play a torrent that it names: apps pass their links to players without the password.
 */
export type Role = 'user' | 'guest' | 'player'

export interface CallersOptions {
  host: string
  /** With one there are no guests. */
  password: string | undefined
  allowedHosts: readonly string[]
  trustProxy: readonly string[]
}

/** Tells who is asking. */
export class Callers {
  readonly #secrets: readonly Secret[]
  readonly #takesGuests: boolean
  readonly #hosts: Hosts
  readonly #proxies: AddressSet

  /** The server's token serves as a password too. */
  constructor({ host, password, allowedHosts, trustProxy }: CallersOptions, token: string | undefined) {
    this.#secrets = [password, token].flatMap(text => (text === undefined ? [] : new Secret(text)))
    this.#takesGuests = password === undefined
    this.#hosts = new Hosts([host, ...allowedHosts])
    this.#proxies = new AddressSet(trustProxy)
  }

  readonly guard: RequestHandler = (request, response, next) => {
    response.set(HEADERS)
    if (!this.#isViaProxy(request) && !this.#hosts.has(hostOf(request), true)) {
      throw new HttpError(403, 'FORBIDDEN', 'This server does not answer to that host name; add it with --allow-host.')
    }
    if (request.method === 'OPTIONS') response.set(PREFLIGHT_HEADERS).status(204).end()
    else next()
  }

  roleOf(request: Request): Role {
    const password = basicPassword(request)
    if (this.#secrets.some(secret => secret.is(password))) return 'user'
    const { remoteAddress } = request.socket
    const isLocal = remoteAddress !== undefined && isLocalHost(remoteAddress) && !this.#isViaProxy(request)
    return this.#takesGuests && isLocal ? 'guest' : 'player'
  }

  /** Asks a caller who is neither a user nor a guest to sign in. */
  requireApp(request: Request, response: Response): void {
    if (this.roleOf(request) !== 'player') return
    // A browser that had prompted for the password would go on to send it with other pages' forms.
    if (!wantsPage(request)) response.set('WWW-Authenticate', 'Basic realm="playhead", charset="UTF-8"')
    const message =
      "Sign in: give the app any user name, with --torrserver-password or playhead's token as the password."
    throw new HttpError(401, 'UNAUTHORISED', message)
  }

  /** As this caller reaches the port. It ends in a slash. */
  rootFor(request: Request): string {
    return outerRoot(request, this.#isViaProxy(request)).href
  }

  #isViaProxy(request: Request): boolean {
    return this.#proxies.has(request.socket.remoteAddress)
  }
}
