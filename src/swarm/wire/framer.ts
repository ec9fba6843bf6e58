import { KiB } from '../../common/units.js'
import { isWellFormed, Violation } from './messages.js'

const PREFIX_LENGTH = 4
/** Room for the bitfield of the largest torrent that we accept. */
const MAX_MESSAGE_LENGTH = 512 * KiB

/** Cuts a stream into messages of the right length. Only a message that straddles two chunks is copied. */
export class Framer {
  readonly #deliver: (message: Buffer) => void
  #partial = Buffer.alloc(PREFIX_LENGTH)
  #filled = 0

  /** A message starts with its id, and is valid only during the call. Keep-alives are dropped. */
  constructor(deliver: (message: Buffer) => void) {
    this.#deliver = deliver
  }

  push(chunk: Buffer): void {
    let at = this.#filled > 0 ? this.#continuePartial(chunk, 0) : 0
    while (at + PREFIX_LENGTH <= chunk.length) {
      const end = at + frameLength(chunk, at)
      if (end > chunk.length) break
      this.#check(chunk.subarray(at + PREFIX_LENGTH, end))
      at = end
    }
    if (at < chunk.length) this.#continuePartial(chunk, at)
  }

  /** Returns where in the chunk the next message starts. */
  #continuePartial(chunk: Buffer, start: number): number {
    let at = this.#fill(chunk, start, PREFIX_LENGTH)
    if (this.#filled < PREFIX_LENGTH) return at
    const length = frameLength(this.#partial, 0)
    if (this.#partial.length < length) this.#partial = Buffer.concat([this.#partial.subarray(0, this.#filled)], length)
    at = this.#fill(chunk, at, length)
    if (this.#filled === length) {
      this.#filled = 0
      this.#check(this.#partial.subarray(PREFIX_LENGTH, length))
    }
    return at
  }

  #fill(chunk: Buffer, start: number, upTo: number): number {
    if (this.#filled >= upTo) return start
    const copied = chunk.copy(this.#partial, this.#filled, start, start + upTo - this.#filled)
    this.#filled += copied
    return start + copied
  }

  #check(message: Buffer): void {
    const id = message[0]
    if (id === undefined) return
    if (!isWellFormed(id, message.length)) throw new Violation('a malformed message')
    this.#deliver(message)
  }
}

function frameLength(bytes: Buffer, at: number): number {
  const length = bytes.readUInt32BE(at)
  if (length > MAX_MESSAGE_LENGTH) throw new Violation('an oversized message')
  return PREFIX_LENGTH + length
}
