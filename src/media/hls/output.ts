import { PlayheadError } from '../../common/errors.js'
import { formatBytes } from '../../common/units.js'

/**
 * Makes ffmpeg write one stream to standard output: for each packet a line about it, and then its bytes.
 * The tee muxer gives a packet to its outputs in turn, and each flushes it. A pipe of their own would not do for the
 * lines, because launchers on Windows, such as Chocolatey's, pass on only the standard three.
 */
export const AS_PACKETS = [
  ...['-avoid_negative_ts', 'disabled', '-f', 'tee'],
  '[f=framecrc:flush_packets=1]pipe\\:1|[f=data:flush_packets=1]pipe\\:1'
]

/** Times are seconds on the film's own clock. */
export interface PacketInfo {
  time: number
  duration: number
  size: number
  isKey: boolean
}

export interface Packet extends PacketInfo {
  data: Buffer
}

const NEWLINE = 0x0a
const TIME_BASE_LINE = /^#tb 0: (\d+)\/(\d+)/
/** Stream, decoding time, presentation time, duration, size, checksum, and the flags unless they are just "key". */
const PACKET_LINE = /^0, *-?\d+, *(-?\d+), *(-?\d+), *(\d+), 0x\w+(?:, F=(0x\w+))?/
/** Overhead counted for each packet, so that empty ones count toward the limit too. */
const PACKET_COST = 128

/** Collects what one process writes: either packets, or bytes that are taken as they come. */
export class Output {
  /** Those whose bytes are all in. */
  readonly packets: Packet[] = []
  readonly #limit: number
  readonly #isPackets: boolean
  #receivedBytes = 0
  /** What is not yet part of a whole line or packet. */
  readonly #chunks: Buffer[] = []
  /** The unit of the lines' times, in seconds. */
  #timeBase = 1
  /** The packet whose line has come, and how many of its bytes have not. */
  #current: PacketInfo | undefined
  #missingBytes = 0

  constructor(limit: number, isPackets: boolean) {
    this.#limit = limit
    this.#isPackets = isPackets
  }

  add(chunk: Buffer): void {
    this.#receivedBytes += chunk.length
    this.#checkLimit()
    if (this.#isPackets) this.#split(chunk)
    else this.#chunks.push(chunk)
  }

  get isEmpty(): boolean {
    return this.packets.length === 0 && this.#chunks.length === 0
  }

  bytes(): Buffer {
    return Buffer.concat(this.#chunks)
  }

  #split(chunk: Buffer): void {
    for (let rest = chunk; rest.length > 0;) {
      const length = Math.min(rest.length, this.#current ? this.#missingBytes : rest.indexOf(NEWLINE) + 1 || Infinity)
      this.#chunks.push(rest.subarray(0, length))
      if (this.#current) this.#missingBytes -= length
      else if (rest[length - 1] === NEWLINE) this.#readLine(this.#take().toString('latin1'))
      if (this.#current && this.#missingBytes === 0) {
        this.packets.push({ ...this.#current, data: this.#take() })
        this.#current = undefined
      }
      rest = rest.subarray(length)
    }
  }

  #take(): Buffer {
    return Buffer.concat(this.#chunks.splice(0))
  }

  #readLine(line: string): void {
    const timeBase = TIME_BASE_LINE.exec(line)
    if (timeBase) this.#timeBase = Number(timeBase[1]) / Number(timeBase[2])
    if (line.startsWith('#')) return
    const packet = PACKET_LINE.exec(line)
    // The framing is lost: header lines can no longer be told from packet data.
    if (!packet) throw new PlayheadError('PROGRAM_FAILED', "ffmpeg's output cannot be read; open the stream in VLC.")
    const [, time, duration, size, flags = '1'] = packet
    this.#missingBytes = Number(size)
    this.#current = {
      time: Number(time) * this.#timeBase,
      duration: Number(duration) * this.#timeBase,
      size: Number(size),
      isKey: (Number(flags) & 1) === 1
    }
  }

  #checkLimit(): void {
    if (this.#receivedBytes + this.packets.length * PACKET_COST <= this.#limit) return
    const message = `A segment of this film is over the limit of ${formatBytes(this.#limit)}; open the stream in VLC.`
    throw new PlayheadError('LIMIT_EXCEEDED', message)
  }
}
