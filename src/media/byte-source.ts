/** A file as src/media sees it: ranges of bytes, which may take a while to arrive. */
export interface ByteSource {
  readonly length: number
  /** Exactly these bytes. `end` is inclusive and lies within the file. */
  read(start: number, end: number, signal?: AbortSignal): Promise<Uint8Array>
}

export interface Span {
  start: number
  /** Inclusive. */
  end: number
}

/** `source`, but whatever lies within `bytes`, which were read from `start`, is not read again. */
export function holding(source: ByteSource, start: number, bytes: Uint8Array): ByteSource {
  return {
    length: source.length,
    read: (from, to, signal) =>
      from >= start && to < start + bytes.length
        ? Promise.resolve(bytes.subarray(from - start, to - start + 1))
        : source.read(from, to, signal)
  }
}

/** The bytes of `source` from `start` up to `end`, as a file of their own. */
export function sliceOf(source: ByteSource, start: number, end = source.length): ByteSource {
  return { length: end - start, read: (from, to, signal) => source.read(start + from, start + to, signal) }
}

/** The same memory, with Buffer's methods. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

export function decodeAs(bytes: Uint8Array, encoding: string): string {
  const decoder = new TextDecoder(encoding)
  // Unless it streams, Node 20 reads Windows-1252 as Latin-1, which loses the curly quotes and the euro sign.
  return decoder.decode(bytes, { stream: true }) + decoder.decode()
}
