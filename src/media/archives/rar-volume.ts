import { damaged, readAt, refusal, type Urgency, type Volume } from '../bundle.js'
import { memberPath } from './member-path.js'
import { MIN_HEADER_BYTES, type Block, type FileHeader, type RarFormat } from './rar-block.js'
import { RAR4 } from './rar4.js'
import { RAR5 } from './rar5.js'

/** A comment, a recovery record and a file's attributes make a handful. */
const MAX_BLOCKS_BETWEEN_FILES = 64
/** It is enough for the first headers of nearly any volume. */
const HEAD_BYTES = 512

/** As much of a file as lies in one volume. */
export interface Part extends Omit<FileHeader, 'name'> {
  volume: RarVolume
  path: string
  start: number
  size: number
  /** Of the signature, the main header and this file's own: where it would start in a volume like this one. */
  headLength: number
  /** How many bytes of that are the volume's number, and would be in another volume. */
  numberLength: (number: number) => number
}

export interface VolumeEnd {
  hasNextVolume: boolean
}

interface Opening {
  format: RarFormat
  /** Where the main header ends. */
  end: number
}

/** Reads the headers of one volume, and nothing but them. */
export class RarVolume {
  readonly file: Volume
  /** As its name has it, from 0. */
  readonly number: number
  #opening: Opening | undefined

  constructor(file: Volume, number: number) {
    this.file = file
    this.number = number
  }

  get isHeadHeld(): boolean {
    return this.file.has({ start: 0, end: HEAD_BYTES - 1 })
  }

  /** The first file whose header is at `offset` or later. */
  async partFrom(offset: number, urgency: Urgency): Promise<Part | VolumeEnd> {
    const { format, end } = (this.#opening ??= await this.#open(urgency))
    let at = Math.max(offset, end)
    for (let count = 0; count < MAX_BLOCKS_BETWEEN_FILES; count++) {
      // RAR 2 wrote no block to end a volume.
      if (at + MIN_HEADER_BYTES > this.file.length) return { hasNextVolume: false }
      const { block, dataStart } = await this.#blockAt(format, at, urgency)
      if (block.type === 'end') return block
      if (block.type === 'file') {
        const { name, dataLength: size, ...header } = block
        const place = { volume: this, start: dataStart, size, headLength: end + dataStart - at }
        return {
          ...header,
          ...place,
          path: await memberPath(name),
          numberLength: number => format.numberLength(number)
        }
      }
      at = dataStart + block.dataLength
    }
    throw damaged(this.file, 'it has too many headers')
  }

  async #open(urgency: Urgency): Promise<Opening> {
    const start = await readAt(this.file, 0, RAR5.signature.length, urgency)
    const format = [RAR4, RAR5].find(({ signature }) => signature.equals(start.subarray(0, signature.length)))
    if (!format) throw refusal(this.file, 'is not a RAR archive')
    const { block, dataStart } = await this.#blockAt(format, format.signature.length, urgency)
    if (block.type !== 'main') throw damaged(this.file, 'it has no main header')
    if (block.isVolume && block.number !== undefined && block.number !== this.number) {
      throw damaged(this.file, `it is volume ${block.number + 1} of its set`)
    }
    return { format, end: dataStart + block.dataLength }
  }

  async #blockAt(format: RarFormat, at: number, urgency: Urgency): Promise<{ block: Block; dataStart: number }> {
    const { file } = this
    try {
      const length = format.headerLength(await readAt(file, at, MIN_HEADER_BYTES, urgency))
      const header = await readAt(file, at, length, urgency)
      if (length < MIN_HEADER_BYTES || !format.isIntact(header)) throw damaged(file, 'a header fails its checksum')
      const block = format.parse(header)
      if (block.type === 'encryption') throw refusal(file, 'is encrypted, and so is its list of files')
      if (at + length + block.dataLength > file.length) throw damaged(file, 'it is cut short')
      return { block, dataStart: at + length }
    } catch (error) {
      throw error instanceof RangeError ? damaged(file, 'a header is malformed') : error
    }
  }
}
