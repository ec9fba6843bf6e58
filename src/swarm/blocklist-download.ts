import { PlayheadError, systemCode, throwIfAborted } from '../common/errors.js'
import { withTimeout } from '../common/on-abort.js'
import { reasonOf } from '../net/failure.js'
import type { HttpClient } from '../net/http-client.js'
import { describeStatus, readBody } from '../net/http-response.js'

/** No peer is contacted meanwhile, so a server gets less time when there is a copy to fall back on. */
const TIMEOUT_SECONDS = { withCopy: 15, without: 120 }

export interface BlocklistDownloads {
  readonly http: HttpClient
  readonly signal: AbortSignal
  loadCopy(url: string): Promise<Buffer | undefined>
  saveCopy(url: string, list: Buffer): Promise<void>
}

export interface ListReader<List> {
  readonly maxLength: number
  /** Throws for what is not a list. */
  parse(bytes: Buffer, name: string): List
  readonly warn: (warning: PlayheadError) => void
}

/** Fetches a list and keeps it. If that fails, the last good one is used. Messages name only the host, as a URL may hold a key. */
export async function downloadList<List>(
  link: string,
  downloads: BlocklistDownloads,
  reader: ListReader<List>
): Promise<List> {
  if (!URL.canParse(link))
    throw new PlayheadError('INVALID_BLOCKLIST', "The blocklist's URL is malformed; copy it again.")
  const url = new URL(link)
  const name = `from ${url.host}`
  const copy = await downloads.loadCopy(link)
  try {
    const bytes = await fetchList(url, downloads, reader.maxLength, TIMEOUT_SECONDS[copy ? 'withCopy' : 'without'])
    const list = reader.parse(bytes, name)
    if (!copy?.equals(bytes)) await downloads.saveCopy(link, bytes)
    return list
  } catch (cause) {
    throwIfAborted(downloads.signal)
    const problem = `Cannot get the blocklist ${name} (${whyNot(cause)})`
    if (!copy)
      throw new PlayheadError('INVALID_BLOCKLIST', `${problem}, and there is no copy yet; check the URL.`, { cause })
    reader.warn(new PlayheadError('FETCH_FAILED', `${problem}; the copy from last time is used.`, { cause }))
    return reader.parse(copy, name)
  }
}

function fetchList(url: URL, { http, signal }: BlocklistDownloads, limit: number, seconds: number): Promise<Buffer> {
  return withTimeout(1000 * seconds, signal, async either => {
    try {
      const { response } = await http.get(url, { signal: either, headers: { 'accept-encoding': 'gzip' } })
      if (response.statusCode === 200) return await readBody(response, limit)
      response.destroy()
      throw new Error(`it answered ${describeStatus(response)}`)
    } catch (error) {
      throw either.aborted ? new Error(`no answer in ${seconds} s`) : error
    }
  })
}

function whyNot(cause: unknown): string {
  if (cause instanceof PlayheadError && cause.code === 'INVALID_BLOCKLIST') return 'its answer holds no addresses'
  return systemCode(cause)?.startsWith('Z_') ? 'its answer is cut short or damaged' : reasonOf(cause)
}
