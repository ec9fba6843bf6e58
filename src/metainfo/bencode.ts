// The `bencode` package cannot splice in bytes that are already encoded, as the info dictionary must be.

export class Verbatim {
  readonly bytes: Uint8Array

  constructor(bytes: Uint8Array) {
    this.bytes = bytes
  }
}

export type Bencodable =
  number | string | Uint8Array | Verbatim | Bencodable[] | BencodableDictionary | BinaryDictionary

/** Keys are binary strings, with one character for each byte. */
export type BinaryDictionary = Map<string, Bencodable>

/** Keys are ASCII. An undefined entry is left out. */
export interface BencodableDictionary {
  [key: string]: Bencodable | undefined
}

export function bencode(value: Bencodable): Buffer {
  return Buffer.concat([...chunks(value)].map(chunk => (typeof chunk === 'string' ? Buffer.from(chunk) : chunk)))
}

function* chunks(value: Bencodable): Generator<string | Uint8Array> {
  if (typeof value === 'number') {
    yield `i${value}e`
  } else if (typeof value === 'string') {
    yield `${Buffer.byteLength(value)}:${value}`
  } else if (value instanceof Uint8Array) {
    yield* [`${value.length}:`, value]
  } else if (value instanceof Verbatim) {
    yield value.bytes
  } else if (Array.isArray(value)) {
    yield 'l'
    for (const item of value) yield* chunks(item)
    yield 'e'
  } else {
    yield 'd'
    const entries = value instanceof Map ? [...value] : Object.entries(value)
    for (const [key, entry] of entries.sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (entry === undefined) continue
      yield* chunks(Buffer.from(key, 'latin1'))
      yield* chunks(entry)
    }
    yield 'e'
  }
}
