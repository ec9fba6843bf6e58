import type { IncomingMessage } from 'node:http'
import { pipeline, type Readable } from 'node:stream'
import type { HttpClient } from '../../net/http-client.js'
import { describeStatus, retryAfterMs } from '../../net/http-response.js'

const STALL_MS = 20_000
const GZIP_NAME = /\.(gz|tgz|svgz|gzip)$/i

/** A refusal that may name a time to come back. */
export class HttpRefusal extends Error {
  readonly status: number
  readonly retryAfterMs: number

  constructor(response: IncomingMessage) {
    super(describeStatus(response))
    this.status = response.statusCode ?? 0
    this.retryAfterMs = retryAfterMs(response)
  }
}

/** The server's copy of one file is not the torrent's. */
export class WrongFile extends Error {}

/** One HTTP response, read as a place in a file. */
export class FileReader {
  /** Where the redirects ended. */
  readonly url: URL
  /** True when the server sent the whole file in place of the range. */
  readonly ignoredRange: boolean
  #position: number
  readonly #response: IncomingMessage
  readonly #chunks: AsyncIterator<Buffer, unknown>
  #leftover: Buffer | undefined

  private constructor(response: IncomingMessage, body: AsyncIterable<Buffer>, url: URL, position: number) {
    this.url = url
    this.ignoredRange = response.statusCode === 200
    this.#position = position
    this.#response = response
    this.#chunks = body[Symbol.asyncIterator]()
  }

  /** `end` is exclusive. */
  static async open(
    http: HttpClient,
    url: URL,
    { start, end, fileLength }: { start: number; end: number; fileLength: number },
    abort: AbortController
  ): Promise<FileReader> {
    const headers = { range: `bytes=${start}-${end - 1}`, 'accept-encoding': 'identity' }
    const getting = http.get(url, { signal: abort.signal, headers })
    const { response, url: lastUrl } = await unlessStalled(getting, () => abort.abort())
    try {
      if (isCompressed(response, url, fileLength)) return new FileReader(response, await gunzip(response), lastUrl, 0)
      return new FileReader(response, response, lastUrl, startOf(response, start, fileLength))
    } catch (error) {
      response.destroy()
      throw error
    }
  }

  get position(): number {
    return this.#position
  }

  /** Some of the bytes from `start` up to `end`, skipping any that come before. */
  async read(start: number, end: number): Promise<Buffer> {
    for (;;) {
      const chunk = this.#leftover ?? (await this.#nextChunk())
      const skipped = Math.min(chunk.length, start - this.#position)
      const used = Math.min(chunk.length, end - this.#position)
      this.#leftover = used < chunk.length ? chunk.subarray(used) : undefined
      this.#position += used
      if (used > skipped) return chunk.subarray(skipped, used)
    }
  }

  /** A response that has come in full leaves its connection for the next request. */
  close(): void {
    if (this.#response.complete)
      void this.#chunks
        .next()
        .catch(() => undefined)
        .then(() => this.#response.destroy())
    else this.#response.destroy()
  }

  async #nextChunk(): Promise<Buffer> {
    const next = await unlessStalled(this.#chunks.next(), () => this.#response.destroy())
    if (next.done) throw new WrongFile('its file is too short')
    return next.value
  }
}

/**
 * The label alone does not tell: many servers put `Content-Encoding: gzip` on a file that is gzip already, and send it
 * unchanged. One that does compress, though asked not to, sends the whole file at another length.
 */
function isCompressed({ statusCode, headers }: IncomingMessage, url: URL, fileLength: number): boolean {
  if (statusCode !== 200 || !/^(x-)?gzip$/i.test(headers['content-encoding'] ?? '')) return false
  return Number(headers['content-length']) !== fileLength && !GZIP_NAME.test(url.pathname)
}

async function gunzip(response: IncomingMessage): Promise<Readable> {
  const { createGunzip } = await import('node:zlib')
  return pipeline(response, createGunzip(), () => undefined)
}

function startOf(response: IncomingMessage, wanted: number, fileLength: number): number {
  const { statusCode, headers } = response
  if (statusCode !== 200 && statusCode !== 206) throw new HttpRefusal(response)
  const [, start = '0', total = headers['content-length']] =
    statusCode === 200 ? [] : (/^bytes (\d+)-\d+\/(\d+|\*)$/.exec(headers['content-range'] ?? '') ?? ['', 'Infinity'])
  if (Number(start) > wanted) throw new Error('it sent the wrong range')
  if (Number(total ?? '*') >= 0 && Number(total) !== fileLength) throw new WrongFile('its file has another length')
  return Number(start)
}

async function unlessStalled<Result>(waiting: Promise<Result>, giveUp: () => void): Promise<Result> {
  let timer: NodeJS.Timeout | undefined
  const stall = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(() => {
      reject(new Error('no answer'))
      giveUp()
    }, STALL_MS)
  })
  try {
    return await Promise.race([waiting, stall])
  } finally {
    clearTimeout(timer)
  }
}
