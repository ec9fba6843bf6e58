/** Both a frame's time and the grid's origin may have been rounded by half a millisecond. */
const ROUNDING = 0.0015
/** TrueHD's frames are shorter than the rounding, but decoding starts only at a multiple of this many. */
const TRUEHD_FRAMES_PER_SYNC = 8

/** Seconds. A packet holds less sound than this at any usual bit rate. */
const MAX_SLIP_SECONDS = 0.3

/**
 * Where a track's audio frames truly begin. Matroska rounds times to a millisecond, which is 48 samples:
 * runs that trusted those times would repeat or skip some samples at each join, and click.
 */
export class FrameGrid {
  readonly #origin: number
  readonly #step: number
  readonly #isTrueHd: boolean

  /** From one frame near the start of the track. */
  constructor(codec: string, frame: { time: number; duration: number } | undefined) {
    this.#isTrueHd = codec === 'truehd'
    this.#origin = frame ? frame.time + frame.duration : 0
    this.#step = (frame?.duration || ROUNDING) * (this.#isTrueHd ? TRUEHD_FRAMES_PER_SYNC : 1)
  }

  /**
   * An ffmpeg filter for a program stream, where a frame that begins at the edge of a packet may get its neighbour's
   * time, and pass the error on until the next packet. A slip of one frame is believed only if it lasts.
   */
  steadyingFilter(): string {
    const expected = '(PREV_OUTT+NB_SAMPLES/SR)'
    const slips = `st(0,(ld(0)+1)*between(abs(T-${expected})/${this.#step.toFixed(18)},0.5,1.5))`
    return `asetpts='if(between(${slips},1,${Math.ceil(MAX_SLIP_SECONDS / this.#step)}),round(${expected}/TB),PTS)'`
  }

  /** ffmpeg filters that snap the end of each decoded frame, then count time from `zero`. */
  filter(zero: number): string {
    const [origin, step] = [this.#origin.toFixed(12), this.#step.toFixed(18)]
    const frames = `(T+NB_SAMPLES/SR-(${origin}))/${step}`
    const miss = `(round(${frames})-${frames})*${step}`
    // After a seek, TrueHD's first frame gets the time of an earlier one that could not be decoded.
    const skip = this.#isTrueHd ? "aselect='gt(n,0)'," : ''
    return `${skip}asetpts='round((T+if(lt(abs(${miss}),${ROUNDING}),${miss},0)-(${zero.toFixed(12)}))/TB)'`
  }
}
