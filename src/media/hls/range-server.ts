import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import { KiB } from '../../common/units.js'
import type { ByteSource } from '../byte-source.js'

const MIN_RESPONSE_BYTES = 16 * KiB
const MAX_RESPONSE_BYTES = 512 * KiB
/** ffmpeg crosses a short gap by reading it, so a false EOF this near the end could cut it off from an index there. */
const NO_FALSE_EOF_WITHIN = 128 * KiB

export interface RangeServerLimits {
  /** Where the bytes that ffmpeg is expected to need end. Responses become small again from here. */
  expectedEnd?: number
  /** Reading on to this offset looks like the end of the file. Jumping over it, to an index, is allowed. */
  falseEof?: number
  /** So does reading more than this many bytes without a jump. */
  longestRun?: number
}

export interface RangeServerListener {
  /** ffmpeg is waiting for the source, or has stopped waiting. */
  waiting(isWaiting: boolean): void
  failed(error: unknown): void
}

/**
 * The range server of one ffmpeg process: one file, on loopback, behind a key that is valid only while it runs.
 *
 * ffmpeg always asks for "the rest of the file", and socket buffers would swallow megabytes that it never looks at,
 * each of them demanded from the swarm. So every response is short, and ffmpeg has to ask again for what it does need.
 */
export class RangeServer {
  /** Where the last response ended. */
  position = 0
  hitFalseEof = false
  readonly #source: ByteSource
  readonly #limits: RangeServerLimits
  readonly #listener: RangeServerListener
  readonly #path = `/${randomUUID()}`
  readonly #server = createServer((request, response) => void this.#answer(request, response))
  /** Where the present unbroken run of reading began. */
  #runStart = 0

  constructor(source: ByteSource, limits: RangeServerLimits, listener: RangeServerListener) {
    const eofIsSafe = limits.falseEof !== undefined && source.length - limits.falseEof > NO_FALSE_EOF_WITHIN
    this.#source = source
    this.#limits = { ...limits, falseEof: eofIsSafe ? limits.falseEof : undefined }
    this.#listener = listener
  }

  /** Gives the file's URL. */
  async open(): Promise<string> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening')
    const address = this.#server.address()
    if (address === null || typeof address === 'string') throw new Error('The server has no port.')
    return `http://127.0.0.1:${address.port}${this.#path}`
  }

  close(): void {
    this.#server.close()
    this.#server.closeAllConnections()
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (request.url !== this.#path) return void response.writeHead(404).end()
    const start = Number(/^bytes=(\d+)-/.exec(request.headers.range ?? '')?.[1] ?? 0)
    const { falseEof, longestRun = Infinity } = this.#limits
    this.hitFalseEof ||= start === this.position && (start === falseEof || start - this.#runStart > longestRun)
    if (this.hitFalseEof || start >= this.#source.length) return void response.writeHead(416).end()

    const last = this.#advance(start) - 1
    const left = new AbortController()
    response.once('close', () => left.abort())
    this.#listener.waiting(true)
    try {
      const bytes = await this.#source.read(start, last, left.signal)
      response.writeHead(206, {
        'Accept-Ranges': 'bytes',
        'Content-Length': bytes.length,
        'Content-Range': `bytes ${start}-${last}/${this.#source.length}`
      })
      response.end(bytes)
    } catch (error) {
      if (!left.signal.aborted) this.#listener.failed(error)
    } finally {
      this.#listener.waiting(false)
    }
  }

  /** Gives the end of the response that begins at `start`. Responses grow while ffmpeg reads straight on. */
  #advance(start: number): number {
    const { expectedEnd, falseEof } = this.#limits
    if (start !== this.position || start === expectedEnd) this.#runStart = start
    const size = Math.min(Math.max(Math.floor((start - this.#runStart) / 2), MIN_RESPONSE_BYTES), MAX_RESPONSE_BYTES)
    const stops = [expectedEnd ?? 0, falseEof ?? 0, this.#source.length].filter(offset => offset > start)
    this.position = Math.min(start + size, ...stops)
    return this.position
  }
}
