import http, { type Agent, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import { systemCode } from '../common/errors.js'
import { USER_AGENT } from '../swarm/identity.js'

const MAX_REDIRECTS = 5
const REDIRECTS = new Set([301, 302, 303, 307, 308])
const AGENT_OPTIONS = { keepAlive: true, maxFreeSockets: 8, timeout: 15_000 }

export interface HttpAnswer {
  response: IncomingMessage
  /** Where the redirects ended. */
  url: URL
}

/** GET for trackers and web seeds, over shared connections. `fetch` would cost the first announce its loading time. */
export class HttpClient {
  readonly #plainAgent = new http.Agent(AGENT_OPTIONS)
  #secureAgent: Agent | undefined

  async get(first: URL, signal: AbortSignal, headers: OutgoingHttpHeaders = {}): Promise<HttpAnswer> {
    let url = first
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.#send(url, signal, headers)
      const { location } = response.headers
      if (!REDIRECTS.has(response.statusCode ?? 0) || location === undefined) return { response, url }
      response.destroy()
      url = new URL(location, url)
    }
    throw new Error('too many redirects')
  }

  close(): void {
    this.#plainAgent.destroy()
    this.#secureAgent?.destroy()
  }

  async #send(url: URL, signal: AbortSignal, headers: OutgoingHttpHeaders): Promise<IncomingMessage> {
    const agent = url.protocol === 'https:' ? await this.#loadSecureAgent() : this.#plainAgent
    signal.throwIfAborted()
    return new Promise((resolve, reject) => {
      const request = http.get(url, { agent, headers: { 'user-agent': USER_AGENT, ...headers } }, resolve)
      // With the `signal` option, an abort that races the end of the response is an uncaught error on the socket.
      const abort = (): void => void request.destroy()
      signal.addEventListener('abort', abort)
      request.on('close', () => signal.removeEventListener('abort', abort))
      request.on('error', error => {
        const serverClosedIdleSocket = request.reusedSocket && systemCode(error) === 'ECONNRESET' && !signal.aborted
        if (serverClosedIdleSocket && request.listenerCount('response') > 0) resolve(this.#send(url, signal, headers))
        else reject(error)
      })
    })
  }

  async #loadSecureAgent(): Promise<Agent> {
    const https = await import('node:https')
    return (this.#secureAgent ??= new https.Agent(AGENT_OPTIONS))
  }
}

export function statusError({ statusCode = 0 }: IncomingMessage): Error {
  return new Error(`HTTP ${statusCode} ${http.STATUS_CODES[statusCode] ?? ''}`.trim())
}
