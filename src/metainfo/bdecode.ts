// The `bencode` package does not say where a value lay, which the info hash needs. It also reads keys as text,
// which v2's are not, and has no limit on nesting.
import { invalidTorrent, MAX_NESTING, MAX_TORRENT_BYTES, tooDeep, tooLarge } from './limits.js'

const INTEGER = 0x69 // i
const LIST = 0x6c // l
const DICTIONARY = 0x64 // d
const END = 0x65 // e
const COLON = 0x3a
const MINUS = 0x2d
const ZERO = 0x30

/**
 * Where each value lies, in the order of the bytes. Flat arrays, not a tree of objects, so that the memory for a
 * hostile file of millions of tiny values is a small multiple of its size.
 */
interface Tape {
  bytes: Buffer
  starts: Uint32Array
  ends: Uint32Array
  /** The index of the first value that is not inside this one. */
  nexts: Uint32Array
}

/** One bencoded value. Each accessor gives undefined, or nothing, when the value is of another type. */
export class Bencoded {
  readonly #tape: Tape
  readonly #index: number

  private constructor(tape: Tape, index: number) {
    this.#tape = tape
    this.#index = index
  }

  /** Reads the first value. Whatever follows it, often a line break, is ignored. */
  static decode(bytes: Uint8Array): Bencoded {
    if (bytes.length > MAX_TORRENT_BYTES) throw tooLarge()
    return new Bencoded(scan(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)), 0)
  }

  get isList(): boolean {
    return this.#firstByte === LIST
  }

  get isDictionary(): boolean {
    return this.#firstByte === DICTIONARY
  }

  /** The value exactly as it was written. */
  get raw(): Buffer {
    return this.#tape.bytes.subarray(this.#start, this.#end)
  }

  /** Undefined also for an integer too large to be exact. */
  get integer(): number | undefined {
    if (this.#firstByte !== INTEGER) return undefined
    const value = Number(this.#tape.bytes.toString('latin1', this.#start + 1, this.#end - 1))
    return Number.isSafeInteger(value) ? value : undefined
  }

  get bytes(): Buffer | undefined {
    return isDigit(this.#firstByte) ? this.#tape.bytes.subarray(this.#contentStart, this.#end) : undefined
  }

  /** A string with one character for each byte: cheap to hold, to compare and to use as a key. */
  get binary(): string | undefined {
    return isDigit(this.#firstByte) ? this.#tape.bytes.toString('latin1', this.#contentStart, this.#end) : undefined
  }

  *items(): Generator<Bencoded> {
    if (!this.isList) return
    for (let item = this.#index + 1; item < this.#after(this.#index); item = this.#after(item)) yield this.#at(item)
  }

  /** Keys are binary strings. */
  *entries(): Generator<[string, Bencoded]> {
    if (!this.isDictionary) return
    for (let key = this.#index + 1; key < this.#after(this.#index); key = this.#after(key + 1)) {
      yield [this.#at(key).binary ?? '', this.#at(key + 1)]
    }
  }

  /** Of two entries with one key, the first counts. */
  get(name: string): Bencoded | undefined {
    if (!this.isDictionary) return undefined
    for (let key = this.#index + 1; key < this.#after(this.#index); key = this.#after(key + 1)) {
      if (this.#at(key).#spells(name)) return this.#at(key + 1)
    }
    return undefined
  }

  /** Whether this is the one right way to write the value: sorted, unique keys and no leading zeros. */
  isCanonical(): boolean {
    if (/^(i-0|i?0\d)/.test(this.#tape.bytes.toString('latin1', this.#start, this.#start + 3))) return false
    for (const item of this.items()) if (!item.isCanonical()) return false
    let previous: string | undefined
    for (const [key, value] of this.entries()) {
      if ((previous !== undefined && key <= previous) || !value.isCanonical()) return false
      previous = key
    }
    return true
  }

  get #start(): number {
    return this.#tape.starts[this.#index] ?? 0
  }

  get #end(): number {
    return this.#tape.ends[this.#index] ?? 0
  }

  get #firstByte(): number | undefined {
    return this.#tape.bytes[this.#start]
  }

  get #contentStart(): number {
    return skipDigits(this.#tape.bytes, this.#start) + 1
  }

  #spells(text: string): boolean {
    return this.#end - this.#contentStart === text.length && this.binary === text
  }

  #at(index: number): Bencoded {
    return new Bencoded(this.#tape, index)
  }

  #after(index: number): number {
    return this.#tape.nexts[index] ?? Infinity
  }
}

function scan(bytes: Buffer): Tape {
  // No value is shorter than two bytes. Pages that are never written take no memory.
  const capacity = (bytes.length >> 1) + MAX_NESTING + 1
  const starts = new Uint32Array(capacity)
  const ends = new Uint32Array(capacity)
  const nexts = new Uint32Array(capacity)
  let count = 0

  function scanValue(start: number, depth: number): number {
    const index = count++
    const first = bytes[start]
    let end: number
    if (first === LIST || first === DICTIONARY) end = scanContainer(start, depth + 1)
    else end = first === INTEGER ? scanInteger(bytes, start) : scanString(bytes, start)
    starts[index] = start
    ends[index] = end
    nexts[index] = count
    return end
  }

  function scanContainer(start: number, depth: number): number {
    if (depth > MAX_NESTING) throw tooDeep()
    let position = start + 1
    while (bytes[position] !== END) {
      if (bytes[start] === DICTIONARY) {
        if (!isDigit(bytes[position])) throw damagedAt(bytes, position)
        position = scanValue(position, depth)
      }
      position = scanValue(position, depth)
    }
    return position + 1
  }

  scanValue(0, 0)
  return { bytes, starts, ends, nexts }
}

function scanInteger(bytes: Buffer, start: number): number {
  const digits = bytes[start + 1] === MINUS ? start + 2 : start + 1
  const end = skipDigits(bytes, digits)
  if (end === digits || bytes[end] !== END) throw damagedAt(bytes, end)
  return end + 1
}

function scanString(bytes: Buffer, start: number): number {
  const colon = skipDigits(bytes, start)
  if (colon === start || bytes[colon] !== COLON) throw damagedAt(bytes, colon)
  let length = 0
  for (let position = start; position < colon; position++) length = length * 10 + (bytes[position] ?? 0) - ZERO
  const end = colon + 1 + length
  if (end > bytes.length) throw damagedAt(bytes, end)
  return end
}

function skipDigits(bytes: Buffer, start: number): number {
  let position = start
  while (isDigit(bytes[position])) position++
  return position
}

function isDigit(byte: number | undefined): boolean {
  return byte !== undefined && byte >= ZERO && byte <= ZERO + 9
}

function damagedAt(bytes: Buffer, position: number): Error {
  return invalidTorrent(position >= bytes.length ? 'it is cut off' : `its bencoding is damaged at byte ${position}`)
}
