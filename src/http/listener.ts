import { once } from 'node:events'
import { createServer, type RequestListener, type Server } from 'node:http'
import { isIP, isIPv6 } from 'node:net'
import type { Duplex } from 'node:stream'
import { check } from '../common/check.js'
import { messageOf, PlayheadError, systemCode } from '../common/errors.js'
import { onAbort } from '../common/on-abort.js'
import { printable } from '../common/printable.js'
import type { NetworkChoice } from '../net/local/find-networks.js'
import { SETTINGS } from '../settings/table.js'
import { isLoopback } from './access/hosts.js'
import { LIMITS } from './limits.js'
import type { Certificate } from './tls.js'
import type { ListenOptions } from './types.js'

const DEFAULT_PORT = 8888

export interface ListenerOptions extends ListenOptions {
  host: string
  /** Which interface names a listener that is on all of them. */
  networks?: NetworkChoice | undefined
}

export interface Listener {
  /** It ends in a slash. */
  readonly url: string
  /** What the host resolved to. */
  readonly address: string
  readonly certificate: Certificate | undefined
  close(): Promise<void>
}

/** With no port it takes the default one, or any free one if that is busy. */
export async function openListener(
  handler: RequestListener,
  options: ListenerOptions,
  warn: (warning: PlayheadError) => void
): Promise<Listener> {
  const { host, port, tlsCert, tlsKey } = options
  if (port !== undefined) check('The port', SETTINGS.port.kind, port)
  for (const path of [tlsCert, tlsKey]) if (path !== undefined) check('A TLS file', SETTINGS.tlsCert.kind, path)
  if (host === '') throw new PlayheadError('INVALID_ARGUMENT', 'The host is empty; give an address such as 127.0.0.1.')

  const isSecure = tlsCert !== undefined || tlsKey !== undefined
  const certificate = isSecure ? await (await import('./tls.js')).Certificate.open(options, warn) : undefined
  const closing = new AbortController()
  const limits = {
    maxHeaderSize: LIMITS.headerBytes,
    headersTimeout: LIMITS.headersMs,
    requestTimeout: LIMITS.requestMs
  }
  const server = certificate?.createServer(limits, handler, closing.signal) ?? createServer(limits, handler)
  server.maxConnections = LIMITS.connections
  // `closeAllConnections` does not know one that is still in its handshake, and closing would wait for it.
  server.on('connection', (socket: Duplex) =>
    socket.once(
      'close',
      onAbort(closing.signal, () => socket.destroy())
    )
  )

  try {
    await once(server.listen(port ?? DEFAULT_PORT, host), 'listening').catch((error: unknown) => {
      if (port !== undefined || systemCode(error) !== 'EADDRINUSE') throw error
      return once(server.listen(0, host), 'listening')
    })
  } catch (error) {
    throw explain(error, printable(host), port ?? DEFAULT_PORT)
  }
  server.on('error', cause => {
    warn(new PlayheadError('NETWORK', `The server could not accept a connection: ${cause.message}.`, { cause }))
  })

  const bound = server.address()
  if (bound === null || typeof bound === 'string') throw new Error('A TCP listener has no port.')
  const name = await nameOf(bound.address, options, certificate)
  return {
    url: `${isSecure ? 'https' : 'http'}://${isIPv6(name) ? `[${name}]` : name}:${bound.port}/`,
    address: bound.address,
    certificate,
    close() {
      closing.abort()
      return closeListener(server)
    }
  }
}

export async function closeListener(server: Server): Promise<void> {
  const closed = new Promise(resolve => server.close(resolve))
  server.closeAllConnections()
  await closed
}

/** What links call the listener. A client refuses an address that the certificate does not cover, so its name is better. */
async function nameOf(
  address: string,
  { host, networks = {} }: ListenerOptions,
  certificate?: Certificate
): Promise<string> {
  const isEverywhere = address === '0.0.0.0' || address === '::'
  const name = isEverywhere ? (await import('../net/local/find-networks.js')).outerAddress(networks) : host
  if (!certificate || !isIP(name) || certificate.covers(name)) return name
  return certificate.names.find(listed => (listed === 'localhost') === isLoopback(name)) ?? name
}

function explain(cause: unknown, host: string, port: number): PlayheadError {
  switch (systemCode(cause)) {
    case 'EADDRINUSE':
      return new PlayheadError('PORT_IN_USE', `Port ${port} is in use; choose another port.`, { cause })
    case 'EACCES':
      return new PlayheadError('NETWORK', `This user may not listen on port ${port}; choose one above 1023.`, { cause })
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return new PlayheadError('NETWORK', `${host} is not an address of this machine; try 127.0.0.1 or 0.0.0.0.`, {
        cause
      })
    default:
      return new PlayheadError('NETWORK', `The server cannot listen on ${host}: ${messageOf(cause)}.`, { cause })
  }
}
