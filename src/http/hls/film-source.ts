import type { Span } from '../../media/byte-source.js'
import type { FilmSource } from '../../media/hls/segmenter.js'
import { byteSourceOf } from '../../playback/film.js'
import type { Playable } from '../../playback/playable.js'

/** ffmpeg's own reads fetch just their bytes. Only the segment that a viewer plays opens a reader, with its window. */
export function filmSourceOf(file: Playable, onPlayed: (span: Span) => void): FilmSource {
  return {
    ...byteSourceOf(file),
    follow(start, end, signal) {
      if (start >= file.length) return
      const span = { start, end: Math.min(end, file.length - 1) }
      onPlayed(span)
      // ffmpeg reads the same bytes, and reports what goes wrong with them.
      readThrough(file, span, signal).catch(() => undefined)
    }
  }
}

/** The stream has no end, so that its window reaches into the segments to come, and lingers until they are asked for. */
async function readThrough(file: Playable, { start, end }: Span, signal: AbortSignal): Promise<void> {
  const chunks: AsyncIterable<Buffer> = file.createReadStream({ start, linger: true, signal })
  let position = start
  for await (const chunk of chunks) {
    position += chunk.length
    if (position > end) return
  }
}
