import { MiB } from '../../common/units.js'
import { sliceOf } from '../byte-source.js'
import type { Demuxer, FilmSource, Packet, Reading, ReadingOptions, StoredFormat } from '../demuxer.js'
import { WORST_INTERLEAVING } from '../demuxer.js'
import { decimal, type Ffmpeg, type Job } from '../ffmpeg/ffmpeg.js'
import { keyframeAt, SAME_MOMENT, type Track } from '../film.js'
import type { BareSound } from './bare-sound.js'
import { Feed } from './feed.js'
import { isMpeg, unsupported, type Plan } from './plan.js'
import type { Start } from './rendition.js'
import { ServedFile } from './served-file.js'

const PROBE_BYTES = 2 * MiB
const DEEP_PROBE_BYTES = 64 * MiB
/** How much of its head ffmpeg may study to learn the streams of a film without an index. */
export const PROBING = probing(PROBE_BYTES, 2)
/** For a film with a track that starts late. */
export const DEEP_PROBING = probing(DEEP_PROBE_BYTES, 15)

/** Without an index a seek may land anywhere, and some decoders emit grey frames until they meet a keyframe. */
export const FROM_FIRST_KEYFRAME = "select='st(0,max(ld(0),key))'"

/** A track that has paused is looked for again this many seconds on. */
export const PAUSE_STEP = WORST_INTERLEAVING / 2

/** Seconds before a moment that reading starts at, one after another, until it catches that moment. */
const LOOK_BACKS = [0, 3, 12, 40]
/** No stretch of a film is taken to have more than this many times its average bit rate. */
const PEAK_RATE = 8

/** What to have ffmpeg make of a track. */
export interface Order {
  track: Track
  /** On the film's own clock: the first moment that is wanted. */
  time: number
  /** Where reading starts, if that has to be earlier. */
  readFrom?: number
  /** ffmpeg's output options. What is still missing at the last try is missing from the film. */
  args(isLastTry: boolean): string[]
  /** Whether reading started early enough, by the first `judgedBy` packets. Without it, there is one try. */
  isOnTime?(first: readonly Packet[]): boolean
  judgedBy?: number
}

/** One process, from its first packets on. */
export interface Conversion {
  first: readonly Packet[]
  /** With the first. */
  packets: AsyncIterable<Packet[]>
  /** Once they have ended: whether that was at a long pause in the track, rather than at the end of the file. */
  hasPaused(): boolean
}

/** What a process reads. */
interface Supply extends Pick<Job, 'source' | 'inputArgs' | 'mayRead'> {
  pacer: Feed | ServedFile
}

type Run = Pick<Start, 'signal'> & Partial<Pick<Start, 'reading' | 'isFollowed'>>

/** A film as its renditions read it: by our own demuxer, or through ffmpeg. */
export class FilmInput {
  readonly ffmpeg: Ffmpeg
  readonly plan: Plan
  readonly #source: FilmSource
  readonly #demuxer: Demuxer | undefined
  readonly #bareSound: BareSound | undefined

  /** `bareSound` seeks in ffmpeg's stead. */
  constructor(ffmpeg: Ffmpeg, source: FilmSource, plan: Plan, readers: { demuxer?: Demuxer; bareSound?: BareSound }) {
    this.ffmpeg = ffmpeg
    this.plan = plan
    this.#source = source
    this.#demuxer = readers.demuxer
    this.#bareSound = readers.bareSound
  }

  get hasDemuxer(): boolean {
    return this.#demuxer !== undefined
  }

  formatOf(track: Track): StoredFormat {
    return this.#demuxer?.formatOf(track) ?? {}
  }

