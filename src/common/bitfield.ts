/** A set of piece indexes, laid out as on the wire: the high bit of the first byte is piece 0. */
export class Bitfield {
  readonly size: number
  readonly bytes: Uint8Array
  #count = 0

  /** Copies `bytes`, ignoring any bits past `size`. */
  constructor(size: number, bytes?: Uint8Array) {
    this.size = size
    this.bytes = new Uint8Array(Math.ceil(size / 8))
    if (!bytes) return
    for (let index = 0; index < size; index++) if (bitAt(bytes, index)) this.add(index)
  }

  static full(size: number): Bitfield {
    return new Bitfield(size, new Uint8Array(Math.ceil(size / 8)).fill(0xff))
  }

  get count(): number {
    return this.#count
  }

  get isFull(): boolean {
    return this.#count === this.size
  }

  has(index: number): boolean {
    return bitAt(this.bytes, index)
  }

  /** Returns whether the set changed. */
  add(index: number): boolean {
    if (index < 0 || index >= this.size || this.has(index)) return false
    this.#flip(index)
    this.#count++
    return true
  }

  /** Returns whether the set changed. */
  delete(index: number): boolean {
    if (!this.has(index)) return false
    this.#flip(index)
    this.#count--
    return true
  }

  countNotIn(other: Bitfield): number {
    if (this.isFull) return this.size - other.count
    let count = 0
    for (const index of this) if (!other.has(index)) count++
    return count
  }

  *[Symbol.iterator](): Generator<number> {
    for (let index = 0; index < this.size; index++) if (this.has(index)) yield index
  }

  #flip(index: number): void {
    this.bytes[index >> 3] = (this.bytes[index >> 3] ?? 0) ^ (0x80 >> (index & 7))
  }
}

function bitAt(bytes: Uint8Array, index: number): boolean {
  return ((bytes[index >> 3] ?? 0) & (0x80 >> (index & 7))) !== 0
}
