import { KiB } from '../../common/units.js'

/** Bytes a second. */
const FIRST_RATE = 48 * KiB
const MIN_RATE = 12 * KiB
/** Our own queues, at the peers and in the downlink, explain a delay of up to this much. */
const USUAL_THRESHOLD_MS = 200
/** A threshold is raised this far above a delay that uploads did not cause, and then fades in each period. */
const THRESHOLD_HEADROOM = 1.5
const THRESHOLD_FADE = 0.998
/** Peers that send in bursts are asked this many pauses ahead, and their blocks are that late with no queue of ours. */
const PAUSES_AHEAD = 2
const PAUSE_WEIGHT = 0.5
const MAX_FIRST_PAUSE_MS = 1000
/**
 * Allowing for pauses hides a real queue of that length. That is worth it up to this many blocks a second, where a
 * viewer may starve and needs the slots that uploads earn. A faster download has more to lose in its seeks.
 */
const SLOW_DOWNLOAD = 40

/** A delay is harmless while the download keeps this share of its usual rate, since then the queue is in the downlink. */
const HARMLESS_SHARE = 0.9
const ALWAYS_HARMFUL_THRESHOLDS = 2
const USUAL_WEIGHT = 0.2

const PERIOD_MS = 300
/** One quick block shows that there is no queue. It takes this many slow ones to show that there is. */
const MIN_SAMPLES = 12

const BACK_OFF = 0.8
/** Each further back-off is larger, up to this. */
const MIN_BACK_OFF = 0.5
/** A delay that has fallen to this share since the last back-off needs no other. */
const DRAINING = 0.9
/** A queue takes this many periods to show, and the growth in them is taken back too. */
const LAG_PERIODS = 3
/** The rate grows by a share in each period, and that share by a step, so that it stays long near the last good rate. */
const GROWTH_STEP = 0.0007
const MAX_GROWTH = 0.15
/** A rate this many times that of the last back-off shows that it was not the uplink's limit. */
const WELL_PAST = 1.5
/** What is left of the rate while a viewer waits for the picture. */
const YIELD_SHARE = 0.25
/** A download of fewer blocks than this in this time is not worth slowing uploads for. */
const IDLE = { blocks: 8, ms: 10_000 }

interface Period {
  readonly start: number
  samples: number
  leastDelay: number
  /** Of each stretch in which a block was late and none came. */
  pauseSquares: number
  /** Bytes. */
  uploaded: number
}

/**
 * Finds the upload rate that keeps the modem's buffer short, so that requests and acknowledgements do not wait in it.
 *
 * Like LEDBAT (RFC 6817), it gives way to queueing delay. TCP shows a program none, so the samples come from our own
 * requests. A queue in the uplink delays those to every peer, so only the least sample of a period counts.
 * A few rate-limited peers may give no quick sample at all. They show by their pauses, which are allowed for.
 * It does no I/O and owns no timer.
 */
export class UploadCongestion {
  #rate = FIRST_RATE
  #growth = MAX_GROWTH
  #threshold = USUAL_THRESHOLD_MS
  /** The rate at which a delay last began. */
  #suspectedLimit = 0
  /** While the delay is over the threshold: the rate that it began at, and the delay and factor of the last back-off. */
  #congested: { rate: number; delay: number; factor: number } | undefined
  /** Blocks a millisecond, in the periods without a queue. */
  #usualDownload = 0
  /** The pause that a random moment falls in. */
  #usualPause = 0
  /** When the last few blocks came, the oldest first. */
  readonly #arrivals = Array.from({ length: IDLE.blocks }, () => -Infinity)
  #yieldsUntil = -Infinity
  #period = newPeriod(-Infinity)

