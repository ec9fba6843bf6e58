import type { Request, Response } from 'express'
import { isLocalHost } from '../../net/local-hosts.js'
import { basicPassword } from '../../http/access/access.js'
import { AddressSet, Hosts, outerRoot } from '../../http/access/hosts.js'
import { admitEveryOrigin, answerEveryPreflight, wantsPage } from '../../http/access/origins.js'
import { Secret } from '../../http/access/secret.js'
import { HttpError } from '../../http/errors.js'

/**
 * A `user` has signed in. A `guest` has not, and may add torrents that stay away from local addresses. A `player` may
 * only play a torrent that it names: apps pass their links to players without the password.
 */
export type Role = 'user' | 'guest' | 'player'

/** An `app` is a user or a guest. Where a `player` may call, it gets only a shown torrent's files. */
export type Rule = 'app' | 'player' | 'anyone'

export interface CallersOptions {
  host: string
  /** With one there are no guests. */
  password: string | undefined
  /** The server's, which serves as a password too. */
  token: string | undefined
  allowedHosts: readonly string[]
  trustProxy: readonly string[]
}

/** Tells who is asking. */
export class Callers {
  readonly hosts: Hosts
  readonly #secrets: readonly Secret[]
  readonly #takesGuests: boolean
  readonly #proxies: AddressSet

  constructor({ host, password, token, allowedHosts, trustProxy }: CallersOptions) {
    this.#secrets = [password, token].flatMap(text => (text === undefined ? [] : new Secret(text)))
    this.#takesGuests = password === undefined
    this.hosts = new Hosts([host, ...allowedHosts])
    this.#proxies = new AddressSet(trustProxy)
  }

  /** Throws to refuse. Gives nothing if it has answered itself. */
  admit(request: Request, response: Response, rule: Rule): Role | undefined {
    admitEveryOrigin(response)
    if (!this.#isViaProxy(request)) this.hosts.assertAnswersTo(request, true)
    if (answerEveryPreflight(request, response)) return undefined
    const role = this.#roleOf(request)
    if (rule === 'app') requireApp({ request, response, role })
    return role
  }

  /** As this caller reaches the port. It ends in a slash. */
  rootFor(request: Request): string {
    return outerRoot(request, this.#isViaProxy(request)).href
  }

  #roleOf(request: Request): Role {
    const password = basicPassword(request)
    if (this.#secrets.some(secret => secret.is(password))) return 'user'
    const { remoteAddress } = request.socket
    const isLocal = remoteAddress !== undefined && isLocalHost(remoteAddress) && !this.#isViaProxy(request)
    return this.#takesGuests && isLocal ? 'guest' : 'player'
  }

  #isViaProxy(request: Request): boolean {
    return this.#proxies.has(request.socket.remoteAddress)
  }
}

/** Asks a caller who is neither a user nor a guest to sign in. */
export function requireApp({ request, response, role }: { request: Request; response: Response; role: Role }): void {
  if (role !== 'player') return
  // A browser that had prompted for the password would go on to send it with other pages' forms.
  if (!wantsPage(request)) response.set('WWW-Authenticate', 'Basic realm="playhead", charset="UTF-8"')
  const message = "Sign in: give the app any user name, with --torrserver-password or playhead's token as the password."
  throw new HttpError(401, 'UNAUTHORISED', message)
}
