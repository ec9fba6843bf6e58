import http, { type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import https from 'node:https'
import { json } from 'node:stream/consumers'

export interface JsonRequest {
  method: string
  /** Bytes go as they are, and anything else as JSON. */
  body?: unknown
  headers: OutgoingHttpHeaders
  /** What the server listens on, if that is known. */
  host?: string | undefined
  signal: AbortSignal
}

/**
 * For a server on this machine, so it takes no proxy. The name in its URL may be a certificate's, which leads elsewhere
 * or nowhere, so `host` is dialled in its place. That traffic never leaves the machine, so any certificate will do.
 */
export async function requestJson(
  url: URL,
  { method, body, headers, host, signal }: JsonRequest
): Promise<{ status: number; answer: unknown }> {
  const isBytes = body instanceof Uint8Array
  const type = body !== undefined && { 'content-type': isBytes ? 'application/octet-stream' : 'application/json' }
  const here = host && { hostname: host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host, rejectUnauthorized: false }
  const options = { method, headers: { host: url.host, ...headers, ...type }, signal, ...here }
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, options, resolve)
    request.on('error', reject).end(isBytes ? body : JSON.stringify(body))
  })
  return { status: response.statusCode ?? 0, answer: await json(response).catch(() => undefined) }
}
