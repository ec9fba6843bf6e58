// A port for the devices of one local network, which cannot sign in. It shares no route with the page and the API.
import { randomBytes } from 'node:crypto'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import { PlayheadError, systemCode } from '../common/errors.js'
import { reasonOf } from '../net/failure.js'
import type { LocalNetwork } from '../net/local/local-network.js'
import { HttpError } from './errors.js'
import { LIMITS } from './limits.js'
import { closeListener } from './listener.js'
import { type Route, serveTable } from './route.js'

const MAX_CONNECTIONS = 256
const CAST_PORT = 8890

/**
 * `device` is anyone on the subnet who knows the `{secret}` that the path starts with, and is not a web page.
 * `receiver` may be a web page too, as a Chromecast's player is. It is only for the secret of one cast.
 */
export type LocalRoute<Context> = Route<'device' | 'receiver', Context & Pick<LocalListener, 'root'>>

export interface LocalListenerOptions<Context> {
  /** For messages, and for the `Server` header. */
  protocol: { name: string; server: string }
  network: LocalNetwork
  /** With `orAny`, another is taken if this one is busy. */
  port: { number: number; orAny: boolean }
  /** Devices learn it by a protocol that a web page cannot speak. */
  secret: string
  routes: readonly LocalRoute<Context>[]
  context: Context
  warn: (warning: PlayheadError) => void
}

export interface LocalListener {
  /** With the secret, and a slash at the end. */
  readonly root: string
  close(): Promise<void>
}

/** For the listener of one cast. */
export function castAddress(): Pick<LocalListenerOptions<unknown>, 'port' | 'secret'> {
  return { port: { number: CAST_PORT, orAny: true }, secret: randomBytes(16).toString('hex') }
}

export async function openLocalListener<Context>(options: LocalListenerOptions<Context>): Promise<LocalListener> {
  const { protocol, network, port, secret, routes, context, warn } = options
  const rootAt = (boundPort = 0): string => `http://${network.address}:${boundPort}/${secret}/`
  const refuse = (): never => {
    throw new HttpError(404, 'NOT_FOUND', `There is nothing at this address; this port serves only ${protocol.name}.`)
  }
  const handler = serveTable({
    routes,
    admit(request, response, rule, params) {
      refuseNames(request)
      if (rule !== 'receiver') refuseBrowsers(request, protocol.name)
      response.setHeader('Server', protocol.server)
      if (params.secret !== secret) refuse()
      if (rule === 'receiver') allowOrigin(request, response)
      return { ...context, root: rootAt(request.socket.localPort) }
    },
    refuse,
    warn
  })

  const { headerBytes, headersMs } = LIMITS
  const server = createServer(
    { maxHeaderSize: headerBytes, headersTimeout: headersMs, requestTimeout: headersMs },
    handler
  )
  server.maxConnections = MAX_CONNECTIONS
  try {
    return { root: rootAt(await network.listen(server, port.number)), close: () => closeListener(server) }
  } catch (cause) {
    const isBusy = systemCode(cause) === 'EADDRINUSE'
    if (isBusy && port.orAny) return openLocalListener({ ...options, port: { number: 0, orAny: false } })
    const message = `${protocol.name} cannot listen on ${network.address}:${port.number} (${reasonOf(cause)}).`
    throw new PlayheadError(isBusy ? 'PORT_IN_USE' : 'NETWORK', message, { cause })
  }
}

/** A device uses the address that it was given. A name in its place may be DNS rebinding. */
function refuseNames({ headers: { host }, socket }: IncomingMessage): void {
  if (host !== undefined && host.replace(/:\d+$/, '') !== socket.localAddress) {
    throw new HttpError(403, 'FORBIDDEN', 'This port answers only to its IP address.')
  }
}

function refuseBrowsers({ headers }: IncomingMessage, protocol: string): void {
  const { origin, referer, 'sec-fetch-site': site = 'none' } = headers
  if (origin !== undefined || referer !== undefined || site !== 'none') {
    throw new HttpError(403, 'FORBIDDEN', `A web page sent this request; this port serves only ${protocol} devices.`)
  }
}

function allowOrigin({ method, headers }: IncomingMessage, response: ServerResponse): void {
  response.setHeader('Access-Control-Allow-Origin', headers.origin ?? '*')
  response.setHeader('Access-Control-Expose-Headers', 'Accept-Ranges, Content-Length, Content-Range')
  response.setHeader('Vary', 'Origin')
  if (method !== 'OPTIONS') return
  response.setHeader('Access-Control-Allow-Methods', 'GET, HEAD')
  response.setHeader('Access-Control-Allow-Headers', headers['access-control-request-headers'] ?? 'Range')
  response.setHeader('Access-Control-Allow-Private-Network', 'true')
}
