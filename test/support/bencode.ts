export type Bencodable = number | string | Uint8Array | Bencodable[] | { [key: string]: Bencodable | undefined }

/** Apart from the product's encoder, so that a fault there cannot hide in the fixtures. Skips undefined values. */
export function bencode(value: Bencodable): Buffer {
  if (typeof value === 'number') return Buffer.from(`i${value}e`)
  if (typeof value === 'string') return bencode(Buffer.from(value))
  if (value instanceof Uint8Array) return Buffer.concat([Buffer.from(`${value.length}:`), value])
  if (Array.isArray(value)) return container('l', value)
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))
  return container(
    'd',
    entries.flatMap(([key, item]) => (item === undefined ? [] : [key, item]))
  )
}

function container(tag: string, items: Bencodable[]): Buffer {
  return Buffer.concat([Buffer.from(tag), ...items.map(bencode), Buffer.from('e')])
}
