import http, { type ClientRequestArgs, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import { unescape } from 'node:querystring'
import { type Duplex, PassThrough } from 'node:stream'
import { systemCode, toError } from '../common/errors.js'
import { onAbort } from '../common/on-abort.js'
import { packageVersion } from '../common/package-files.js'
import { hostOf } from './address.js'
import { netError } from './failure.js'
import { refusingUpgrade } from './http-response.js'
import type { LookupOptions } from './resolver.js'

const MAX_REDIRECTS = 10
const REDIRECTS = new Set([301, 302, 303, 307, 308])

export interface RequestOptions extends LookupOptions {
  headers?: OutgoingHttpHeaders
  /** They follow a redirect only to the same host and port, or to its HTTPS. */
  cookies?: string
  /** Called once there is a connection, and so the server may have seen the request. */
  onSent?: () => void
}

export interface HttpAnswer {
  response: IncomingMessage
  /** Where the redirects ended. */
  url: URL
  /** The target of a redirect that cannot be followed, such as a magnet link. */
  location?: string
}

/** Opens a connection to the host of a URL, with TLS if its scheme asks for that. */
export type Connector = (url: URL, options: LookupOptions) => Promise<Duplex>

interface ConnectingArgs extends ClientRequestArgs {
  connect?: () => Promise<Duplex>
}

/** Keeps connections alive, and leaves the making of them to each request. */
class Agent extends http.Agent {
  constructor() {
    super({ keepAlive: true, maxFreeSockets: 8, timeout: 15_000 })
  }

  override createConnection(
    { connect }: ConnectingArgs,
    done?: (error: Error | null, stream: Duplex) => void
  ): undefined {
    connect?.().then(
      stream => done?.(null, stream),
      (error: unknown) => done?.(toError(error), new PassThrough())
    )
  }
}

/** GET for trackers, web seeds and .torrent files, over shared connections. */
export class HttpClient {
  readonly #connect: Connector
  #agents = { plain: new Agent(), secure: new Agent() }

  constructor(connect: Connector) {
    this.#connect = connect
  }

  /** Follows redirects, and rejects with ELOOP when they do not end. The signal also ends the response. */
  async get(first: URL, options: RequestOptions): Promise<HttpAnswer> {
    let url = first
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const isSameSite = url.origin === first.origin || (url.host === first.host && url.protocol === 'https:')
      const response = await this.#send(url, isSameSite ? options : { ...options, cookies: undefined })
      if (!REDIRECTS.has(response.statusCode ?? 0) || response.headers.location === undefined) return { response, url }
      // A header's bytes arrive as Latin-1, and sites put raw UTF-8 in them.
      const location = Buffer.from(response.headers.location, 'latin1').toString()
      const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined
      if (next?.protocol !== 'http:' && next?.protocol !== 'https:') return { response, url, location }
      response.destroy()
      url = next
    }
    throw netError('ELOOP')
  }

  /** Ends the requests that are under way too. Later ones connect anew. */
  dropConnections(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy()
    this.#agents = { plain: new Agent(), secure: new Agent() }
  }

  #send(url: URL, options: RequestOptions): Promise<IncomingMessage> {
    const { signal, family, headers, cookies, onSent } = options
    const isSecure = url.protocol === 'https:'
    const args: ConnectingArgs = {
      agent: this.#agents[isSecure ? 'secure' : 'plain'],
      connect: () => this.#connect(url, { signal, family }),
      host: hostOf(url),
      port: url.port || undefined,
      defaultPort: isSecure ? 443 : 80,
      family,
      path: url.pathname + url.search,
      auth: url.username || url.password ? unescape(`${url.username}:${url.password}`) : undefined,
      headers: { 'user-agent': userAgent(), ...(cookies && { cookie: cookies }), ...headers },
      // Some trackers end their lines in a bare LF. Strictness guards servers and caches, and we are neither.
      insecureHTTPParser: true
    }
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      const request = refusingUpgrade(http.get(args, resolve))
      // With the `signal` option, an abort that races the end of the response is an uncaught error on the socket.
      const stopListening = onAbort(signal, () => request.destroy())
      request.on('close', stopListening)
      request.on('socket', () => onSent?.())
      request.on('error', error => {
        const serverClosedIdleSocket = request.reusedSocket && systemCode(error) === 'ECONNRESET' && !signal.aborted
        if (serverClosedIdleSocket && request.listenerCount('response') > 0) resolve(this.#send(url, options))
        else reject(error)
      })
    })
  }
}

export function userAgent(): string {
  return `playhead/${packageVersion()}`
}
