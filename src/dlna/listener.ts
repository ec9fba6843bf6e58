import { createServer } from 'node:http'
import express, { type RequestHandler, type Router } from 'express'
import { PlayheadError, systemCode } from '../common/errors.js'
import type { App } from '../app/app.js'
import { errorHandler, HttpError } from '../http/errors.js'
import { LIMITS } from '../http/limits.js'
import { closeListener } from '../http/listener.js'
import { reasonOf } from '../net/failure.js'
import type { LocalNetwork } from '../net/local/local-network.js'
import { productTokens } from './ssdp.js'

const MOST_CONNECTIONS = 256

export interface ListenerOptions {
  network: LocalNetwork
  /** With `orAny`, another is taken if this one is busy. */
  port: { number: number; orAny: boolean }
  /** Every path starts with it. Devices learn it from UPnP, which a web page cannot speak. */
  secret: string
  router: Router
}

export interface LocalListener {
  /** With the secret, and a slash at the end. */
  readonly root: string
  close(): Promise<void>
}

/** A server for the devices of one network. It shares no route with the page and the API. */
export async function openLocalListener(context: App, options: ListenerOptions): Promise<LocalListener> {
  const { network, port, secret, router } = options
  const app = express().disable('x-powered-by').disable('etag')
  app.use(refuseBrowsers)
  app.use(`/${secret}`, router)
  app.use(() => {
    throw new HttpError(404, 'NOT_FOUND', 'There is nothing at this address; this port serves only DLNA.')
  })
  app.use(errorHandler(warning => context.warn(warning)))

  const { headerBytes, headersMs } = LIMITS
  const server = createServer({ maxHeaderSize: headerBytes, headersTimeout: headersMs, requestTimeout: headersMs }, app)
  server.maxConnections = MOST_CONNECTIONS
  try {
    const root = `http://${network.address}:${await network.listen(server, port.number)}/${secret}/`
    return { root, close: () => closeListener(server) }
  } catch (cause) {
    const isBusy = systemCode(cause) === 'EADDRINUSE'
    if (isBusy && port.orAny) return openLocalListener(context, { ...options, port: { number: 0, orAny: false } })
    const message = `DLNA cannot listen on ${network.address}:${port.number} (${reasonOf(cause)}).`
    throw new PlayheadError(isBusy ? 'PORT_IN_USE' : 'NETWORK', message, { cause })
  }
}

/** A device uses the address that it was given. A name in its place may be DNS rebinding. */
const refuseBrowsers: RequestHandler = ({ headers, socket }, response, next) => {
  const { host, origin, referer, 'sec-fetch-site': site = 'none' } = headers
  if (host !== undefined && host.replace(/:\d+$/, '') !== socket.localAddress) {
    throw new HttpError(403, 'FORBIDDEN', 'This port answers only to its IP address.')
  }
  if (origin !== undefined || referer !== undefined || site !== 'none') {
    throw new HttpError(403, 'FORBIDDEN', 'A web page sent this request; this port serves only DLNA devices.')
  }
  response.setHeader('Server', productTokens())
  next()
}
