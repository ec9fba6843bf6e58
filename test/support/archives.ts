import { crc32 } from 'node:zlib'

export interface RarOptions {
  version?: 4 | 5
  /** The default is one volume. */
  volumeSize?: number
  /** `old` is .rar, .r00, .r01; `new` is .part01.rar, .part02.rar. */
  naming?: 'old' | 'new'
  stem?: string
  /** Bytes of service data before a volume's files, as of a comment, and after them, as of a recovery record. */
  before?: (volume: number) => number
  after?: (volume: number) => number
  /** Only sets the flag in the files' headers. */
  marked?: 'compressed' | 'encrypted'
}

interface FilePart {
  name: string
  whole: Buffer
  data: Buffer
  splitBefore: boolean
  splitAfter: boolean
  marked?: RarOptions['marked']
  isService?: boolean
}

interface Writer {
  start(volume: number, isSet: boolean, isNewNaming: boolean): Buffer
  header(part: FilePart): Buffer
  end(hasNext: boolean): Buffer
}

/** Stores files in RAR volumes, by name and in order. All but the last are `volumeSize` long, as RAR makes them. */
export function makeRar(files: Record<string, Buffer | string>, options: RarOptions = {}): Record<string, Buffer> {
  const { version = 4, volumeSize = Infinity, marked } = options
  const writer = version === 4 ? RAR4 : RAR5
  const service = (name: string, length = 0): Buffer[] => {
    const data = Buffer.alloc(length, 0xee)
    const part = { name, whole: data, data, splitBefore: false, splitAfter: false, isService: true }
    return length > 0 ? [writer.header(part), data] : []
  }
  const queue = Object.entries(files).map(([name, bytes]) => ({ name, whole: Buffer.from(bytes), written: 0 }))
  const volumes: Buffer[] = []
  while (queue.length > 0) {
    const number = volumes.length
    const start = writer.start(number, volumeSize < Infinity, options.naming === 'new')
    const blocks = [start, ...service('CMT', options.before?.(number))]
    const trailer = service('RR', options.after?.(number))
    let room = volumeSize - Buffer.concat([...blocks, ...trailer, writer.end(true)]).length
    for (let file; (file = queue[0]);) {
      const { name, whole, written } = file
      const part = { name, whole, marked, splitBefore: written > 0 }
      const headerLength = writer.header({ ...part, data: Buffer.alloc(0), splitAfter: true }).length
      if (room <= headerLength) break
      const data = whole.subarray(written, written + room - headerLength)
      file.written += data.length
      blocks.push(writer.header({ ...part, data, splitAfter: file.written < whole.length }), data)
      room -= headerLength + data.length
      if (file.written === whole.length) queue.shift()
    }
    const hasNext = queue.length > 0
    volumes.push(Buffer.concat([...blocks, ...trailer, writer.end(hasNext), Buffer.alloc(hasNext ? room : 0)]))
  }
  return Object.fromEntries(volumes.map((bytes, number) => [volumeName(number, volumes.length, options), bytes]))
}

function volumeName(number: number, count: number, { stem = 'film', naming = 'old' }: RarOptions): string {
  if (naming === 'new') return `${stem}.part${String(number + 1).padStart(String(count).length, '0')}.rar`
  if (number === 0) return `${stem}.rar`
  return `${stem}.${'rstuv'.charAt(Math.floor((number - 1) / 100))}${String((number - 1) % 100).padStart(2, '0')}`
}

function littleEndian(value: number, length: number): Buffer {
  const bytes = Buffer.alloc(length)
  bytes.writeUIntLE(value, 0, length)
  return bytes
}

/** The last part has the whole file's sum, and each other its own. */
function checksumOf({ whole, data, splitAfter }: FilePart): Buffer {
  return littleEndian(crc32(splitAfter ? data : whole), 4)
}

function block4(type: number, flags: number, ...fields: Buffer[]): Buffer {
  const body = Buffer.concat(fields)
  const header = Buffer.concat([Buffer.of(type), littleEndian(flags, 2), littleEndian(7 + body.length, 2), body])
  return Buffer.concat([littleEndian(crc32(header) & 0xffff, 2), header])
}

