import type { Output } from './output.js'

/** Both a frame's time and the grid's origin may have been rounded by half a millisecond. */
const ROUNDING = 0.0015

/**
 * Where a track's audio frames truly begin. Matroska rounds times to a millisecond, which is 48 samples:
 * segments that trusted those times would repeat or skip some samples at each join, and click.
 */
export class FrameGrid {
  readonly #origin: number
  /** The length of a frame, in seconds. */
  readonly step: number

  /** From a listing of the first few decoded frames. The last is used, since a decoder may shorten the first. */
  constructor({ listed }: Output) {
    this.#origin = listed.at(-1)?.time ?? 0
    this.step = listed.at(-1)?.duration || ROUNDING
  }

  /** A time that is far from the grid follows a gap in the track, and is left alone. */
  snap(time: number): number {
    const nearest = this.#origin + Math.round((time - this.#origin) / this.step) * this.step
    return Math.abs(nearest - time) < ROUNDING ? nearest : time
  }

  /** `snap` as an ffmpeg filter, which then counts time from `zero`. */
  filter(zero: number): string {
    const [origin, step] = [this.#origin.toFixed(12), this.step.toFixed(18)]
    const nearest = `(${origin})+round((T-(${origin}))/${step})*${step}`
    return `asetpts='round((if(lt(abs(${nearest}-T),${ROUNDING}),${nearest},T)-(${zero.toFixed(12)}))/TB)'`
  }
}
