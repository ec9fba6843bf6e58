import type { PacketInfo } from './output.js'
import type { Interval } from './plan.js'

/** Both a frame's time and the grid's origin may have been rounded by half a millisecond. */
const ROUNDING = 0.0015
/** TrueHD's frames are shorter than the rounding, but decoding starts only at a multiple of this many. */
const TRUEHD_FRAMES_PER_SYNC = 8

/** Seconds. A packet holds less sound than this at any usual bit rate. */
const MAX_SLIP_SECONDS = 0.3

/** Makes ffmpeg write one byte for each sample. */
export const AS_BYTES = ['-c:a', 'pcm_u8', '-ac', '1']

/**
 * Where a track's audio frames truly begin. Matroska rounds times to a millisecond, which is 48 samples:
 * segments that trusted those times would repeat or skip some samples at each join, and click.
 */
export class FrameGrid {
  /** Seconds. */
  readonly step: number
  /** In one frame. */
  readonly samples: number
  readonly #origin: number
  readonly #isTrueHd: boolean

  /** From the track's first frames, decoded with `AS_BYTES`. The second is used, since a decoder may cut the start off the first. */
  constructor(codec: string, [, frame]: readonly PacketInfo[]) {
    this.#isTrueHd = codec === 'truehd'
    this.samples = frame?.size ?? 0
    this.#origin = frame ? frame.time + frame.duration : 0
    this.step = (frame?.duration || ROUNDING) * (this.#isTrueHd ? TRUEHD_FRAMES_PER_SYNC : 1)
  }

  /** A time that is far from the grid follows a gap in the track, and is left alone. */
  snap(time: number): number {
    const nearest = this.#origin + Math.round((time - this.#origin) / this.step) * this.step
    return Math.abs(nearest - time) < ROUNDING ? nearest : time
  }

  /** The times in a range at which a frame would begin, and none of `frames` is playing or about to. */
  holes(frames: readonly PacketInfo[], { start, end }: Interval): number[] {
    const indexAt = (time: number): number => Math.ceil((time - this.#origin) / this.step)
    const first = indexAt(start)
    const times = Array.from({ length: indexAt(end) - first }, (_, n) => this.#origin + (first + n) * this.step)
    const slack = this.step / 10
    const overlaps = (time: number, frame: PacketInfo): boolean =>
      time + this.step > frame.time + slack && time < frame.time + Math.max(frame.duration, this.step) - slack
    return times.filter(time => !frames.some(frame => overlaps(time, frame)))
  }

  /**
   * An ffmpeg filter for a program stream, where a frame that begins at the edge of a packet may get its neighbour's
   * time, and pass the error on until the next packet. A slip of one frame is believed only if it lasts.
   */
  steadyingFilter(): string {
    const expected = '(PREV_OUTT+NB_SAMPLES/SR)'
    const slips = `st(0,(ld(0)+1)*between(abs(T-${expected})/${this.step.toFixed(18)},0.5,1.5))`
    return `asetpts='if(between(${slips},1,${Math.ceil(MAX_SLIP_SECONDS / this.step)}),round(${expected}/TB),PTS)'`
  }

  /** ffmpeg filters that snap the end of each decoded frame, then count time from `zero`. */
  filter(zero: number): string {
    const [origin, step] = [this.#origin.toFixed(12), this.step.toFixed(18)]
    const frames = `(T+NB_SAMPLES/SR-(${origin}))/${step}`
    const miss = `(round(${frames})-${frames})*${step}`
    // After a seek, TrueHD's first frame gets the time of an earlier one that could not be decoded.
    const skip = this.#isTrueHd ? "aselect='gt(n,0)'," : ''
    return `${skip}asetpts='round((T+if(lt(abs(${miss}),${ROUNDING}),${miss},0)-(${zero.toFixed(12)}))/TB)'`
  }
}
