import { asBuffer, type ByteSource, type Span } from '../byte-source.js'
import { checkedSpan, isTail, MAX_TOP_LEVEL_PARTS, type FoundIndex } from '../index-search.js'
import { boxHeader, MAX_HEADER_BYTES, requireBox } from './boxes.js'

/** Steps over the top-level boxes to `moov`, or to the end of `mdat`, which `moov` must then follow. */
export async function findMovie(source: ByteSource, signal?: AbortSignal): Promise<FoundIndex | undefined> {
  for (let offset = 0, count = 0; offset < source.length && count < MAX_TOP_LEVEL_PARTS; count++) {
    const bytes = await source.read(offset, Math.min(offset + MAX_HEADER_BYTES, source.length) - 1, signal)
    const { type, length } = boxHeader(asBuffer(bytes), source.length - offset)
    if (type === 'moof') return undefined
    if (type === 'moov') return movieIn(checkedSpan(source, offset, length), source, signal)
    offset += length
    if (type === 'mdat' && isTail(source, offset)) {
      return movieIn(checkedSpan(source, offset, source.length - offset), source, signal)
    }
  }
  return undefined
}

function movieIn(span: Span, source: ByteSource, signal?: AbortSignal): FoundIndex {
  return {
    container: 'mp4',
    span,
    read: async () => {
      // The parser loads while the index is on its way.
      const [bytes, { readMovie }] = await Promise.all([
        source.read(span.start, span.end, signal),
        import('./movie.js')
      ])
      return readMovie(requireBox(asBuffer(bytes), 'moov'), source.length, signal)
    },
    openDemuxer: async (film, keyframes, stop) => {
      const [bytes, { openMp4 }] = await Promise.all([film.read(span.start, span.end, stop), import('./demuxer.js')])
      return openMp4(film, requireBox(asBuffer(bytes), 'moov'), keyframes)
    }
  }
}
