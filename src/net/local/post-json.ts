import http, { type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import https from 'node:https'
import { json } from 'node:stream/consumers'

/** For a server on this machine, so it takes no proxy. */
export async function postJson(
  url: URL,
  body: unknown,
  { headers, signal }: { headers: OutgoingHttpHeaders; signal: AbortSignal }
): Promise<{ status: number; answer: unknown }> {
  const options = { method: 'POST', headers: { ...headers, 'content-type': 'application/json' }, signal }
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, options, resolve)
    request.on('error', reject).end(JSON.stringify(body))
  })
  return { status: response.statusCode ?? 0, answer: await json(response) }
}