  read(tracks: readonly Track[], options: ReadingOptions): Reading {
    if (!this.#demuxer) throw unsupported('it has no index')
    return this.#demuxer.read(tracks, options)
  }

  /** Undefined if it has none from this moment on. */
  async firstPacket(track: Track, time: number, signal: AbortSignal): Promise<Packet | undefined> {
    for await (const { packets } of this.read([track], { time, signal }).packets(track)) {
      const first = packets.find(packet => packet.data.length > 0)
      if (first) return first
    }
    return undefined
  }

  /** The places to start reading from for what begins at `time`, best first. */
  startingPoints(time: number): number[] {
    const { plan } = this
    // A seek in MPEG lands at any packet, not at a keyframe, so the first try would nearly always be wasted.
    const lookBacks = LOOK_BACKS.slice(isMpeg(plan.container) ? 1 : 0)
    const points = lookBacks.map(lookBack => keyframeAt(plan.keyframes, time - lookBack)?.time ?? time - lookBack)
    const distinct = [...new Set(points.map(point => Math.max(point, plan.start)))]
    // With an index, only unusual interleaving makes the first try miss, and a further one would not help.
    return plan.keyframes.length > 0 ? distinct.slice(0, 2) : distinct
  }

  /** Starts a process that runs to the end of the track, or to a long pause in it. */
  async convert(order: Order, run: Run): Promise<Conversion> {
    const { track, time, readFrom = time, judgedBy = 1 } = order
    const points = this.startingPoints(readFrom)
    for (;;) {
      const point = points.shift() ?? readFrom
      const isLastTry = points.length === 0 || !order.isOnTime || run.reading !== undefined
      const supply = await this.#supply(track, point, time, run)
      const rest = supply.pacer.pace(this.ffmpeg.packets(this.#job(track, supply, order.args(isLastTry)), run.signal))
      const first: Packet[] = []
      for (let next; first.length < judgedBy && !(next = await rest.next()).done;) first.push(...next.value)
      if (isLastTry || order.isOnTime?.(first)) {
        return { first, packets: preceded(first, rest), hasPaused: () => supply.pacer.hasPaused }
      }
      await rest.return()
    }
  }

  /** All that ffmpeg writes for the start of a track. `args` must end it soon, and say what to write. */
  async convertHead(track: Track, args: readonly string[], signal: AbortSignal): Promise<Buffer> {
    const supply = await this.#supply(track, this.plan.start, Infinity, { signal })
    const output = await this.ffmpeg.run(this.#job(track, supply, args), signal)
    if (output.length > 0) return output
    throw unsupported(`this version of ffmpeg finds nothing that it can decode in track ${track.order + 1}`)
  }

  #job(track: Track, { source, inputArgs, mayRead }: Supply, args: readonly string[]): Job {
    // An indexed container describes its streams. Probing would read the film's first seconds at every seek.
    const { container, probing = ['-nofind_stream_info'] } = this.plan
    return {
      source,
      mayRead,
      demuxer: container,
      inputArgs: ['-nostdin', '-copyts', ...probing, ...inputArgs],
      outputArgs: ['-map', `0:${track.order}`, '-max_error_rate', '1', ...args],
      mayDecodeNothing: true
    }
  }

  /** Reading starts at `point`, for what is wanted from `time` on. */
  async #supply(track: Track, point: number, time: number, { reading, ...run }: Run): Promise<Supply> {
    const excerpt = (reading ?? this.#demuxer?.read([track], { ...run, time: point }))?.excerpt?.(track)
    if (!excerpt) return this.#served(point, time, run)
    const feed = new Feed(excerpt, track, time)
    return { source: feed.bytes(), inputArgs: [], pacer: feed }
  }

  async #served(point: number, time: number, { isFollowed = false, signal }: Run): Promise<Supply> {
    const { plan } = this
    const frame = await this.#bareSound?.frameBefore(point, signal)
    const file = new ServedFile(this.#source, { longestRun: this.#longestRun(time - point), isFollowed, signal })
    const keyframe = frame ?? keyframeAt(plan.keyframes, point)
    if (keyframe) await file.waitFor(keyframe.offset)
    const seek = ['-seek_timestamp', '1', '-noaccurate_seek', '-ss', decimal(point + SAME_MOMENT)]
    return {
      source: sliceOf(file, frame?.offset ?? 0),
      inputArgs: frame ? ['-itsoffset', decimal(frame.time)] : point > plan.start ? seek : [],
      mayRead: () => !file.hasPaused,
      pacer: file
    }
  }

  /** Keeps the search for a track that has ended from reading the rest of an MPEG stream. */
  #longestRun(lookBack: number): number {
    const { plan } = this
    if (!isMpeg(plan.container)) return Infinity
    const bytesPerSecond = this.#source.length / (plan.end - plan.start)
    const probed = plan.probing === DEEP_PROBING ? DEEP_PROBE_BYTES : PROBE_BYTES
    return Math.max(2 * probed, PEAK_RATE * bytesPerSecond * (lookBack + WORST_INTERLEAVING))
  }
}

async function* preceded(first: Packet[], rest: AsyncIterable<Packet[]>): AsyncGenerator<Packet[]> {
  if (first.length > 0) yield first
  yield* rest
}

function probing(bytes: number, seconds: number): string[] {
  return ['-probesize', String(bytes), '-analyzeduration', String(seconds * 1e6), '-fpsprobesize', '0']
}
