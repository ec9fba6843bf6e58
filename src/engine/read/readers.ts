import { Alarm } from '../../common/timers.js'
import type { Bitfield } from '../../common/bitfield.js'
import { Timeline } from '../../common/timeline.js'
import { MiB } from '../../common/units.js'
import type { Layout } from '../../metainfo/layout.js'
import type { FileEntry } from '../../metainfo/metainfo.js'
import { ReadWindow, type Run, type Scheduler } from '../../scheduler/index.js'
import { highest, Risk, viewerRisk } from '../bandwidth/risk.js'
import type { ReadAhead, ReadOptions } from '../options.js'
import type { Forecast, ReaderStats } from '../stats.js'

const LINGER_MS = 60_000
/** Once a player has been reading elsewhere for this long, it is not coming back to the window that it left. */
const SUPERSEDED_MS = 5000
const MAX_LINGERING_WINDOWS = 4
/** Windows share this much of a bounded store. The rest holds what was just played, for rewinding. */
const WINDOWS_SHARE = 0.6
/** What lies behind a reader is kept for less far than what lies ahead. */
const BEHIND_WEIGHT = 2
const STRAIN_REVIEW_MS = 1000
/** A player that reads on in a new range may start this far from where the last was cut off. */
const NEAR_BYTES = 4 * MiB

export interface ReadersHost {
  readonly scheduler: Scheduler
  readonly layout: Layout
  readonly have: Bitfield
  readonly maxStorage: number
  readAhead(): ReadAhead
  /** Whether the rest of a file is being downloaded, beyond its readers' windows. */
  readonly fillsIn: (file: FileEntry) => boolean
  readonly isWhole: (file: ReadFile) => boolean
  /** Bytes a second that the swarm can be expected to bring. */
  readonly swarmRate: () => number | undefined
  replan(): void
  replanAfterRest(): void
}

/** A file, or runs of bytes that are read as one. Those are downloaded in full if `home` is. */
export type ReadFile = FileEntry & { runs?: readonly Run[]; home?: FileEntry }

export interface Reader {
  readonly file: ReadFile
  readonly window: ReadWindow
  /** Only a player has one, and only a player's window lingers. */
  readonly buffer: PlayerBuffer | undefined
  closedAt: number | undefined
  /** The step of its window at which it last waited. */
  waitedAt?: number
}

/** The life of each reader's window, from its first read until it has lingered long enough. */
export class Readers {
  /** How many readers have opened far from where any other was. */
  seeks = 0
  readonly #host: ReadersHost
  /** The newest comes last. */
  readonly #readers = new Set<Reader>()
  readonly #timelines = new Map<FileEntry, Timeline>()
  readonly #expiry = new Alarm(() => this.#dropLingering(LINGER_MS))
  #strainReviewedAt = -Infinity

  constructor(host: ReadersHost) {
    this.#host = host
  }

