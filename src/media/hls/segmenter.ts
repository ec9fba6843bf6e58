import { MiB } from '../../common/units.js'
import { sliceOf, type ByteSource } from '../byte-source.js'
import type { Track } from '../film.js'
import type { BareSound } from './bare-sound.js'
import type { Ffmpeg, Job } from './ffmpeg.js'
import type { Output, Packet } from './output.js'
import { isMpeg, keyframeAt, offsetAfter, SAME_MOMENT, unsupported, type Plan, type Interval } from './plan.js'

const PROBE_BYTES = 2 * MiB
const DEEP_PROBE_BYTES = 64 * MiB
/** How much of its head ffmpeg may study to learn the streams of a film without an index. */
export const PROBING = ['-probesize', String(PROBE_BYTES), '-analyzeduration', '2000000', '-fpsprobesize', '0']
/** For a film with a track that starts late. */
export const DEEP_PROBING = [
  '-probesize',
  String(DEEP_PROBE_BYTES),
  '-analyzeduration',
  '15000000',
  '-fpsprobesize',
  '0'
]

/** Without an index a seek may land anywhere, and some decoders emit grey frames until they meet a keyframe. */
export const FROM_FIRST_KEYFRAME = "select='st(0,max(ld(0),key))'"

/** Seconds before a segment that ffmpeg is sent to, one after another, until it catches the segment's start. */
const LOOK_BACKS = [0, 3, 12, 40]
/** No stretch of a film is taken to have more than this many times its average bit rate. */
const PEAK_RATE = 8

export interface FilmSource extends ByteSource {
  /** Says that a viewer is playing these bytes, and will go on to those that follow. */
  follow(start: number, end: number, signal: AbortSignal): void
}

export interface Cut extends Pick<Job, 'isEnough'> {
  track: Track
  /** What to do with the track: ffmpeg's output options. */
  args: readonly string[]
  /** Reading starts at the keyframe at or before `start`, and is expected to stop near `end`. */
  range: Interval
  /** For a track that may have nothing in the range: the moment at which ffmpeg must give up looking. */
  giveUpAt?: number
  /** Whether the viewer's place in the film moves here. */
  isFollowed?: boolean
}

/** Takes the packets of one track from one range of one film. */
export class Segmenter {
  readonly plan: Plan
  readonly #ffmpeg: Ffmpeg
  readonly #source: FilmSource
  readonly #bareSound: BareSound | undefined

  /** `bareSound` seeks in ffmpeg's stead. */
  constructor(ffmpeg: Ffmpeg, source: FilmSource, plan: Plan, bareSound?: BareSound) {
    this.#bareSound = bareSound
    this.#ffmpeg = ffmpeg
    this.#source = source
    this.plan = plan
  }

  /** Runs ffmpeg on the start of a track. */
  async readHead(
    track: Track,
    args: readonly string[],
    { probe, asPackets }: { probe: boolean; asPackets?: boolean },
    signal: AbortSignal
  ): Promise<Output> {
    const input = { source: this.#source, demuxer: this.plan.container, inputArgs: this.#inputArgs(probe) }
    const outputArgs = ['-map', `0:${track.order}`, ...args]
    const output = await this.#ffmpeg.run({ ...input, outputArgs, asPackets, mayDecodeNothing: true }, signal)
    if (!output.isEmpty) return output
    throw unsupported(`this version of ffmpeg finds nothing that it can decode in track ${track.order + 1}`)
  }

  /** The places to start reading from for a range that begins at `time`, best first. */
  startingPoints(time: number): number[] {
    const { plan } = this
    // A seek in MPEG lands at any packet, not at a keyframe, so the first try would nearly always be wasted.
    const lookBacks = LOOK_BACKS.slice(isMpeg(plan.container) ? 1 : 0)
    const points = lookBacks.map(lookBack => keyframeAt(plan, time - lookBack)?.time ?? time - lookBack)
    const distinct = [...new Set(points.map(point => Math.max(point, plan.start)))]
    // With an index, only unusual interleaving makes the first try miss, and a further one would not help.
    return plan.keyframes.length > 0 ? distinct.slice(0, 2) : distinct
  }

  async cut(cut: Cut, signal: AbortSignal): Promise<Packet[]> {
    const { plan } = this
    const source = this.#source
    const { start, end } = cut.range
    const firstByte = keyframeAt(plan, start)?.offset
    const expectedEnd = offsetAfter(plan, end - 2 * SAME_MOMENT)
    const frame = await this.#bareSound?.frameBefore(start, signal)
    const job: Job = {
      source: frame ? sliceOf(source, frame.offset) : source,
      demuxer: plan.container,
      inputArgs: [...this.#inputArgs(false), ...(frame ? ['-itsoffset', decimal(frame.time)] : this.#seekArgs(start))],
      outputArgs: ['-map', `0:${cut.track.order}`, '-max_error_rate', '1', ...cut.args],
      asPackets: true,
      mayDecodeNothing: true,
      isEnough: cut.isEnough,
      expectedEnd,
      falseEof: this.#eofAt(cut.giveUpAt),
      longestRun: this.#longestRun(cut)
    }

    if (firstByte === undefined) {
      const length = Math.ceil((source.length * (end - start)) / (plan.end - plan.start))
      if (cut.isFollowed) job.onFirstPacket = offset => source.follow(offset, offset + length, signal)
    } else if (firstByte < source.length) {
      if (cut.isFollowed) source.follow(firstByte, (expectedEnd ?? source.length) - 1, signal)
      // Wait for the data first, so that a torrent without seeds does not hold one of the few ffmpeg processes.
      await source.read(firstByte, firstByte, signal)
    }
    const output = await this.#ffmpeg.run(job, signal)
    return output.packets
  }

  #inputArgs(probe: boolean): string[] {
    // An indexed container describes its streams. Probing would read the film's first seconds for every segment.
    const probing = this.plan.probing ?? (probe ? PROBING : ['-nofind_stream_info'])
    return ['-nostdin', '-copyts', ...probing]
  }

  #seekArgs(time: number): string[] {
    if (time <= this.plan.start) return []
    return ['-seek_timestamp', '1', '-noaccurate_seek', '-ss', decimal(time + SAME_MOMENT)]
  }

  /** MP4 needs no false EOF: its index lists every sample, so ffmpeg never searches for one. */
  #eofAt(time: number | undefined): number | undefined {
    return time === undefined || this.plan.container === 'mp4' ? undefined : offsetAfter(this.plan, time)
  }

  /** Keeps the search for a track that has ended from reading the rest of an MPEG stream. */
  #longestRun({ range, giveUpAt = range.end }: Cut): number | undefined {
    const { plan } = this
    if (!isMpeg(plan.container)) return undefined
    const bytesPerSecond = this.#source.length / (plan.end - plan.start)
    const probed = plan.probing === DEEP_PROBING ? DEEP_PROBE_BYTES : PROBE_BYTES
    return Math.max(2 * probed, PEAK_RATE * bytesPerSecond * (giveUpAt - range.start))
  }
}

/** A number as ffmpeg's options take it: never with an exponent. */
export function decimal(value: number): string {
  return value.toFixed(6)
}
