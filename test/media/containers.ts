import type { ByteSource, Span } from '../../src/media/byte-source.js'

/** Bytes as a source that notes each read. Beyond `bytes` it reads zeros. */
export function sourceOf(bytes: Buffer, length = bytes.length): ByteSource & { reads: Span[] } {
  const reads: Span[] = []
  return {
    length,
    reads,
    async read(start, end) {
      reads.push({ start, end })
      if (end < bytes.length) return bytes.subarray(start, end + 1)
      return Buffer.concat([bytes.subarray(start)], end - start + 1)
    }
  }
}

export function uints(values: ArrayLike<number>): Buffer {
  return Buffer.from(Uint32Array.from(values).buffer).swap32()
}

export function box(type: string, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts)
  return Buffer.concat([uints([8 + body.length]), Buffer.from(type), body])
}

/** An EBML element. A number becomes an unsigned integer of six bytes. */
export function element(id: number, ...parts: (Buffer | string | number)[]): Buffer {
  const body = Buffer.concat(parts.map(part => (typeof part === 'number' ? uint48(part) : Buffer.from(part))))
  return Buffer.concat([Buffer.from(id.toString(16), 'hex'), Buffer.from([1, 0]), uint48(body.length), body])
}

function uint48(value: number): Buffer {
  const bytes = Buffer.alloc(6)
  bytes.writeUIntBE(value, 0, 6)
  return bytes
}
