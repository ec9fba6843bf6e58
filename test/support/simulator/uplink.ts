import { BLOCK_LENGTH } from '../../../src/metainfo/layout.js'
import { UploadCongestion } from '../../../src/swarm/upload/congestion.js'

export interface UplinkOptions {
  /** Bytes a second. */
  rate: number
  /** Seconds of data that the modem holds. */
  buffer: number
  /** Uploads ignore the congestion control, and keep the buffer full. */
  greedy?: boolean
}

/** A request and the acknowledgements of its block, with their headers. */
const BYTES_PER_REQUEST = 400

/** The viewer's uplink, which our requests share with uploads to leechers that never have enough. Times are seconds. */
export class Uplink {
  readonly congestion = new UploadCongestion()
  uploaded = 0
  readonly #options: UplinkOptions
  #freeAt = 0
  #allowance = 0

  constructor(options: UplinkOptions) {
    this.#options = options
  }

  /** How long a message that is sent now waits in the modem. */
  delay(now: number): number {
    return Math.max(0, this.#freeAt - now)
  }

  /** Gives the time at which the request leaves the modem. */
  sendRequest(now: number): number {
    return this.#send(BYTES_PER_REQUEST, now)
  }

  upload(now: number, elapsed: number): void {
    const rate = this.#options.greedy ? Infinity : this.congestion.rate(1000 * now)
    this.#allowance = Math.min(this.#allowance, BLOCK_LENGTH) + rate * elapsed
    for (; this.#allowance >= BLOCK_LENGTH && this.delay(now) < this.#options.buffer; this.#allowance -= BLOCK_LENGTH) {
      this.#send(BLOCK_LENGTH, now)
      this.uploaded += BLOCK_LENGTH
      this.congestion.recordUpload(BLOCK_LENGTH)
    }
  }

  #send(bytes: number, now: number): number {
    return (this.#freeAt = Math.max(now, this.#freeAt) + bytes / this.#options.rate)
  }
}
