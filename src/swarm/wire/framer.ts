import { KiB } from '../../common/units.js'

const PREFIX_LENGTH = 4
/** Room for the bitfield of the largest torrent that we accept. */
const MAX_MESSAGE_LENGTH = 512 * KiB

/** The length of each message that has a fixed one, by its id. */
const EXACT_LENGTH: Partial<Record<number, number>> = {
  0: 1, // choke
  1: 1, // unchoke
  2: 1, // interested
  3: 1, // not interested
  4: 5, // have
  6: 13, // request
  8: 13, // cancel
  9: 3, // port
  13: 5, // suggest
  14: 1, // have all
  15: 1, // have none
  16: 13, // reject
  17: 5 // allowed fast
}
const LEAST_LENGTH: Partial<Record<number, number>> = {
  7: 10, // piece
  20: 2 // extended
}

/** A peer has broken the protocol. The message completes the phrase "it sent". */
export class Violation extends Error {}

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
    const { length } = message
    if (length !== (EXACT_LENGTH[id] ?? length) || length < (LEAST_LENGTH[id] ?? 0)) {
      throw new Violation('a malformed message')
    }
    this.#deliver(message)
  }
}

function frameLength(bytes: Buffer, at: number): number {
  const length = bytes.readUInt32BE(at)
  if (length > MAX_MESSAGE_LENGTH) throw new Violation('an oversized message')
  return PREFIX_LENGTH + length
}
