import { WORST_INTERLEAVING, type Excerpt, type Packet } from '../demuxer.js'
import type { Track } from '../film.js'

/** Sound from this long before the first wanted moment is enough to settle a decoder, even in long laces. */
const SOUND_LEAD = 1.5
/** ffmpeg is given this many seconds more than it has given back. Its pipes would hold many more. */
const AHEAD = 2
/** While it is waited for and gives nothing, it gets this much more at a time, in case it needs it. */
const NUDGE = { seconds: 0.5, everyMs: 100 }

/** Hands one track to ffmpeg, from a reading that other tracks may share and must keep what it passes over. */
export class Feed {
  /** Whether it ended because the track has stayed away for long. */
  hasPaused = false
  readonly #excerpt: Excerpt
  readonly #from: number
  readonly #time: number
  #firstOutput: number | undefined
  #fed: number
  #allowed: number
  #wake = (): void => undefined

  /** `time` is the first moment that is wanted. With Infinity, ffmpeg gets the whole track as fast as it takes it. */
  constructor(excerpt: Excerpt, track: Track, time: number) {
    this.#excerpt = excerpt
    this.#from = track.kind === 'audio' && time < Infinity ? time - SOUND_LEAD : -Infinity
    this.#time = this.#fed = time
    this.#allowed = time + AHEAD
  }

  async *bytes(): AsyncGenerator<Buffer> {
    yield this.#excerpt.head
    for await (const { packets, reached } of this.#excerpt.batches) {
      const wanted = packets.filter(({ time }) => time >= this.#from)
      if (wanted.length > 0) yield Buffer.concat(wanted.map(({ data }) => data))
      this.#fed = wanted.reduce((latest, { time }) => Math.max(latest, time), this.#fed)
      this.hasPaused = reached > this.#fed + WORST_INTERLEAVING
      if (this.hasPaused) return
      while (this.#fed > this.#allowed) await new Promise<void>(resolve => (this.#wake = resolve))
    }
  }

  /** Passes on what ffmpeg writes, and lets it have more as that is taken. */
  async *pace(output: AsyncIterable<Packet[]>): AsyncGenerator<Packet[], void> {
    const nudging = (): NodeJS.Timeout => setInterval(() => this.#allow(this.#fed + NUDGE.seconds), NUDGE.everyMs)
    let timer = nudging()
    try {
      for await (const packets of output) {
        clearInterval(timer)
        yield packets
        this.#taken(packets)
        timer = nudging()
      }
    } finally {
      clearInterval(timer)
    }
  }

  /** Its times count from wherever the filters have put zero. */
  #taken(packets: readonly Packet[]): void {
    this.#firstOutput ??= packets[0]?.time ?? 0
    this.#allow(this.#time + (packets.at(-1)?.time ?? 0) - this.#firstOutput + AHEAD)
  }

  #allow(time: number): void {
    this.#allowed = Math.max(this.#allowed, time)
    this.#wake()
  }
}
