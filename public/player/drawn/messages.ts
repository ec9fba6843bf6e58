// What the page and the worker that paints subtitles say to each other.
import type { SubtitlePacket } from '../packet-feed.js'

export type DrawnFormat = 'ass' | 'pgs' | 'vobsub'

export interface View {
  /** Seconds, on the subtitles' own clock. */
  time: number
  /** Of the film's picture on the canvas, in pixels. */
  width: number
  height: number
  /** Of the film as it is stored. */
  videoWidth: number
  videoHeight: number
  /** 1 is the size that the author gave. */
  scale: number
}

export interface Part {
  x: number
  y: number
  image: ImageData
}

/** Its parts lie on a screen of this size. */
export interface Picture {
  width: number
  height: number
  parts: Part[]
}

/** `open` comes first, and `header` before any packet. Each `draw` gets one answer. */
export type Command =
  { open: DrawnFormat } | { header: Uint8Array } | { packet: SubtitlePacket } | { font: Uint8Array } | { draw: View }

export interface Painted {
  /** Absent if it is as it was. */
  picture?: Picture
  /** The fonts so far do not have the letters of this language. */
  lacksLetters?: boolean
}

export type Answer = Painted | { failure: string }

export interface Painter {
  header(bytes: Uint8Array): void
  packet(packet: SubtitlePacket): void
  font?(bytes: Uint8Array): void
  draw(view: View): Painted
}