const RAR4: Writer = {
  start(volume, isSet, isNewNaming) {
    const flags = isSet ? 0x1 | (volume === 0 ? 0x100 : 0) | (isNewNaming ? 0x10 : 0) : 0
    return Buffer.concat([Buffer.from('Rar!\x1a\x07\x00', 'latin1'), block4(0x73, flags, Buffer.alloc(6))])
  },
  header(part) {
    const name = Buffer.from(part.name.replaceAll('/', '\\'))
    return block4(
      part.isService ? 0x7a : 0x74,
      0x8000 | Number(part.splitBefore) | (part.splitAfter ? 0x2 : 0) | (part.marked === 'encrypted' ? 0x4 : 0),
      littleEndian(part.data.length, 4),
      littleEndian(part.whole.length, 4),
      Buffer.of(2),
      checksumOf(part),
      littleEndian(0x48b85d52, 4),
      Buffer.of(20, part.marked === 'compressed' ? 0x33 : 0x30),
      littleEndian(name.length, 2),
      littleEndian(0x20, 4),
      name
    )
  },
  end: hasNext => block4(0x7b, 0x4000 | Number(hasNext))
}

/** RAR pads a size that it does not know yet, so that the header's length does not depend on it. */
function vint(value: number, leastLength = 1): Buffer {
  const bytes = []
  for (let left = value; left > 0 || bytes.length < leastLength; left = Math.floor(left / 128)) bytes.push(left % 128)
  return Buffer.from(bytes.map((byte, place) => (place < bytes.length - 1 ? byte | 0x80 : byte)))
}

function block5(...fields: Buffer[]): Buffer {
  const body = Buffer.concat(fields)
  const header = Buffer.concat([vint(body.length), body])
  return Buffer.concat([littleEndian(crc32(header), 4), header])
}

const RAR5: Writer = {
  start(volume, isSet) {
    const fields = volume > 0 ? [vint(0x3), vint(volume)] : [vint(Number(isSet))]
    return Buffer.concat([Buffer.from('Rar!\x1a\x07\x01\x00', 'latin1'), block5(vint(1), vint(0), ...fields)])
  },
  header(part) {
    const name = Buffer.from(part.name)
    const extra = part.marked === 'encrypted' ? [Buffer.of(2, 1, 0)] : []
    return block5(
      vint(part.isService ? 3 : 2),
      vint(extra.length | 0x2 | (part.splitBefore ? 0x8 : 0) | (part.splitAfter ? 0x10 : 0)),
      ...extra.map(record => vint(record.length)),
      vint(part.data.length, 5),
      vint(0x4),
      vint(part.whole.length),
      vint(0x20),
      checksumOf(part),
      vint(part.marked === 'compressed' ? 0x180 : 0),
      vint(0),
      vint(name.length),
      name,
      ...extra
    )
  },
  end: hasNext => block5(vint(5), vint(0), vint(Number(hasNext)))
}

/** A Blu-ray playlist with only what a choice of title needs. Times are seconds. */
export function makeMpls(items: readonly (readonly [clip: number, from: number, to: number])[]): Buffer {
  const [listAt, itemLength] = [58, 50]
  const bytes = Buffer.alloc(listAt + 10 + items.length * itemLength + 6)
  bytes.write('MPLS0200')
  bytes.writeUInt32BE(listAt, 8)
  bytes.writeUInt32BE(bytes.length - 6, 12)
  bytes.writeUInt32BE(14, 40)
  bytes.writeUInt32BE(6 + items.length * itemLength, listAt)
  bytes.writeUInt16BE(items.length, listAt + 6)
  for (const [place, [clip, from, to]] of items.entries()) {
    const at = listAt + 10 + place * itemLength
    bytes.writeUInt16BE(itemLength - 2, at)
    bytes.write(`${String(clip).padStart(5, '0')}M2TS\0\x01`, at + 2)
    bytes.writeUInt32BE(from * 45_000, at + 14)
    bytes.writeUInt32BE(to * 45_000, at + 18)
    bytes.writeUInt16BE(14, at + 34)
  }
  return bytes
}
