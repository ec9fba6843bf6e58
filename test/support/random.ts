import { createCipheriv, createHash } from 'node:crypto'

/** Gives numbers in [0, 1). */
export type Random = () => number

export function sha1(...parts: (string | Uint8Array)[]): Buffer {
  const hash = createHash('sha1')
  for (const part of parts) hash.update(part)
  return hash.digest()
}

export function seededRandom(seed: string | number): Random {
  let count = 0
  return () => sha1(`${seed}/${count++}`).readUInt32BE() / 2 ** 32
}

export function seededBytes(length: number, seed: string | number = 0): Buffer {
  return keystream(sha1(String(seed)).subarray(0, 16), 0, length)
}

/** Any part of an endless run of random bytes, without computing what comes before it. */
export function keystream(key: Uint8Array, offset: number, length: number): Buffer {
  const counter = Buffer.alloc(16)
  counter.writeBigUInt64BE(BigInt(Math.floor(offset / 16)), 8)
  const skip = offset % 16
  const cipher = createCipheriv('aes-128-ctr', key, counter)
  return cipher.update(Buffer.alloc(skip + length)).subarray(skip)
}

export function shuffle<T>(random: Random, items: readonly T[]): T[] {
  return items
    .map(item => ({ item, rank: random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item)
}
