/** A file as src/media sees it: ranges of bytes, which may take a while to arrive. */
export interface ByteSource {
  readonly length: number
  /** Exactly these bytes. `end` is inclusive and lies within the file. */
  read(start: number, end: number, signal?: AbortSignal): Promise<Uint8Array>
}
