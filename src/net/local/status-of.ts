import { once } from 'node:events'
import http, { type IncomingMessage } from 'node:http'
import https from 'node:https'

/**
 * The status of a GET from a server on this machine that listens on `host`. The name in its URL may be a certificate's,
 * which leads elsewhere or nowhere, so only the rest is used. The certificate is not checked, since nothing secret is sent.
 */
export async function statusOf(url: URL, host: string, signal: AbortSignal): Promise<number> {
  const hostname = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host
  const options = { hostname, headers: { host: 'localhost' }, rejectUnauthorized: false, agent: false, signal }
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).get(url, options, resolve)
    request.on('error', reject)
  })
  await once(response.resume(), 'end')
  return response.statusCode ?? 0
}
