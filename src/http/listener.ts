import { once } from 'node:events'
import { createServer, type RequestListener, type Server } from 'node:http'
import { isIPv6 } from 'node:net'
import { networkInterfaces } from 'node:os'
import { check } from '../common/check.js'
import { messageOf, PlayheadError, systemCode } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { SETTINGS } from '../settings/table.js'
import { LIMITS } from './limits.js'

const DEFAULT_PORT = 8888

export interface Listener {
  server: Server
  /** What the host resolved to. */
  address: string
  port: number
}

/** With no port it takes the default one, or any free one if that is busy. */
export async function openListener(
  handler: RequestListener,
  { host, port }: { host: string; port: number | undefined },
  warn: (warning: PlayheadError) => void
): Promise<Listener> {
  if (port !== undefined) check('The port', SETTINGS.port.kind, port)
  if (host === '') throw new PlayheadError('INVALID_ARGUMENT', 'The host is empty; give an address such as 127.0.0.1.')

  const server = createServer(
    { maxHeaderSize: LIMITS.headerBytes, headersTimeout: LIMITS.headersMs, requestTimeout: LIMITS.requestMs },
    handler
  )
  server.maxConnections = LIMITS.connections

  try {
    await once(server.listen(port ?? DEFAULT_PORT, host), 'listening')
  } catch (error) {
    if (port === undefined && systemCode(error) === 'EADDRINUSE') return openListener(handler, { host, port: 0 }, warn)
    throw explain(error, printable(host), port ?? DEFAULT_PORT)
  }
  server.on('error', cause => {
    warn(new PlayheadError('NETWORK', `The server could not accept a connection: ${cause.message}.`, { cause }))
  })

  const bound = server.address()
  if (bound === null || typeof bound === 'string') throw new Error('A TCP listener has no port.')
  return { server, address: bound.address, port: bound.port }
}

export async function closeListener(server: Server): Promise<void> {
  const closed = new Promise(resolve => server.close(resolve))
  server.closeAllConnections()
  await closed
}

/** A URL that reaches the listener. One that listens on every address is named by the first that others can reach. */
export function rootUrl(host: string, { address, port }: Listener): string {
  const name = address === '0.0.0.0' || address === '::' ? outerAddress() : host
  return `http://${isIPv6(name) ? `[${name}]` : name}:${port}/`
}

function outerAddress(): string {
  const addresses = Object.values(networkInterfaces()).flatMap(list => list ?? [])
  return addresses.find(({ family, internal }) => family === 'IPv4' && !internal)?.address ?? '127.0.0.1'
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
