import { type Choice, eachSeedLimit, SEED_LIMITS, type SeedLimitName } from '../../common/limits.js'
import { SETTINGS } from '../../settings/table.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import { Activity, type Observed, type Times } from './activity.js'
import { choiceFor, type ClientSettings, type LimitChanges, valueOf, withChanges } from './client-settings.js'
import type { Download, QueueState } from './queue.js'

/** A block counts as uploaded when it is sent, which is a moment before its peer has it. */
const LINGER_MS = 3000

export interface TorrentActivity extends Times {
  /** Bytes uploaded for each byte downloaded, or held if that is more; if it is read-only, for each byte selected or held. */
  ratio: number
  /** It has had a slot for a minute and got next to nothing, so the next in the queue runs beside it. */
  isStalled: boolean
}

type SeedLimits = Record<SeedLimitName, number>

export interface ManagedHost {
  readonly settings: ClientSettings
  move(torrent: ManagedTorrent, position: number): void
  changed(): void
  /** Takes the changes so far into account. */
  updateSlots(): void
}

/** One torrent as the queue and the seeding limits see it. */
export class ManagedTorrent implements Download {
  position = 0
  readonly #lifecycle: Lifecycle
  readonly #host: ManagedHost
  readonly #activity: Activity
  #queueState: QueueState | undefined
  #reachedLimitAt = Infinity

  constructor(lifecycle: Lifecycle, saved: Times | undefined, host: ManagedHost) {
    this.#lifecycle = lifecycle
    this.#host = host
    this.#activity = new Activity(saved, this.#observe(), performance.now())
  }

  get infoHash(): string {
    return this.#lifecycle.record.infoHash
  }

  updateTimes(): Times {
    this.#activity.update(this.#observe(), performance.now())
    return this.#activity.times
  }

  hasJustCompleted(): boolean {
    const { doneAt } = this.#activity.times
    return this.updateTimes().doneAt !== doneAt
  }

  activity(): TorrentActivity {
    this.#host.updateSlots()
    return { ...this.updateTimes(), ratio: this.ratio, isStalled: this.#queueState === 'stalled' }
  }

  // The queue

  get needsSlot(): boolean {
    const { record, problem, transfer } = this.#lifecycle
    return !record.paused && !problem && (transfer?.needsSlot ?? false)
  }

  get received(): number {
    return this.#lifecycle.transfer?.downloader.meter.total ?? 0
  }

  get isWatched(): boolean {
    return (this.#lifecycle.transfer?.readers.stats(performance.now()).length ?? 0) > 0
  }

  get isNewInQueue(): boolean {
    return this.#queueState === undefined && this.needsSlot
  }

  get isQueued(): boolean {
    this.#host.updateSlots()
    return this.#queueState === 'queued' && this.needsSlot && !this.isWatched
  }

  setQueueState(state: QueueState | undefined): void {
    this.#queueState = state
    this.#lifecycle.transfer?.setQueued(state === 'queued')
  }

  moveTo(position: number): void {
    this.#lifecycle.assertOpen()
    this.#host.move(this, position)
  }

  // Seeding

  get seedLimits(): Record<SeedLimitName, Choice> {
    return eachSeedLimit(name => choiceFor(SETTINGS[name], this.#lifecycle.record.seedLimits?.[name]))
  }

  setSeedLimits(changes: LimitChanges<SeedLimitName>): void {
    const { seedLimits } = this.#lifecycle.record
    this.#lifecycle.change({
      seedLimits: withChanges<SeedLimitName, number>(SETTINGS, SEED_LIMITS, seedLimits, changes)
    })
    this.#host.changed()
  }

  /** `inherited` has the client's limits. Gives `limited` while it is seeding towards one. */
  finishIfDue(now: number, inherited: SeedLimits): 'finished' | 'limited' | undefined {
    const { record, transfer, sentAt } = this.#lifecycle
    const limits = this.#observe().state === 'seeding' ? this.#limits(inherited) : undefined
    const isLimited = limits && SEED_LIMITS.some(name => limits[name] < Infinity)
    // With no file selected, a viewer may still need any piece.
    const isAtRest = record.readOnly || (transfer?.completion.isDone && !(transfer.selection.isEmpty && this.isWatched))
    const isDue = isLimited && isAtRest && this.#reached(limits).length > 0
    this.#reachedLimitAt = isDue ? Math.min(this.#reachedLimitAt, now) : Infinity
    if (!isDue || now < Math.min(sentAt, this.#reachedLimitAt) + LINGER_MS) return isLimited ? 'limited' : undefined
    this.#lifecycle.change({ paused: true, finished: true })
    return 'finished'
  }

  /** Whoever resumes a finished torrent wants it seeded, so the limits that it has reached no longer apply to it. */
  resume(): void {
    if (this.#lifecycle.record.finished) {
      this.#activity.times.secondsIdle = 0
      const reached = this.#reached(this.#limits(eachSeedLimit(name => this.#host.settings.get(name).value)))
      this.setSeedLimits(Object.fromEntries(reached.map(name => [name, Infinity])))
    }
    this.#lifecycle.change({ paused: false, finished: undefined })
  }

  /** One that is read-only, or has data but no file selected, has all that it will get. So it seeds, though it lacks pieces. */
  #observe(): Observed {
    const { record, transfer, state, sentAt, receivedAt } = this.#lifecycle
    const seedsPart = record.readOnly && transfer && (state === 'idle' || state === 'blocked')
    const seedsUnselected = state === 'idle' && transfer?.selection.isEmpty && transfer.selection.heldBytes > 0
    return { state: seedsPart || seedsUnselected ? 'seeding' : state, sentAt, receivedAt }
  }

  get ratio(): number {
    const { record, totals, transfer } = this.#lifecycle
    const { heldBytes = 0, progress } = transfer?.selection ?? {}
    const taken = Math.max(totals.downloaded, heldBytes, record.readOnly ? (progress?.wantedBytes ?? 0) : 0)
    return taken === 0 ? 0 : totals.uploaded / taken
  }

  #reached(limits: SeedLimits): SeedLimitName[] {
    const { secondsSeeding, secondsIdle } = this.updateTimes()
    const amounts = { seedRatio: this.ratio, seedTime: secondsSeeding, seedIdleTime: secondsIdle }
    return SEED_LIMITS.filter(name => amounts[name] >= limits[name])
  }

  #limits(inherited: SeedLimits): SeedLimits {
    const own = this.seedLimits
    const { record, transfer } = this.#lifecycle
    const selection = record.readOnly ? transfer?.selection : undefined
    return eachSeedLimit(name => {
      // The client's limits are for torrents that are complete, but its ratio is also for whatever has no selection.
      const isPartial = selection && (selection.isEmpty ? name !== 'seedRatio' : !selection.isComplete)
      // Sonarr gives the time that a tracker demands as the idle time, and the client's time must not cut that short.
      const isReplaced = name === 'seedTime' && own.seedIdleTime.mode === 'on'
      const inherits = !isPartial && !isReplaced
      return valueOf(SETTINGS[name], own[name], inherits ? inherited[name] : Infinity)
    })
  }
}
