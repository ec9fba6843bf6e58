import { isUtf8 } from 'node:buffer'
import { promisify } from 'node:util'
import { crc32, inflateRaw } from 'node:zlib'
import yauzl, { type Entry, type Reader } from 'yauzl'
import { messageOf, PlayheadError, toError } from '../../common/errors.js'
import { TimeSlicer } from '../../common/time-slicer.js'
import { KiB } from '../../common/units.js'
import {
  bundleOf,
  damaged,
  nameOf,
  pastLimit,
  readAt,
  refusal,
  type Bundle,
  type Extent,
  type Member,
  type Placement,
  type Urgency,
  type Volume
} from '../bundle.js'
import { memberPath } from './member-path.js'

const MAX_FILES = 10_000
const MAX_FOLDERS = 2 * MAX_FILES
const DIRECTORY_CHUNK_BYTES = 64 * KiB
const METHOD = { stored: 0, deflated: 8 }
const UTF8_FLAG = 0x800
const LOCAL_HEADER = { signature: 0x04034b50, length: 30, nameLengthAt: 26, extraLengthAt: 28 }
/** Deflate adds five bytes to each block that it cannot shrink. */
const maxDeflatedSize = (length: number): number => 2 * length + 1024

/** Reads the central directory, which has the sizes that a data descriptor leaves out of a local header. */
export async function openZip(file: Volume, urgency: Urgency): Promise<Bundle> {
  const members: Member[] = []
  try {
    const options = { decodeStrings: false, validateEntrySizes: false } as const
    const zip = await yauzl.fromRandomAccessReaderPromise(readerOf(file, urgency), file.length, options)
    const slicer = new TimeSlicer(urgency.signal)
    let folders = 0
    for await (const entry of zip.eachEntry()) {
      // Archivers on macOS write UTF-8 and do not say so.
      const flags = entry.generalPurposeBitFlag | (isUtf8(entry.fileNameRaw) ? UTF8_FLAG : 0)
      const name = yauzl.getFileNameLowLevel(flags, entry.fileNameRaw, entry.extraFields, false)
      if (name.endsWith('/')) {
        if (++folders > MAX_FOLDERS) return bundleOf(members, pastLimit(file, MAX_FOLDERS, 'folders'))
      } else {
        if (members.length === MAX_FILES) return bundleOf(members, pastLimit(file, MAX_FILES, 'files'))
        members.push(memberOf(file, entry, await memberPath(name)))
      }
      if (slicer.isOver) await slicer.next()
    }
  } catch (error) {
    if (error instanceof PlayheadError) throw error
    if (messageOf(error).includes('encryption')) throw refusal(file, 'is encrypted')
    throw damaged(file, 'its directory cannot be read')
  }
  return bundleOf(members)
}

/** yauzl reads twice for each entry. Only the directory follows what it asks for, so reading ahead wastes nothing. */
function readerOf(file: Volume, urgency: Urgency): Reader {
  let chunk: { start: number; bytes: Buffer } | undefined
  async function read(start: number, length: number): Promise<Buffer> {
    if (!chunk || start < chunk.start || start + length > chunk.start + chunk.bytes.length) {
      const ahead = Math.min(DIRECTORY_CHUNK_BYTES, file.length - start)
      chunk = { start, bytes: await readAt(file, start, Math.max(length, ahead), urgency) }
    }
    return chunk.bytes.subarray(start - chunk.start, start - chunk.start + length)
  }

  const reader = new yauzl.RandomAccessReader()
  reader.read = (buffer, offset, length, position, callback) => {
    read(position, length).then(
      bytes => callback(null, bytes.copy(buffer, offset)),
      (error: unknown) => callback(toError(error))
    )
  }
  return reader
}

function memberOf(file: Volume, entry: Entry, path: string): Member {
  const { compressionMethod: method, compressedSize: size, uncompressedSize: length } = entry
  const name = nameOf({ path })
  if (entry.isEncrypted()) return { path, length, problem: refusal({ path }, `is encrypted in ${nameOf(file)}`) }
  const fits = entry.relativeOffsetOfLocalHeader + LOCAL_HEADER.length + size <= file.length
  if (!fits || (method === METHOD.stored && size !== length)) {
    return { path, length, problem: damaged(file, `${name} does not fit in it`) }
  }
  const placement = new EntryData(file, entry)
  if (method === METHOD.stored) return { path, length, placement }

  const problem = refusal({ path }, `is compressed in ${nameOf(file)}`)
  if (method !== METHOD.deflated || size > maxDeflatedSize(length)) return { path, length, problem }
  const { crc32: checksum } = entry
  async function unpack(urgency: Urgency): Promise<Buffer> {
    const packed = await readAt(file, await placement.start(urgency), size, urgency)
    const bytes = await promisify(inflateRaw)(packed, { maxOutputLength: length || 1 }).catch(() => undefined)
    if (bytes?.length === length && crc32(bytes) === checksum) return bytes
    throw damaged(file, `${name} fails its checksum`)
  }
  return { path, length, problem, unpack }
}

/** An entry's data follows its local header, whose extra field need not be as long as the directory's. */
class EntryData implements Placement {
  extents: readonly [Extent]
  readonly #header: number
  readonly #nameLength: number
  #isConfirmed = false

  constructor(file: Volume, { relativeOffsetOfLocalHeader: header, compressedSize: length, ...entry }: Entry) {
    this.#header = header
    this.#nameLength = entry.fileNameRaw.length
    const start = header + LOCAL_HEADER.length + this.#nameLength + entry.extraFieldRaw.length
    this.extents = [{ file, start: Math.min(start, file.length - length), length }]
  }

  async confirm(_: unknown, urgency: Urgency): Promise<void> {
    await this.start(urgency)
  }

  async start(urgency: Urgency): Promise<number> {
    const [{ file, length, start: predicted }] = this.extents
    if (this.#isConfirmed) return predicted
    const header = await readAt(file, this.#header, LOCAL_HEADER.length, urgency)
    const nameLength = header.readUInt16LE(LOCAL_HEADER.nameLengthAt)
    const start = this.#header + LOCAL_HEADER.length + nameLength + header.readUInt16LE(LOCAL_HEADER.extraLengthAt)
    if (
      header.readUInt32LE() !== LOCAL_HEADER.signature ||
      nameLength !== this.#nameLength ||
      start + length > file.length
    ) {
      throw damaged(file, 'a header disagrees with its directory')
    }
    if (start !== this.extents[0].start) this.extents = [{ file, start, length }]
    this.#isConfirmed = true
    return start
  }
}
