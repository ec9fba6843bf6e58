import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import { KiB } from '../../common/units.js'
import type { ByteSource } from '../byte-source.js'

const MIN_RESPONSE_BYTES = 16 * KiB
const MAX_RESPONSE_BYTES = 512 * KiB

export interface RangeServerListener {
  /** A refusal looks like the end of the file. */
  mayRead(): boolean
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
  readonly #source: ByteSource
  readonly #listener: RangeServerListener
  readonly #path = `/${randomUUID()}`
  readonly #server = createServer((request, response) => void this.#answer(request, response))
  /** Where the present unbroken run of reading began. */
  #runStart = 0
  /** Where the last response ended. */
  #position = 0

  constructor(source: ByteSource, listener: RangeServerListener) {
    this.#source = source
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
    if (start >= this.#source.length || !this.#listener.mayRead()) return void response.writeHead(416).end()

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
    if (start !== this.#position) this.#runStart = start
    const size = Math.min(Math.max(Math.floor((start - this.#runStart) / 2), MIN_RESPONSE_BYTES), MAX_RESPONSE_BYTES)
    return (this.#position = Math.min(start + size, this.#source.length))
  }
}
