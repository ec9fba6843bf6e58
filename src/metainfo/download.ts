import type { IncomingMessage } from 'node:http'
import { PlayheadError, systemCode, throwIfAborted } from '../common/errors.js'
import { withTimeout } from '../common/on-abort.js'
import { reasonOf } from '../net/failure.js'
import type { HttpClient } from '../net/http-client.js'
import { readBody } from '../net/http-response.js'
import { MAX_TORRENT_BYTES, tooLarge } from './limits.js'
import { isMagnet } from './link-text.js'

const TIMEOUT_SECONDS = 60
const HEADERS = { accept: 'application/x-bittorrent, */*', 'accept-encoding': 'gzip' }
const REASONS: Partial<Record<string, string>> = {
  ENOTFOUND: 'its name was not found',
  ECONNREFUSED: 'it refused the connection',
  ELOOP: 'it redirects in a loop, as sites do that want a login'
}

/** Messages name only the host: the rest of a URL often holds a private tracker's key. */
export type Download = { magnet: string } | { body: Uint8Array; host: string; isHtml: boolean }

/** A redirect may lead to a magnet link. */
export async function download(
  link: string,
  http: HttpClient,
  signal: AbortSignal = new AbortController().signal,
  cookies?: string
): Promise<Download> {
  if (!URL.canParse(link)) throw new PlayheadError('INVALID_LINK', 'The URL is malformed; copy the whole link again.')
  let url = new URL(link)
  return withTimeout(TIMEOUT_SECONDS * 1000, signal, async either => {
    try {
      const { response, location, url: lastUrl } = await http.get(url, { signal: either, headers: HEADERS, cookies })
      url = lastUrl
      if (location === undefined) return await readTorrent(response, url.host)
      response.destroy()
      if (isMagnet(location)) return { magnet: location }
      throw failed(url.host, 'it redirects to neither a web address nor a magnet link')
    } catch (error) {
      throwIfAborted(signal)
      if (error instanceof PlayheadError) throw error
      if (systemCode(error) === 'EMSGSIZE') throw tooLarge()
      const reason = REASONS[systemCode(error) ?? ''] ?? reasonOf(error)
      throw failed(url.host, either.aborted ? `no answer in ${TIMEOUT_SECONDS} s` : reason, error)
    }
  })
}

async function readTorrent(response: IncomingMessage, host: string): Promise<Download> {
  const { statusCode: status = 0, headers } = response
  const isOk = status >= 200 && status < 300
  if (!isOk || Number(headers['content-length']) > MAX_TORRENT_BYTES) {
    response.destroy()
    if (isOk) throw tooLarge()
    const wantsLogin = status === 401 || status === 403
    throw failed(host, wantsLogin ? `it wants a login (HTTP ${status})` : `it answered HTTP ${status}`)
  }
  const isHtml = headers['content-type']?.includes('html') ?? false
  return { body: await readBody(response, MAX_TORRENT_BYTES), host, isHtml }
}

function failed(host: string, reason: string, cause?: unknown): PlayheadError {
  return new PlayheadError(
    'FETCH_FAILED',
    `Cannot get the torrent from ${host}: ${reason}; check the link, or save the .torrent with a browser and give the file.`,
    { cause }
  )
}
