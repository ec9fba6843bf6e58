import { Waiters } from '../../common/on-abort.js'
import { MiB } from '../../common/units.js'
import { ByteCursor } from '../byte-cursor.js'
import type { ByteSource } from '../byte-source.js'
import type { FilmSource, Packet } from '../demuxer.js'

/** Until ffmpeg has written something, a longer jump is to an index. */
const MAX_STEP_BYTES = MiB

interface Options {
  /** The most bytes that ffmpeg may read straight on without writing anything. */
  longestRun: number
  isFollowed: boolean
  signal: AbortSignal
}

/**
 * A film as one ffmpeg process reads it, where we cannot hand it the track. It gets bytes only while its output is
 * wanted, and the viewer's stream goes along with it, to have what follows fetched ahead.
 */
export class ServedFile implements ByteSource {
  readonly length: number
  /** Whether ffmpeg has searched too long for the track's next packet. */
  hasPaused = false
  readonly #source: FilmSource
  readonly #options: Options
  readonly #waiters = new Waiters<'wanted'>()
  #isWanted = true
  #hasWritten = false
  #position = 0
  #sinceOutput = 0
  #follower: ByteCursor | undefined
  #following: Promise<unknown> = Promise.resolve()

  constructor(source: FilmSource, options: Options) {
    this.length = source.length
    this.#source = source
    this.#options = options
  }

  /** Waits for the place where ffmpeg will start, so that a torrent without seeds does not hold one of the few processes. */
  async waitFor(offset: number): Promise<void> {
    if (offset >= this.length) return
    this.#follow(offset)
    await this.#source.read(offset, offset, this.#options.signal)
  }

  async read(start: number, end: number, signal?: AbortSignal): Promise<Uint8Array> {
    if (!this.#isWanted) await this.#waiters.wait('wanted', signal)
    this.#sinceOutput = start === this.#position ? this.#sinceOutput + end + 1 - start : 0
    this.hasPaused ||= this.#sinceOutput > this.#options.longestRun
    this.#position = end + 1
    if (this.#follower) this.#follow(start)
    return this.#source.read(start, end, signal)
  }

  /** Passes on what ffmpeg writes. */
  async *pace(output: AsyncIterable<Packet[]>): AsyncGenerator<Packet[], void> {
    try {
      for await (const packets of output) {
        // Until now, it may have been searching.
        if (!this.#follower) this.#follow(this.#position)
        this.#hasWritten = true
        this.#sinceOutput = 0
        this.#isWanted = false
        yield packets
        this.#isWanted = true
        this.#waiters.wake('wanted')
      }
    } finally {
      void this.#following.then(() => this.#follower?.close())
    }
  }

  #follow(offset: number): void {
    if (!this.#options.isFollowed) return
    const cursor = (this.#follower ??= new ByteCursor(this.#source, offset, this.#options))
    const longestStep = this.#hasWritten ? Infinity : MAX_STEP_BYTES
    const advance = async (): Promise<void> => {
      if (offset < cursor.position || offset > cursor.position + longestStep) return
      cursor.moveTo(offset)
      await cursor.fill(1)
    }
    // ffmpeg reads the same bytes, and reports what goes wrong with them.
    this.#following = this.#following.then(advance).catch(() => undefined)
  }
}
