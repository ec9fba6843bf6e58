import { messageOf, PlayheadError, systemCode, throwIfAborted } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { MAX_TORRENT_BYTES, tooLarge } from './limits.js'
import { isMagnet, isWebUrl } from './link-text.js'
import { percentDecode } from './magnet.js'
import { readLimited } from './read-input.js'

const TIMEOUT_SECONDS = 60
const MAX_REDIRECTS = 10

/** Messages name only the host: the rest of a URL often holds a private tracker's key. */
export type Download = { magnet: string } | { body: Uint8Array; host: string; isHtml: boolean }

/** Follows redirects itself, since one may lead to a magnet link. */
export async function download(link: string, signal?: AbortSignal): Promise<Download> {
  if (!URL.canParse(link)) throw new PlayheadError('INVALID_LINK', 'The URL is malformed; copy the whole link again.')
  const timeout = AbortSignal.timeout(TIMEOUT_SECONDS * 1000)
  const either = signal ? AbortSignal.any([signal, timeout]) : timeout
  let url = new URL(link)
  try {
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await request(url, either)
      const location = response.status >= 300 && response.status < 400 ? response.headers.get('location') : null
      if (location === null) return await readBody(response, url.host)
      await response.body?.cancel()
      // A header's bytes arrive as Latin-1, and sites put raw UTF-8 in them.
      const target = Buffer.from(location, 'latin1').toString()
      if (isMagnet(target)) return { magnet: target }
      const next = new URL(target, url)
      if (!isWebUrl(next.href)) throw failed(url.host, 'it redirects to neither a web address nor a magnet link')
      url = next
    }
    throw failed(url.host, 'it redirects in a loop, as sites do that want a login')
  } catch (error) {
    throwIfAborted(signal)
    if (error instanceof PlayheadError) throw error
    throw failed(url.host, timeout.aborted ? `no answer in ${TIMEOUT_SECONDS} s` : reasonFor(error), error)
  }
}

/** fetch refuses a URL with a user name in it, and wants the header instead. */
function request(url: URL, signal: AbortSignal): Promise<Response> {
  const headers = new Headers({ accept: 'application/x-bittorrent, */*', 'user-agent': 'playhead' })
  const bare = new URL(url)
  if (url.username !== '' || url.password !== '') {
    const credentials = `${percentDecode(url.username)}:${percentDecode(url.password)}`
    headers.set('authorization', `Basic ${Buffer.from(credentials).toString('base64')}`)
    bare.username = bare.password = ''
  }
  return fetch(bare, { headers, redirect: 'manual', signal })
}

async function readBody(response: Response, host: string): Promise<Download> {
  const { ok, status, headers, body } = response
  if (!ok || Number(headers.get('content-length')) > MAX_TORRENT_BYTES) {
    await body?.cancel()
    if (ok) throw tooLarge()
    throw failed(
      host,
      status === 401 || status === 403 ? `it wants a login (HTTP ${status})` : `it answered HTTP ${status}`
    )
  }
  const isHtml = headers.get('content-type')?.includes('html') ?? false
  return { body: body ? await readLimited(body) : new Uint8Array(), host, isHtml }
}

function reasonFor(error: unknown): string {
  const cause = error instanceof Error && error.cause !== undefined ? error.cause : error
  switch (systemCode(cause)) {
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return 'its name was not found'
    case 'ECONNREFUSED':
      return 'it refused the connection'
    default:
      return printable(messageOf(cause))
  }
}

function failed(host: string, reason: string, cause?: unknown): PlayheadError {
  return new PlayheadError(
    'FETCH_FAILED',
    `Cannot get the torrent from ${host}: ${reason}; check the link, or save the .torrent with a browser and give the file.`,
    { cause }
  )
}
