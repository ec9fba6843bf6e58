import type { Request, Response } from 'express'
import { PlayheadError } from '../../common/errors.js'
import { answerAsGuest, HttpError } from '../errors.js'
import { createLinks } from '../links.js'
import type { Listener } from '../listener.js'
import type { Params } from '../route.js'
import type { Links, ServerOptions } from '../types.js'
import { AddressSet, Hosts, isLoopback, outerRoot } from './hosts.js'
import { answerPreflight, Origins } from './origins.js'
import { checkToken, obtainToken, Secret } from './secret.js'
import { isSignedIn, signIn, signOut, tokenInForm } from './sign-in.js'

/** Who may call a route where a token is needed. The token, as a bearer's or through the page's cookie, opens all. */
export type Rule =
  | 'token'
  /** Or the token as a Basic password, for clients that know nothing else. */
  | 'password'
  /** As `password`, or the read-only password, which no other rule takes. */
  | 'reader'
  /** Or a key of the torrent that `{infoHash}` names: its players', or its guests'. */
  | 'key'
  /** As `key`, but every caller is treated as a guest. */
  | 'guest'
  /** Or the key of the main torrent. */
  | 'main key'
  /** Without the token, a browser is shown the form. */
  | 'sign-in'
  | 'anyone'

/** Who has been let in. */
export interface Caller {
  /** As this sender reaches the server: through its proxy, under its mount path, with keys. */
  readonly links: Links
  /** It came by a watch-only link. It is told only of the torrent's content, and moves no position. */
  readonly isGuest: boolean
}

/** Where no token is needed it opens nothing, and only marks a guest's requests. */
const OPEN_GUEST_KEY = 'guest'

/** 80 bits, since it may have to be typed with a television's remote. */
const READ_ONLY_PASSWORD_LENGTH = 20

export const TOKEN_NEEDED = 'Beyond loopback a token is needed; allow one, or use 127.0.0.1.'

const DEFAULT_HEADERS = {
  'Cache-Control': 'no-store',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'DENY'
}

/** Decides who may ask for what. Every request passes `admit` before any route sees it. */
export class Access {
  readonly #options: ServerOptions
  readonly #hosts: Hosts
  readonly #origins: Origins
  readonly #proxies: AddressSet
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

  get readOnlyPassword(): string | undefined {
    return this.#secret && readOnlyPassword(this.#secret)
  }

  listeningOn(host: string, { address, certificate }: Listener): void {
    this.#hosts.certificate = certificate
    if (host !== address) this.#hosts.allow(host)
    if (isLoopback(address)) return
    if (this.#options.token === false) throw new PlayheadError('INVALID_ARGUMENT', TOKEN_NEEDED)
    this.#requireToken()
  }

  links(root: string, isGuest = false): Links {
    const guestKey = (infoHash: string): string => this.#guestKey(infoHash)
    return createLinks(root, isGuest ? guestKey : infoHash => this.#secret?.sign(keySubject(infoHash)), guestKey)
  }

  /** Throws to refuse. Gives nothing if it has answered itself. */
  async admit(request: Request, response: Response, rule: Rule, params: Params): Promise<Caller | undefined> {
    response.set(DEFAULT_HEADERS)
    const viaProxy = this.#proxies.has(request.socket.remoteAddress)
    this.#checkSender(request, viaProxy)
    const root = outerRoot(request, viaProxy)
    this.#origins.admit(request, response, root.origin)
    if (answerPreflight(request, response)) return undefined

    const secret = this.#secret
    if (secret && rule === 'sign-in' && (queryValue(request, 'token') !== undefined || !hasToken(request, secret))) {
      signIn(response, secret, queryValue(request, 'token'), root)
      return undefined
    }
    const hasGuestKey = (rule === 'key' || rule === 'guest') && this.#hasGuestKey(request, params)
    if (secret && !hasGuestKey && !(await this.#allows(rule, request, params, secret))) refuse(rule, request, response)
    const isGuest = hasGuestKey || rule === 'guest'
    if (isGuest) answerAsGuest(response)
    return { links: this.links(root.href, isGuest), isGuest }
  }

  /** Answers the form. Gives false where no token is needed, and so there is no form. */
  async signIn(request: Request, response: Response, root: string): Promise<boolean> {
    if (this.#secret) signIn(response, this.#secret, await tokenInForm(request), new URL(root))
    return this.#secret !== undefined
  }

  signOut(response: Response, root: string): void {
    if (this.#secret) signOut(response, this.#secret, new URL(root))
  }

  #guestKey(infoHash: string): string {
    return this.#secret?.sign(guestSubject(infoHash)) ?? OPEN_GUEST_KEY
  }

  #hasGuestKey(request: Request, { infoHash = '' }: Params): boolean {
    const key = queryValue(request, 'key')
    return this.#secret ? this.#secret.hasSigned(guestSubject(infoHash), key) : key === OPEN_GUEST_KEY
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
    if (!vouchedFor) this.#hosts.assertAnswersTo(request, shared)
  }

  async #allows(rule: Rule, request: Request, { infoHash }: Params, secret: Secret): Promise<boolean> {
    if (rule === 'anyone' || hasToken(request, secret)) return true
    if (rule === 'password') return secret.is(basicPassword(request))
    if (rule === 'reader')
      return [secret, new Secret(readOnlyPassword(secret))].some(each => each.is(basicPassword(request)))
    const key = queryValue(request, 'key')
    if (key === undefined) return false
    const opens = (hash: string): boolean => secret.hasSigned(keySubject(hash), key)
    if (rule === 'key' || rule === 'guest') return infoHash !== undefined && opens(infoHash)
    return rule === 'main key' && (await this.#mainHashes()).some(opens)
  }
}

function readOnlyPassword(secret: Secret): string {
  return secret.sign('read only').slice(0, READ_ONLY_PASSWORD_LENGTH)
}

function keySubject(infoHash: string): string {
  return `torrent ${infoHash.toLowerCase()}`
}

function guestSubject(infoHash: string): string {
  return `guest ${infoHash.toLowerCase()}`
}

/** Only the root takes the token in its URL, so that one link suits a browser and a player alike. */
function hasToken(request: Request, secret: Secret): boolean {
  const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1]
  const inUrl = request.path === '/' ? queryValue(request, 'token') : undefined
  return secret.is(bearer) || secret.is(inUrl) || isSignedIn(request, secret)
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

function refuse(rule: Rule, request: Request, response: Response): never {
  if (rule === 'reader') {
    response.set('WWW-Authenticate', 'Basic realm="playhead files"')
    const message = "Sign in with any user name and the read-only password, which is in the web page's Settings."
    throw new HttpError(401, 'UNAUTHORISED', message)
  }
  if (rule === 'password') {
    response.set('WWW-Authenticate', 'Basic realm="playhead"')
    throw new HttpError(
      401,
      'UNAUTHORISED',
      'This server needs its token; give it as the password, with any user name.'
    )
  }
  response.set('WWW-Authenticate', 'Bearer realm="playhead"')
  if (rule === 'guest') {
    answerAsGuest(response)
    throw new HttpError(401, 'UNAUTHORISED', 'This link is incomplete, or has been revoked; ask for a new one.')
  }
  const message =
    queryValue(request, 'key') === undefined
      ? 'This server needs its token; send it as "Authorization: Bearer <token>", or use a link that has a key.'
      : "That key does not open this address; it opens only its own torrent's files, until the token changes."
  throw new HttpError(401, 'UNAUTHORISED', message)
}
