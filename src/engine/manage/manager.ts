import { Alarm } from '../../common/timers.js'
import { isInfoHash, listOf, shaped } from '../../common/guards.js'
import { eachSeedLimit } from '../../common/limits.js'
import type { StateFile } from '../../storage/storage.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import type { Services } from '../lifecycle/services.js'
import { areTimes, type Times } from './activity.js'
import { ClientSettings, type SettingsHost } from './client-settings.js'
import { type ManagedHost, ManagedTorrent } from './managed-torrent.js'
import { Queue } from './queue.js'

/** A burst of changes makes one review, since that looks at every torrent. */
const SOON_MS = 200
const REVIEW_EVERY_MS = 1000
const SAVE_TIMES_EVERY_MS = 5 * 60_000

interface SavedTorrent {
  infoHash: string
  times: Times
}

/** One file for all, since the times of every running torrent change together. */
const isSaved = shaped<{ torrents: SavedTorrent[] }>({
  torrents: listOf(shaped<SavedTorrent>({ infoHash: isInfoHash, times: areTimes }))
})

/** Keeps a client's torrents in order, gives the first of them the slots, and stops those that have seeded enough. */
export class Manager implements ManagedHost {
  readonly settings: ClientSettings
  readonly #file: StateFile<{ torrents: SavedTorrent[] }>
  readonly #queue = new Queue<ManagedTorrent>()
  readonly #torrents: ManagedTorrent[] = []
  /** The order of the last run. */
  readonly #ranks: Map<string, number>
  /** The times of the torrents that have yet to be restored. */
  readonly #unrestored: Map<string, Times>
  readonly #alarm = new Alarm(() => this.#review())
  #timer: NodeJS.Timeout | undefined
  #savedAt = performance.now()
  /** The download that took the last slot at the last review. */
  #lastInSlot: ManagedTorrent | undefined
  #areSlotsStale = false
  /** The next review saves it, unless `saved` is asked first. */
  #isFileStale = false
  #isClosed = false

  private constructor(settings: ClientSettings, file: StateFile<{ torrents: SavedTorrent[] }>) {
    this.settings = settings
    this.#file = file
    this.#ranks = new Map(file.value.torrents.map(({ infoHash }, rank) => [infoHash, rank]))
    this.#unrestored = new Map(file.value.torrents.map(({ infoHash, times }) => [infoHash, times]))
  }

  static async open(services: Services, setLimits: SettingsHost['setLimits']): Promise<Manager> {
    const [settings, file] = await Promise.all([
      ClientSettings.open(services, { setLimits, changed: () => manager.changed() }),
      services.stateFile('queue.json', isSaved, { torrents: [] })
    ])
    const manager: Manager = new Manager(settings, file)
    return manager
  }

