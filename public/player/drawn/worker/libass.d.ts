// jassub's build of libass, without its own worker, which needs OffscreenCanvas and hides libass's warnings.
// scripts/build.js gives it this name.
declare module 'jassub-libass' {
  /** One colour, through a mask with a byte for each pixel. */
  export interface AssImage {
    w: number
    h: number
    stride: number
    dst_x: number
    dst_y: number
    /** The mask's address. */
    bitmap: number
    /** 0xRRGGBBTT, where TT is the transparency. */
    color: number
  }

  export interface Libass {
    setThreads(count: number): number
    setMemoryLimits(glyphs: number, bitmapMegabytes: number): void
    createTrackMem(script: Uint8Array): void
    /** An event as Matroska stores it. The times are in milliseconds. */
    processChunk(event: Uint8Array, start: number, duration: number): void
    getStyles(): { FontSize: number }[]
    setStyle(index: number, changes: { FontSize: number }): void
    /** It frees the memory. */
    addFont(name: string, address: number, length: number): void
    reloadFonts(): void
    resizeCanvas(width: number, height: number, videoWidth: number, videoHeight: number): void
    /** Null if nothing has changed. */
    rawRender(seconds: number, force: number): AssImage[] | null
  }

  export default function load(options: { __out(line: string): void; __err(line: string): void }): Promise<{
    _malloc: (length: number) => number
    JASSUB: new (width: number, height: number, defaultFont: string) => Libass
  }>
}

/** libass's memory. It is replaced when it grows. */
// eslint-disable-next-line no-var -- only a var describes a global that another script sets
declare var HEAPU8RAW: Uint8Array
