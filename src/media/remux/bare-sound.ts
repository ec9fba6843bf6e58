import { MiB } from '../../common/units.js'
import { sliceOf, type ByteSource } from '../byte-source.js'
import type { Keyframe } from '../film.js'
import type { Ffmpeg } from '../ffmpeg/ffmpeg.js'
import { ffprobe, SHOW_PACKETS, type Input, type Stream } from '../ffmpeg/ffprobe.js'
import { unsupported } from './plan.js'

/** The demuxers of sound that has no container, and so neither times nor an index. */
export const BARE = ['aac', 'ac3', 'eac3', 'dts', 'mp3', 'truehd']

const FRAMES_PER_MARK = 32
const FIRST_SCAN_BYTES = MiB / 4
const MAX_SCAN_BYTES = 4 * MiB
const SYNC_BYTES = 2

/**
 * Finds a moment in bare sound, where ffmpeg would read from the start at every seek. All frames last equally long.
 * If they are of one size too, a frame's place is computed. Otherwise they are counted, once, as far as is needed.
 */
export class BareSound {
  readonly #ffmpeg: Ffmpeg
  readonly #input: Input
  readonly #stream: Stream
  /** The offset of every 32nd frame. */
  readonly #marks: number[] = []
  #frameSeconds = 0
  #frameBytes: number | undefined
  #isAllCounted = false

  constructor(ffmpeg: Ffmpeg, input: Input, stream: Stream) {
    this.#ffmpeg = ffmpeg
    this.#input = input
    this.#stream = stream
  }

  /** A frame that begins at or shortly before `time`, and is not among the very last. */
  async frameBefore(time: number, signal: AbortSignal): Promise<Keyframe> {
    if (this.#marks.length === 0) await this.#count(signal)
    const markSeconds = FRAMES_PER_MARK * this.#frameSeconds
    const wanted = Math.max(0, Math.floor(time / markSeconds))
    const computed = await this.#compute(wanted, signal)
    if (computed) return { time: computed.mark * markSeconds, offset: computed.offset }

    while (this.#marks.length <= wanted + 1 && !this.#isAllCounted) await this.#count(signal)
    const mark = Math.max(0, Math.min(wanted, this.#marks.length - 2))
    return { time: mark * markSeconds, offset: mark === 0 ? 0 : (this.#marks[mark] ?? 0) }
  }

  async #compute(wanted: number, signal: AbortSignal): Promise<{ mark: number; offset: number } | undefined> {
    const { source } = this.#input
    const [first = 0] = this.#marks
    if (!this.#frameBytes) return undefined
    const markBytes = FRAMES_PER_MARK * this.#frameBytes
    const mark = Math.max(0, Math.min(wanted, Math.floor((source.length - first) / markBytes) - 1))
    const offset = first + mark * markBytes
    // The bit rate of a broadcast may change on the way.
    const [expected, found] = await Promise.all([syncAt(source, first, signal), syncAt(source, offset, signal)])
    return expected === found ? { mark, offset } : undefined
  }

  /** Goes on from the last mark. Two callers may count the same frames, and agree. */
  async #count(signal: AbortSignal): Promise<void> {
    const { source, demuxer } = this.#input
    const from = Math.max(0, this.#marks.length - 1)
    const start = from === 0 ? 0 : (this.#marks[from] ?? 0)
    // A tag with a picture in it may come before the first frame.
    for (let length = Math.max(FIRST_SCAN_BYTES, Math.min(start, MAX_SCAN_BYTES)); ; length *= 4) {
      const end = Math.min(start + length, source.length)
      const args = [...SHOW_PACKETS, '-select_streams', 'a:0']
      const { packets } = await ffprobe(this.#ffmpeg, { source: sliceOf(source, start, end), demuxer }, args, signal)
      const isLast = end === source.length
      const [first] = packets
      if (packets.length <= 2 * FRAMES_PER_MARK && !isLast && length < MAX_SCAN_BYTES) continue
      if (this.#marks.length === 0) {
        if (!first?.duration) throw unsupported('ffmpeg finds no sound in one of its files')
        this.#learn(first.duration, packets.slice(0, -1))
      }
      // The last frame may be cut short.
      for (let frame = 0; frame < packets.length - 1; frame += FRAMES_PER_MARK) {
        this.#marks[from + frame / FRAMES_PER_MARK] = start + (packets[frame]?.offset ?? 0)
      }
      this.#isAllCounted ||= isLast || packets.length <= 2 * FRAMES_PER_MARK
      return
    }
  }

  #learn(roughSeconds: number, frames: readonly { size?: number }[]): void {
    const { sample_rate: rate = 0, codec_name: codec, profile = '' } = this.#stream
    // ffprobe rounds the duration, but every codec's frames hold a multiple of 8 samples.
    this.#frameSeconds = rate > 0 ? (8 * Math.round((roughSeconds * rate) / 8)) / rate : roughSeconds
    // A codec whose bit rate can vary has equal frames too, as long as the film is silent.
    const isSteady = codec === 'ac3' || codec === 'eac3' || (codec === 'dts' && !profile.includes('MA'))
    const size = frames[0]?.size
    if (isSteady && frames.every(frame => frame.size === size)) this.#frameBytes = size
  }
}

async function syncAt(source: ByteSource, offset: number, signal: AbortSignal): Promise<string> {
  return (await source.read(offset, offset + SYNC_BYTES - 1, signal)).join()
}
