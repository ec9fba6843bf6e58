import type { IncomingMessage } from 'node:http'
import type { Request, RequestHandler, Response } from 'express'
import { PlayheadError } from '../../common/errors.js'
import { HttpError } from '../errors.js'
import { createLinks } from '../links.js'
import type { Links, ServerOptions } from '../types.js'
import { AddressSet, isLoopback } from './addresses.js'
import { Hosts } from './hosts.js'
import { answerPreflight, Origins, wantsPage } from './origins.js'
import { hostOf, outerRoot } from './outer-root.js'
import { Secret } from './secret.js'
import { isSignedIn, signIn, tokenInForm } from './sign-in.js'
import { checkToken, obtainToken } from './token.js'

const DEFAULT_HEADERS = {
  'Cache-Control': 'no-store',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'DENY'
}

/** The routes that a key opens: those that name a torrent, and those that mean the main one. */
const TORRENT_ROUTE = /^\/(?:stream|playlist|subtitles|hls)\/([\da-fA-F]{40})(?:\/|\.m3u$)/
const MAIN_ROUTE = /^\/(?:\d*|\.m3u|\.json)$/
/** Transmission's clients know only Basic authentication. */
const RPC_ROUTE = /^\/transmission\/rpc\/?$/

/** Decides who may ask for what. Every request passes `guard` before any route sees it. */
export class Access {
  readonly #options: ServerOptions
  readonly #hosts: Hosts
  readonly #origins: Origins
  readonly #proxies: AddressSet
  readonly #roots = new WeakMap<IncomingMessage, URL>()
  readonly #mainHashes: () => Promise<string[]>
  #secret: Secret | undefined

  constructor(options: ServerOptions, mainHashes: () => Promise<string[]>) {
    const { token, allowedHosts = [], cors = [], trustProxy = [] } = options
    this.#options = options
    this.#mainHashes = mainHashes
    this.#hosts = new Hosts(allowedHosts)
    this.#origins = new Origins(cors)
    this.#proxies = new AddressSet(trustProxy)
    if (typeof token === 'string') this.#secret = new Secret(checkToken(token))
    // A proxy brings other machines' requests, though they arrive from this one.
    if (token === undefined && trustProxy.length > 0) this.#requireToken()
  }

  get token(): string | undefined {
    return this.#secret?.reveal()
  }

  listeningOn(host: string, address: string): void {
    if (host !== address) this.#hosts.allow(host)
    if (isLoopback(address)) return
    if (this.#options.token === false) {
      throw new PlayheadError('INVALID_ARGUMENT', 'Beyond loopback a token is needed; allow one, or use 127.0.0.1.')
    }
    this.#requireToken()
  }

  links(root: string): Links {
    return createLinks(root, infoHash => this.#secret?.sign(keySubject(infoHash)))
  }

  linksFor(request: IncomingMessage): Links {
    const root = this.#roots.get(request)
    if (!root) throw new Error('Links were asked for a request that has not passed the guard.')
    return this.links(root.href)
  }

  readonly guard: RequestHandler = async (request, response, next) => {
    response.set(DEFAULT_HEADERS)
    const viaProxy = this.#proxies.has(request.socket.remoteAddress)
    this.#checkSender(request, viaProxy)

    const root = outerRoot(request, viaProxy)
    this.#roots.set(request, root)
    this.#origins.admit(request, response, root.origin)
    if (answerPreflight(request, response)) return

    const secret = this.#secret
    if (!secret) next()
    else if (isSigningIn(request, secret)) {
      const token = request.method === 'POST' ? await tokenInForm(request) : queryValue(request, 'token')
      signIn(response, secret, token, root)
    } else if (hasToken(request, secret) || (await this.#hasKey(request, secret))) next()
    else refuse(request, response)
  }

  #requireToken(): void {
    this.#secret ??= new Secret(obtainToken(this.#options.tokenFile))
  }

  #checkSender(request: Request, viaProxy: boolean): void {
    const shared = this.#secret !== undefined || this.#options.token === false
    // A mounted router cannot know where its app listens.
    if (!shared && !isLoopback(request.socket.remoteAddress)) {
      throw new HttpError(403, 'FORBIDDEN', 'This server has no token, so it serves only its own machine; give it one.')
    }
    // Without a token, a page in a browser on the proxy's machine could pass for the proxy.
    const vouchedFor = viaProxy && this.#secret !== undefined
    if (!vouchedFor && !this.#hosts.has(hostOf(request), shared)) {
      throw new HttpError(403, 'FORBIDDEN', 'This server does not answer to that host name; add it with --allow-host.')
    }
  }

  async #hasKey(request: Request, secret: Secret): Promise<boolean> {
    const key = queryValue(request, 'key')
    if (key === undefined || (request.method !== 'GET' && request.method !== 'HEAD')) return false
    const hashes = MAIN_ROUTE.test(request.path) ? await this.#mainHashes() : TORRENT_ROUTE.exec(request.path)?.slice(1)
    return hashes?.some(infoHash => secret.hasSigned(keySubject(infoHash), key)) ?? false
  }
}

function keySubject(infoHash: string): string {
  return `torrent ${infoHash.toLowerCase()}`
}

/** A browser at the root, with a token to exchange for a cookie or with no credentials. A key does not open the page. */
function isSigningIn(request: Request, secret: Secret): boolean {
  if (request.path !== '/') return false
  if (request.method === 'POST') return true
  return wantsPage(request) && (queryValue(request, 'token') !== undefined || !hasToken(request, secret))
}

/** Only the root takes the token in its URL, so that one link suits a browser and a player alike. */
function hasToken(request: Request, secret: Secret): boolean {
  const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1]
  const inUrl = request.path === '/' ? queryValue(request, 'token') : undefined
  const password = RPC_ROUTE.test(request.path) ? basicPassword(request) : undefined
  return secret.is(bearer) || secret.is(password) || secret.is(inUrl) || isSignedIn(request, secret)
}

/** The user name may be anything. */
export function basicPassword(request: Request): string | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? ''
  return /:(.*)/s.exec(Buffer.from(encoded, 'base64').toString())?.[1]
}

function queryValue(request: Request, name: string): string | undefined {
  const value = request.query[name]
  return typeof value === 'string' ? value : undefined
}

function refuse(request: Request, response: Response): never {
  if (RPC_ROUTE.test(request.path)) {
    response.set('WWW-Authenticate', 'Basic realm="playhead"')
    throw new HttpError(
      401,
      'UNAUTHORISED',
      'This server needs its token; give it as the password, with any user name.'
    )
  }
  response.set('WWW-Authenticate', 'Bearer realm="playhead"')
  const message =
    queryValue(request, 'key') === undefined
      ? 'This server needs its token; send it as "Authorization: Bearer <token>", or use a link that has a key.'
      : "That key does not open this address; it opens only its own torrent's files, until the token changes."
  throw new HttpError(401, 'UNAUTHORISED', message)
}