  /** Bytes a second. */
  rate(now: number): number {
    if (now < this.#yieldsUntil) return Math.max(MIN_RATE, YIELD_SHARE * this.#rate)
    return this.#isIdle(now) ? Infinity : this.#rate
  }

  /** A viewer is waiting for the picture. */
  yieldUntil(time: number): void {
    this.#yieldsUntil = Math.max(this.#yieldsUntil, time)
  }

  isYielding(now: number): boolean {
    return now < this.#yieldsUntil
  }

  recordUpload(bytes: number): void {
    this.#period.uploaded += bytes
  }

  /** A block has come, `delay` milliseconds later than it could have. */
  recordDelay(delay: number, now: number): void {
    const pause = Math.max(0, Math.min(delay, now - (this.#arrivals.at(-1) ?? now)))
    if (this.#isIdle(now)) {
      this.#period = newPeriod(now)
      // A limiter's first blocks may be its only quick ones, and they come before the first period.
      this.#usualPause = Math.max(this.#usualPause, Math.min(MAX_FIRST_PAUSE_MS, pause))
    }
    this.#arrivals.shift()
    this.#arrivals.push(now)
    const period = this.#period
    if (now < period.start) return
    period.leastDelay = Math.min(period.leastDelay, delay)
    period.pauseSquares += pause ** 2
    period.samples++
    const elapsed = now - period.start
    const threshold = Math.max(this.#threshold, USUAL_THRESHOLD_MS + PAUSES_AHEAD * this.#usualPause)
    const isClear = period.leastDelay <= threshold
    if (elapsed < PERIOD_MS || (!isClear && period.samples < MIN_SAMPLES)) return
    this.#period = newPeriod(now)
    const download = period.samples / elapsed
    const isHarmful =
      download < HARMLESS_SHARE * this.#usualDownload || period.leastDelay > ALWAYS_HARMFUL_THRESHOLDS * threshold
    this.#learnPause(period, elapsed)
    if (isClear) this.#grow(download, (1000 * period.uploaded) / elapsed, now)
    else if (isHarmful && (period.uploaded > 0 || this.#congested)) this.#backOff(period.leastDelay, now)
  }

  get #isNearLimit(): boolean {
    return this.#rate < WELL_PAST * this.#suspectedLimit
  }

  #isIdle(now: number): boolean {
    return now - (this.#arrivals[0] ?? -Infinity) > IDLE.ms
  }

  /** A queue in the uplink makes pauses too. So longer ones are believed only of a period that cannot have had one. */
  #learnPause({ pauseSquares, leastDelay, samples }: Period, elapsed: number): void {
    const pause = (1000 * samples) / elapsed > SLOW_DOWNLOAD ? 0 : Math.min(elapsed, pauseSquares / elapsed)
    const hadNoQueue = leastDelay <= USUAL_THRESHOLD_MS || this.#rate <= MIN_RATE
    if (hadNoQueue || pause < this.#usualPause) this.#usualPause += PAUSE_WEIGHT * (pause - this.#usualPause)
  }

  #grow(download: number, upload: number, now: number): void {
    this.#congested = undefined
    this.#usualDownload += USUAL_WEIGHT * (download - this.#usualDownload)
    this.#threshold = Math.max(USUAL_THRESHOLD_MS, THRESHOLD_FADE * this.#threshold)
    // A rate that was not used has not been shown to be safe.
    if (upload + MIN_RATE < this.#rate / 2 || now < this.#yieldsUntil) return
    this.#growth = this.#isNearLimit ? Math.min(MAX_GROWTH, this.#growth + GROWTH_STEP) : MAX_GROWTH
    this.#rate *= 1 + this.#growth
  }

  #backOff(delay: number, now: number): void {
    const congested = this.#congested
    if (!congested) {
      this.#congested = { rate: this.#rate, delay, factor: 1 }
      // One delay may be a busy peer's doing, and minutes of slow growth would lose us the slots that uploads earn.
      const growth = this.#isNearLimit ? 0 : this.#growth / 2
      this.#suspectedLimit = this.#rate
      this.#rate *= BACK_OFF / (1 + this.#growth) ** LAG_PERIODS
      this.#growth = growth
    } else if (delay < DRAINING * congested.delay) {
      congested.delay = delay
    } else if (this.#rate > MIN_RATE) {
      congested.factor = Math.max(MIN_BACK_OFF, BACK_OFF * congested.factor)
      this.#rate *= congested.factor
      congested.delay = delay
    } else {
      // Giving way did not help, so the delay is not of our making.
      this.#threshold = THRESHOLD_HEADROOM * delay
      this.#rate = BACK_OFF * congested.rate
      this.#congested = undefined
    }
    this.#rate = Math.max(MIN_RATE, this.#rate)
    // Requests that are already on their way cannot show the effect.
    this.#period = newPeriod(now + delay + PERIOD_MS)
  }
}

function newPeriod(start: number): Period {
  return { start, samples: 0, leastDelay: Infinity, pauseSquares: 0, uploaded: 0 }
}
