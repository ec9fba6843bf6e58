import { TimeSlicer } from '../../common/time-slicer.js'
import { PlayheadError } from '../../common/errors.js'
import { ByteCursor } from '../byte-cursor.js'
import type { Batch, Demuxer, FilmSource, Packet, ReadingOptions, StoredFormat } from '../demuxer.js'
import { MAX_PACKET_BYTES } from '../demuxer.js'
import { keyframeAt, SAME_MOMENT, type Keyframe, type Track } from '../film.js'
import { requireBox } from './boxes.js'
import { clockOf, movieTimescale, traksOf } from './movie.js'
import { storedSamples } from './sample-description.js'
import { SampleCursor, SAMPLES_BETWEEN_PAUSES } from './sample-table.js'

/** A track header ends with its matrix, its width and its height. */
const MATRIX_FROM_END = [-44, -8]

/** Every sample's place is listed, so the tracks of a reading go their own ways. The viewer's place is the first one's. */
export function openMp4(source: FilmSource, moov: Buffer, keyframes: readonly Keyframe[]): Demuxer {
  const traks = traksOf(moov)
  const trakOf = (track: Track): Buffer => traks[track.order] ?? Buffer.alloc(0)

  function formatOf(track: Track): StoredFormat {
    const trak = trakOf(track)
    return {
      ...storedSamples(requireBox(trak, 'mdia/minf/stbl/stsd'), track.kind),
      sampleRate: clockOf(trak, movieTimescale(moov)).timescale,
      matrix: requireBox(trak, 'tkhd').subarray(...MATRIX_FROM_END)
    }
  }

  async function* packetsOf(track: Track, options: ReadingOptions): AsyncGenerator<Batch> {
    const trak = trakOf(track)
    const sample = parsed(
      () => new SampleCursor(requireBox(trak, 'mdia/minf/stbl'), clockOf(trak, movieTimescale(moov)))
    )
    const next = (): boolean => sample.next()
    const keyframe = track.kind === 'video' ? keyframeAt(keyframes, options.time) : undefined
    const isFirst = (): boolean =>
      keyframe
        ? sample.isKey && sample.time >= keyframe.time - SAME_MOMENT
        : sample.time + sample.duration > options.time

    const slicer = new TimeSlicer(options.signal)
    let hasMore = parsed(next)
    for (; hasMore && !isFirst(); hasMore = parsed(next)) {
      if (sample.number % SAMPLES_BETWEEN_PAUSES === 0 && slicer.isOver) await slicer.next()
    }

    const cursor = new ByteCursor(source, sample.offset, options)
    let packets: Packet[] = []
    for (; hasMore && sample.size <= MAX_PACKET_BYTES; hasMore = parsed(next)) {
      const { time, duration, isKey, offset, size } = sample
      cursor.moveTo(offset)
      if (!cursor.has(size)) {
        yield { packets, reached: time }
        packets = []
        if (!(await cursor.fill(size))) break
      }
      packets.push({ time, duration, isKey, data: cursor.bytes.subarray(0, size) })
    }
    await cursor.close()
    yield { packets, reached: sample.time }
  }

  return {
    formatOf: track => parsed(() => formatOf(track)),
    read: ([lead], options) => ({
      packets: track => packetsOf(track, { ...options, isFollowed: options.isFollowed && track === lead })
    })
  }
}

/** Only the picture's tables were checked when the index was read. */
function parsed<Result>(parse: () => Result): Result {
  try {
    return parse()
  } catch (cause) {
    throw new PlayheadError('UNSUPPORTED', 'A track of this film has a damaged index; open the stream in VLC.', {
      cause
    })
  }
}
