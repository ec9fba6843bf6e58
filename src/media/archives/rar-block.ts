/** What RAR 4 and RAR 5 have in common. A volume is a signature and then blocks: each a header, and perhaps data. */
export type Block = { dataLength: number } & (
  | { type: 'main'; isVolume: boolean; /** From 0. Only RAR 5 states it here. */ number?: number }
  | ({ type: 'file' } & FileHeader)
  | { type: 'end'; hasNextVolume: boolean }
  /** The headers from here on are encrypted. */
  | { type: 'encryption' }
  | { type: 'other' }
)

export interface FileHeader {
  /** As the archive spells it. RAR 4 may leave the character set open. */
  name: string | Buffer
  /** Of the whole file, unpacked. */
  length: number
  /** False for a folder or a link. */
  hasContent: boolean
  isCompressed: boolean
  isEncrypted: boolean
  /** The file began in the volume before this one. */
  splitBefore: boolean
  /** The file goes on in the next volume. */
  splitAfter: boolean
}

/** Its functions throw a RangeError at a header that is too short for its fields. */
export interface RarFormat {
  signature: Buffer
  /** From the first `MIN_HEADER_BYTES` bytes. */
  headerLength(start: Buffer): number
  isIntact(header: Buffer): boolean
  parse(header: Buffer): Block
  /** How many bytes a volume's number adds to its main header. */
  numberLength(number: number): number
}

export const MIN_HEADER_BYTES = 7
