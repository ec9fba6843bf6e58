import { PlayheadError } from '../../common/errors.js'
import { formatBytes } from '../../common/units.js'

/** Makes ffmpeg write one stream's packets to standard output, and a line about each to file descriptor 3. */
export const AS_PACKETS = [
  ...['-avoid_negative_ts', 'disabled', '-f', 'tee'],
  '[f=data:flush_packets=1]pipe\\:1|[f=framecrc:flush_packets=1]pipe\\:3'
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

const TIME_BASE_LINE = /^#tb 0: (\d+)\/(\d+)/
/** Stream, decoding time, presentation time, duration, size, checksum, and the flags unless they are just "key". */
const PACKET_LINE = /^0, *-?\d+, *(-?\d+), *(-?\d+), *(\d+), 0x\w+(?:, F=(0x\w+))?/
/** What a packet is charged for its entry in the listing, so that empty ones count toward the limit too. */
const LISTING_COST = 128

/** Collects what one process writes. */
export class Output {
  readonly listed: PacketInfo[] = []
  /** The unit of the listing's times, in seconds. */
  timeBase = 1
  readonly #limit: number
  readonly #chunks: Buffer[] = []
  #receivedBytes = 0
  #listedBytes = 0
  #partialLine = ''

  constructor(limit: number) {
    this.#limit = limit
  }

  /** Whether the bytes of every listed packet are in. The two pipes are read in no fixed order. */
  get isCaughtUp(): boolean {
    return this.#receivedBytes >= this.#listedBytes
  }

  addData(chunk: Buffer): void {
    this.#receivedBytes += chunk.length
    this.#checkLimit()
    this.#chunks.push(chunk)
  }

  addListing(text: string): void {
    const lines = (this.#partialLine + text).split('\n')
    this.#partialLine = lines.pop() ?? ''
    for (const line of lines) this.#addLine(line)
    this.#checkLimit()
  }

  bytes(): Buffer {
    return Buffer.concat(this.#chunks)
  }

  packets(): Packet[] {
    const bytes = this.bytes()
    const packets: Packet[] = []
    let offset = 0
    for (const info of this.listed) {
      if (offset + info.size > bytes.length) break
      packets.push({ ...info, data: bytes.subarray(offset, offset + info.size) })
      offset += info.size
    }
    return packets
  }

  #addLine(line: string): void {
    const timeBase = TIME_BASE_LINE.exec(line)
    if (timeBase) this.timeBase = Number(timeBase[1]) / Number(timeBase[2])
    const packet = PACKET_LINE.exec(line)
    if (!packet) return
    const [, time, duration, size, flags = '1'] = packet
    this.#listedBytes += Number(size)
    this.listed.push({
      time: Number(time) * this.timeBase,
      duration: Number(duration) * this.timeBase,
      size: Number(size),
      isKey: (Number(flags) & 1) === 1
    })
  }

  #checkLimit(): void {
    if (this.#receivedBytes + this.listed.length * LISTING_COST <= this.#limit) return
    const message = `A segment of this film is over the limit of ${formatBytes(this.#limit)}; open the stream in VLC.`
    throw new PlayheadError('LIMIT_EXCEEDED', message)
  }
}