  open(
    file: ReadFile,
    range: { start: number; end: number },
    { readAhead, bitrate, linger = false }: ReadOptions
  ): Reader {
    const predecessor = linger ? this.#predecessor(file, range.start) : undefined
    const steady = bitrate === undefined ? undefined : Timeline.steady(file.length, bitrate / 8)
    const window = new ReadWindow(
      this.#host.layout,
      {
        file,
        position: range.start,
        end: predecessor ? file.length : range.end,
        pace: predecessor?.window.pace,
        playerSeconds: now => this.#playerSeconds(reader, now),
        timeline: () => steady ?? this.#timelines.get(file),
        readAhead: () => readAhead ?? this.#host.readAhead()
      },
      performance.now()
    )
    const buffer = linger ? (predecessor?.buffer ?? new PlayerBuffer(range.start, performance.now())) : undefined
    const reader: Reader = { file, window, buffer, closedAt: undefined }
    if (![...this.#readers].some(other => isNear(other, file, range.start))) this.seeks++
    this.#readers.add(reader)
    this.#host.scheduler.addWindow(window)
    if (predecessor) this.#remove(predecessor)
    this.remeasure()
    return reader
  }

  wait(reader: Reader): void {
    const { window, waitedAt } = reader
    window.wait(performance.now())
    reader.waitedAt = window.first
    // Within one piece of a v2 torrent, it may wait for every block.
    if (waitedAt === window.first) this.#host.replanAfterRest()
    else this.#host.replan()
  }

  advance({ file, window, buffer }: Reader, position: number): void {
    buffer?.advance(position, this.#timelines.get(file), performance.now())
    const { first, last } = window
    window.advance(position, performance.now())
    if (window.first === first && window.last === last) return
    if (buffer) this.#dropLingering(SUPERSEDED_MS)
    this.#host.replan()
  }

  close(reader: Reader): void {
    if (!reader.buffer || reader.window.position >= reader.file.length) return this.#remove(reader)
    reader.closedAt = performance.now()
    this.#host.scheduler.letLinger(reader.window)
    for (const oldest of this.#lingering().slice(0, -MAX_LINGERING_WINDOWS)) this.#remove(oldest)
    this.#expiry.by(reader.closedAt + LINGER_MS)
    this.#host.replan()
  }

  setTimeline(file: FileEntry, timeline: Timeline): void {
    this.#timelines.set(file, timeline)
    this.remeasure()
  }

  /** Call after anything that bears on the size of the windows. */
  remeasure(): void {
    const maxBytes = (WINDOWS_SHARE * this.#host.maxStorage) / this.#readers.size
    for (const { file, window } of this.#readers) {
      window.maxBytes = maxBytes
      window.strained &&= this.#host.fillsIn(file.home ?? file)
      window.measure()
    }
    this.#host.replan()
  }

  /** Decides whether the swarm is too slow for the newest reader to allow pieces out of order. */
  reviewStrain(now: number): void {
    if (now - this.#strainReviewedAt < STRAIN_REVIEW_MS) return
    this.#strainReviewedAt = now
    const newest = this.#newest()
    const { scheduler, fillsIn, swarmRate } = this.#host
    for (const reader of this.#readers) {
      const { file, window } = reader
      window.strained = reader === newest && fillsIn(file.home ?? file) && scheduler.isStrained(window, swarmRate())
      const outlook = window.strained ? scheduler.forecast(window, swarmRate()) : undefined
      window.shortfall = outlook?.outlook === 'wait' ? outlook.seconds : 0
      window.measure()
    }
  }

  forecast(): Forecast | undefined {
    const newest = this.#newest()
    const outlook = newest && this.#host.scheduler.forecast(newest.window, this.#host.swarmRate())
    if (!outlook) return undefined
    const fileIndex = newest.file.index
    if (outlook.outlook !== 'wait') return { fileIndex, ...outlook }
    // Play reaches the reader's position only when the player has used up what it holds.
    const seconds = Math.ceil(outlook.seconds - (this.#playerSeconds(newest, performance.now()) ?? 0))
    return seconds > 0 ? { fileIndex, outlook: 'wait', seconds } : { fileIndex, outlook: 'smooth' }
  }

  risk(now: number): Risk {
    const { scheduler, have, isWhole } = this.#host
    const riskOf = (reader: Reader): Risk =>
      viewerRisk({ ...reader, playerSeconds: this.#playerSeconds(reader, now) ?? 0 }, scheduler, have, now)
    return highest([...this.#readers].map(reader => (isWhole(reader.file) ? Risk.none : riskOf(reader))))
  }

  /** In pieces, from the nearest window. */
  distanceTo(piece: number): number {
    let distance = Infinity
    for (const { window } of this.#readers) {
      const step = window.pieces.stepOf(piece, window.first) ?? window.pieces.stepOf(piece) ?? Infinity
      distance = Math.min(distance, Math.max(0, step - window.last, BEHIND_WEIGHT * (window.first - step)))
    }
    return Math.min(distance, Number.MAX_SAFE_INTEGER)
  }

  stats(now: number): ReaderStats[] {
    const { have } = this.#host
    return [...this.#readers].map(reader => {
      const { file, window } = reader
      const { position, pieces, knownTimeline: timeline } = window
      let step = window.first
      while (step <= pieces.lastStep && have.has(pieces.pieceAt(step))) step++
      const heldUpTo = Math.min(file.length, Math.max(position, pieces.positionOf(step)))
      return {
        fileIndex: file.index,
        position,
        state: window.lingering ? 'lingering' : window.isActive(now) ? 'reading' : 'idle',
        bufferedBytes: heldUpTo - position,
        bufferedSeconds: timeline && timeline.timeAt(heldUpTo) - timeline.timeAt(position),
        playerSeconds: this.#playerSeconds(reader, now)
      }
    })
  }

  stop(): void {
    this.#expiry.stop()
  }

  #playerSeconds({ file, buffer }: Reader, now: number): number | undefined {
    const timeline = this.#timelines.get(file)
    return timeline && buffer?.seconds(timeline, now)
  }

  #newest(): Reader | undefined {
    const all = [...this.#readers]
    return all.findLast(reader => reader.closedAt === undefined) ?? all.at(-1)
  }

  /** The reader that stopped where this one starts. */
  #predecessor(file: FileEntry, start: number): Reader | undefined {
    return this.#lingering().findLast(reader => reader.file === file && reader.window.position === start)
  }

  #lingering(): Reader[] {
    return [...this.#readers].filter(reader => reader.closedAt !== undefined)
  }

  #dropLingering(after: number): void {
    const now = performance.now()
    for (const reader of this.#readers) {
      if (reader.closedAt === undefined) continue
      if (now >= reader.closedAt + after) this.#remove(reader)
      else this.#expiry.by(reader.closedAt + LINGER_MS)
    }
  }

  #remove(reader: Reader): void {
    this.#readers.delete(reader)
    this.#host.scheduler.removeWindow(reader.window)
    this.remeasure()
  }
}

function isNear(reader: Reader, file: ReadFile, position: number): boolean {
  return reader.file === file && Math.abs(reader.window.position - position) < NEAR_BYTES
}

/**
 * Estimates what a player has taken and not yet shown: the play time of what it took, less the time that has passed.
 * A player that pauses holds more than this, and one that skips within its own buffer holds less.
 */
export class PlayerBuffer {
  #position: number
  /** Where and when the buffer was last empty. */
  #empty: { position: number; at: number }

  constructor(position: number, now: number) {
    this.#position = position
    this.#empty = { position, at: now }
  }

  advance(position: number, timeline: Timeline | undefined, now: number): void {
    if (timeline && this.seconds(timeline, now) === 0) this.#empty = { position: this.#position, at: now }
    this.#position = position
  }

  seconds(timeline: Timeline, now: number): number {
    const taken = timeline.timeAt(this.#position) - timeline.timeAt(this.#empty.position)
    return Math.max(0, taken - (now - this.#empty.at) / 1000)
  }
}
