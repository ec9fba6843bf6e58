const DISCARDED_BYTES = 1024

/** RC4 as BitTorrent uses it, without the start of its key stream. OpenSSL 3 no longer offers it. */
export class Rc4 {
  readonly #state = Int32Array.from({ length: 256 }, (_, index) => index)
  #i = 0
  #j = 0

  constructor(key: Uint8Array) {
    const state = this.#state
    for (let i = 0, j = 0; i < 256; i++) {
      const held = state[i] ?? 0
      j = (j + held + (key[i % key.length] ?? 0)) & 255
      state[i] = state[j] ?? 0
      state[j] = held
    }
    this.apply(Buffer.alloc(DISCARDED_BYTES))
  }

  /** Encrypts or decrypts in place. */
  apply(bytes: Buffer): Buffer {
    const state = this.#state
    let i = this.#i
    let j = this.#j
    for (let at = 0; at < bytes.length; at++) {
      i = (i + 1) & 255
      const first = state[i] ?? 0
      j = (j + first) & 255
      const second = state[j] ?? 0
      state[i] = second
      state[j] = first
      bytes[at] = (bytes[at] ?? 0) ^ (state[(first + second) & 255] ?? 0)
    }
    this.#i = i
    this.#j = j
    return bytes
  }
}