  /** A new torrent goes last, and a restored one where it was. */
  add(lifecycle: Lifecycle): ManagedTorrent {
    const { infoHash } = lifecycle.record
    const torrent = new ManagedTorrent(lifecycle, this.#unrestored.get(infoHash), this)
    this.#unrestored.delete(infoHash)
    lifecycle.onStateChange = () => (lifecycle.state === 'closed' ? this.#remove(torrent) : this.#stateChanged(torrent))
    const rankOf = (each: ManagedTorrent): number => this.#ranks.get(each.infoHash) ?? Infinity
    const position = this.#torrents.findLastIndex(other => rankOf(other) <= rankOf(torrent)) + 1
    this.#torrents.splice(position, 0, torrent)
    this.#renumber(position)
    return torrent
  }

  /** Call once every remembered torrent has been added. */
  restored(): void {
    this.#unrestored.clear()
    this.#ranks.clear()
  }

  move(torrent: ManagedTorrent, position: number): void {
    this.#torrents.splice(torrent.position, 1)
    this.#torrents.splice(position, 0, torrent)
    this.#renumber(Math.min(position, torrent.position), Math.max(position, torrent.position))
    this.#isFileStale = true
    this.changed()
  }

  /** A call that changes every torrent makes one round of the queue, before any block is asked for. */
  changed(): void {
    if (!this.#areSlotsStale) queueMicrotask(() => this.updateSlots())
    this.#areSlotsStale = true
    this.#reviewSoon()
  }

  updateSlots(): void {
    if (this.#areSlotsStale && !this.#isClosed) this.#giveSlots()
  }

  async saved(): Promise<void> {
    // Other torrents may be moved in this same turn, and one write will do for all.
    await Promise.resolve()
    if (this.#isFileStale) this.#save()
    await this.#file.saved()
  }

  /** Call before the torrents close. */
  close(): void {
    this.#alarm.stop()
    this.settings.close()
    clearTimeout(this.#timer)
    if (this.#torrents.length > 0 || this.#isFileStale) this.#save()
    this.#isClosed = true
  }

  #stateChanged(torrent: ManagedTorrent): void {
    if (torrent.hasJustCompleted()) this.#isFileStale = true
    // At once, so that no block is asked for out of turn.
    if (torrent.isNewInQueue && this.settings.get('activeDownloads').value < Infinity) this.#enqueue(torrent)
    this.#reviewSoon()
  }

  /** At a start, thousands come one by one, and nearly all of them behind the last slot. */
  #enqueue(torrent: ManagedTorrent): void {
    const last = this.#lastInSlot
    const isBehind = last?.needsSlot && last.position < torrent.position
    if (isBehind && !torrent.isWatched) torrent.setQueueState('queued')
    else this.#giveSlots()
  }

  #remove(torrent: ManagedTorrent): void {
    if (this.#isClosed) return
    this.#torrents.splice(torrent.position, 1)
    this.#ranks.delete(torrent.infoHash)
    if (torrent === this.#lastInSlot) this.#lastInSlot = undefined
    this.#renumber(torrent.position)
    this.#isFileStale = true
    this.changed()
  }

  #reviewSoon(): void {
    this.#alarm.by(performance.now() + SOON_MS)
  }

  #review(): void {
    const now = performance.now()
    const isQueueing = this.#giveSlots()
    const inherited = eachSeedLimit(name => this.settings.get(name).value)
    const seeding = [...this.#torrents].map(torrent => torrent.finishIfDue(now, inherited))
    if (this.#isFileStale || seeding.includes('finished') || now >= this.#savedAt + SAVE_TIMES_EVERY_MS) this.#save()

    const isDueSoon = isQueueing || seeding.includes('limited')
    clearTimeout(this.#timer)
    if (this.#torrents.length > 0)
      this.#timer = setTimeout(() => this.#review(), isDueSoon ? REVIEW_EVERY_MS : SAVE_TIMES_EVERY_MS).unref()
  }

  /** Returns whether there is a limit, and a download that it applies to. */
  #giveSlots(): boolean {
    this.#areSlotsStale = false
    const slots = this.settings.get('activeDownloads').value
    const downloads = slots === Infinity ? [] : this.#torrents.filter(torrent => torrent.needsSlot)
    const states = this.#queue.review(downloads, slots, performance.now())
    for (const torrent of this.#torrents) torrent.setQueueState(states.get(torrent))
    const inSlots = downloads.filter(torrent => states.get(torrent) === 'active' && !torrent.isWatched)
    this.#lastInSlot = inSlots[slots - 1]
    return downloads.length > 0
  }

  #renumber(first: number, last = Infinity): void {
    for (let position = first, torrent; position <= last && (torrent = this.#torrents[position]); position++)
      torrent.position = position
  }

  #save(): void {
    this.#isFileStale = false
    this.#savedAt = performance.now()
    const present = this.#torrents.map(torrent => ({ infoHash: torrent.infoHash, times: torrent.updateTimes() }))
    const unrestored = [...this.#unrestored].map(([infoHash, times]) => ({ infoHash, times }))
    this.#file.value = { torrents: [...present, ...unrestored] }
    this.#file.saveEventually()
  }
}
