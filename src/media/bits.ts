/** Reads fields that do not keep to whole bytes, from the highest bit on. Past the end there are zeros. */
export function bitReader(bytes: Buffer): (count: number) => number {
  let position = 0
  return count => {
    let value = 0
    for (const end = position + count; position < end; position++) {
      value = 2 * value + (((bytes[position >> 3] ?? 0) >> (7 - (position & 7))) & 1)
    }
    return value
  }
}

/** Zeros fill the last byte. */
export function packBits(...fields: (readonly [count: number, value: number])[]): Buffer {
  const bits = fields.map(([count, value]) => value.toString(2).padStart(count, '0').slice(-count)).join('')
  return Buffer.from((bits.match(/.{1,8}/g) ?? []).map(byte => parseInt(byte.padEnd(8, '0'), 2)))
}
