declare module 'yauzl' {
  export interface Entry {
    generalPurposeBitFlag: number
    compressionMethod: number
    crc32: number
    compressedSize: number
    uncompressedSize: number
    relativeOffsetOfLocalHeader: number
    fileNameRaw: Buffer
    extraFieldRaw: Buffer
    extraFields: { id: number; data: Buffer }[]
    isEncrypted(): boolean
  }

  export type ReadCallback = (error: Error | null, bytesRead?: number) => void

  export interface Reader {
    read(buffer: Buffer, offset: number, length: number, position: number, callback: ReadCallback): void
  }

  const yauzl: {
    RandomAccessReader: new () => Reader
    fromRandomAccessReaderPromise(
      reader: Reader,
      length: number,
      options: { decodeStrings: false; validateEntrySizes: boolean }
    ): Promise<{ eachEntry(): AsyncIterable<Entry> }>
    /** Takes the name from Info-ZIP's Unicode field if there is one, and otherwise as the flags say. */
    getFileNameLowLevel(flags: number, name: Buffer, extraFields: Entry['extraFields'], strict: boolean): string
  }
  export default yauzl
}
