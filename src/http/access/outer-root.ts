import type { Request } from 'express'
import { HttpError } from '../errors.js'
import { hostNameOf } from './hosts.js'

/**
 * The server's root as the sender of this request sees it, ending in a slash.
 * `request.baseUrl` must still be the path where the router is mounted.
 */
export function outerRoot(request: Request, viaTrustedProxy: boolean): URL {
  const forwarded = (name: string): string | undefined => {
    // In a chain of proxies, the first value is the one that the client used.
    return viaTrustedProxy ? request.get(`X-Forwarded-${name}`)?.split(',')[0]?.trim() : undefined
  }
  const protocol = forwarded('Proto')?.toLowerCase() ?? request.protocol
  const host = forwarded('Host') ?? hostOf(request)
  const prefix = forwarded('Prefix') ?? ''

  if (!/^https?$/.test(protocol) || hostNameOf(host) === undefined || !/^(\/[^?#;\\]*)?$/.test(prefix)) {
    throw new HttpError(400, 'INVALID_ARGUMENT', 'X-Forwarded-Proto, -Host and -Prefix make no URL; check the proxy.')
  }
  const root = new URL(`${protocol}://${host}`)
  root.pathname = `${prefix}/${request.baseUrl}/`.replace(/\/+/g, '/')
  return root
}

/** An HTTP/1.0 player may name no host, and is taken to mean the address that it connected to. */
export function hostOf({ headers, socket }: Request): string {
  if (headers.host !== undefined) return headers.host
  const address = socket.localAddress ?? '127.0.0.1'
  return `${address.includes(':') ? `[${address}]` : address}:${socket.localPort ?? 80}`
}
