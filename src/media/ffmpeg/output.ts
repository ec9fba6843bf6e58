import { PlayheadError } from '../../common/errors.js'
import { MAX_PACKET_BYTES, type Packet } from '../demuxer.js'

/**
 * Makes ffmpeg write one stream to standard output: for each packet a line about it, and then its bytes.
 * The tee muxer gives a packet to its outputs in turn, and each flushes it. A pipe of their own would not do for the
 * lines, because launchers on Windows, such as Chocolatey's, pass on only the standard three.
 */
export const AS_PACKETS = [
  ...['-avoid_negative_ts', 'disabled', '-f', 'tee'],
  '[f=framecrc:flush_packets=1]pipe\\:1|[f=data:flush_packets=1]pipe\\:1'
]

const NEWLINE = 0x0a
const TIME_BASE_LINE = /^#tb 0: (\d+)\/(\d+)/
/** Stream, decoding time, presentation time, duration, size, checksum, and the flags unless they are just "key". */
const PACKET_LINE = /^0, *-?\d+, *(-?\d+), *(-?\d+), *(\d+), 0x\w+(?:, F=(0x\w+))?/

/** Splits what `AS_PACKETS` makes ffmpeg write. */
export class PacketSplitter {
  /** What is not yet part of a whole line or packet. */
  readonly #chunks: Buffer[] = []
  /** The unit of the lines' times, in seconds. */
  #timeBase = 1
  /** The packet whose line has come, and how many of its bytes have not. */
  #current: Omit<Packet, 'data'> | undefined
  #missingBytes = 0

  /** Gives the packets that this chunk completes. */
  add(chunk: Buffer): Packet[] {
    const packets: Packet[] = []
    for (let rest = chunk; rest.length > 0;) {
      const length = Math.min(rest.length, this.#current ? this.#missingBytes : rest.indexOf(NEWLINE) + 1 || Infinity)
      this.#chunks.push(rest.subarray(0, length))
      if (this.#current) this.#missingBytes -= length
      else if (rest[length - 1] === NEWLINE) this.#readLine(this.#take().toString('latin1'))
      if (this.#current && this.#missingBytes === 0) {
        packets.push({ ...this.#current, data: this.#take() })
        this.#current = undefined
      }
      rest = rest.subarray(length)
    }
    return packets
  }

  #take(): Buffer {
    const parts = this.#chunks.splice(0)
    return (parts.length === 1 && parts[0]) || Buffer.concat(parts)
  }

  #readLine(line: string): void {
    const timeBase = TIME_BASE_LINE.exec(line)
    if (timeBase) this.#timeBase = Number(timeBase[1]) / Number(timeBase[2])
    if (line.startsWith('#')) return
    const [, time, duration, size, flags = '1'] = PACKET_LINE.exec(line) ?? []
    // The framing is lost: header lines can no longer be told from packet data.
    if (!(Number(size) <= MAX_PACKET_BYTES)) {
      throw new PlayheadError('PROGRAM_FAILED', "ffmpeg's output cannot be read; open the stream in VLC.")
    }
    this.#missingBytes = Number(size)
    this.#current = {
      time: Number(time) * this.#timeBase,
      duration: Number(duration) * this.#timeBase,
      isKey: (Number(flags) & 1) === 1
    }
  }
}
