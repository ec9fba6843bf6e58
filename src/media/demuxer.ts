import { MiB } from '../common/units.js'
import type { ByteSource } from './byte-source.js'
import type { Track } from './film.js'

// What is asked of a container whose index we read. Times are seconds on the film's own clock.

export interface FilmSource extends ByteSource {
  /** The bytes from `start` on, for a viewer who is playing them. Those that follow are fetched ahead. */
  stream(start: number, signal: AbortSignal): AsyncIterable<Buffer>
}

export interface Packet {
  /** When it is shown or heard. */
  time: number
  /** 0 where the container does not say. */
  duration: number
  isKey: boolean
  /** It follows the packet before it at once, and has only that one's `time`. */
  isLaced?: boolean
  data: Buffer
}

/** What one read of the file brought of one track, which may be nothing. */
export interface Batch {
  packets: Packet[]
  /** How far the reading has got in the film. */
  reached: number
}

/** What a decoder must be told of a track, beyond what `Track` says. */
export interface StoredFormat {
  /** Matroska's CodecPrivate. In MP4, only AAC's configuration. */
  codecPrivate?: Buffer
  /** An MP4's own sample entry, where it can be used as it is. */
  sampleEntry?: Buffer
  sampleRate?: number
  /** The shape in which the picture is shown, in any unit. */
  display?: { width: number; height: number }
  /** The matrix of an MP4's track header, which turns what a phone has filmed. */
  matrix?: Buffer
}

/** One track as a file of its own, for a program to read from a pipe: `head`, and then each packet's `data`. */
export interface Excerpt {
  head: Buffer
  batches: AsyncIterable<Batch>
}

/** One pass through the film, which its tracks share. A track's packets are kept until they are taken. */
export interface Reading {
  packets(track: Track): AsyncIterable<Batch>
  /** In place of `packets`, where the container allows it. */
  excerpt?(track: Track): Excerpt
}

export interface ReadingOptions {
  /** The picture begins at the keyframe at or before this, and the other tracks where the container lets them. */
  time: number
  /** Whether the viewer's place in the film is here. */
  isFollowed?: boolean
  signal: AbortSignal
}

export interface Demuxer {
  formatOf(track: Track): StoredFormat
  read(tracks: readonly Track[], options: ReadingOptions): Reading
}

/** How far from the picture a sound may be stored. One that stays away for longer has paused or ended. */
export const WORST_INTERLEAVING = 10
/** No real frame is as large. */
export const MAX_PACKET_BYTES = 64 * MiB
