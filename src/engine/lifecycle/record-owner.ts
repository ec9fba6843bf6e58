import { Alarm } from '../../common/timers.js'
import type { Metainfo } from '../../metainfo/metainfo.js'
import type { Storage, TorrentRecord } from '../../storage/storage.js'

const SAVE_TOTALS_EVERY_MS = 5000

export type Totals = Pick<TorrentRecord, 'downloaded' | 'uploaded'>

interface RecordOptions {
  /** Without it, the record stays in memory and only the metadata is saved. */
  remember: boolean
  /** The record was read from the state folder. */
  isSaved: boolean
  /** Of this run. */
  traffic: () => Totals
}

/**
 * Takes every change to one torrent's record, and makes every write of it, one after another. What could not be
 * written is tried again with the next change, and on closing.
 */
export class RecordOwner {
  readonly #storage: Storage
  readonly #options: RecordOptions
  readonly #alarm = new Alarm(() => void this.saved())
  #value: TorrentRecord
  /** The hash that names it on disk, which for a moment is not a hybrid's own. */
  #savedAs: string
  #isStale: boolean
  #unsavedMetadata: Metainfo | undefined
  #isClosed = false
  #writes = Promise.resolve()

  constructor(value: TorrentRecord, storage: Storage, options: RecordOptions) {
    this.#value = value
    this.#storage = storage
    this.#options = options
    this.#savedAs = value.infoHash
    this.#isStale = options.remember && !options.isSaved
  }

  /** A change replaces it. Its totals are those of earlier runs. */
  get value(): TorrentRecord {
    return this.#value
  }

  get totals(): Totals {
    const { downloaded, uploaded } = this.#options.traffic()
    return { downloaded: this.#value.downloaded + downloaded, uploaded: this.#value.uploaded + uploaded }
  }

  /** The changes of one turn of the loop make one write. */
  change(changes: Partial<TorrentRecord>): void {
    this.#value = { ...this.#value, ...changes }
    if (this.#markStale()) this.#alarm.soon()
  }

  totalsChanged(): void {
    if (this.#markStale()) this.#alarm.by(performance.now() + SAVE_TOTALS_EVERY_MS)
  }

  /** The record's next write waits for it: without the metadata, nothing says that a torrent is private. */
  saveMetadata(metainfo: Metainfo): void {
    this.#writes = this.#writes.then(() => this.#writeMetadata(metainfo))
  }

  /** Resolves once a restart would find every change made so far. A write that fails is a warning. */
  async saved(): Promise<void> {
    if (this.#options.remember) await (this.#writes = this.#writes.then(() => this.#write()))
  }

  /** Writes what is left, or with `forget` deletes the record. */
  close({ forget }: { forget: boolean }): Promise<void> {
    this.#alarm.stop()
    this.#isClosed = true
    if (forget) this.#isStale = false
    const last = (): Promise<void> =>
      forget && this.#options.remember ? this.#storage.forget(this.#savedAs) : this.#write()
    return (this.#writes = this.#writes.then(last))
  }

  #markStale(): boolean {
    return this.#options.remember && !this.#isClosed && (this.#isStale = true)
  }

  async #write(): Promise<void> {
    if (!this.#isStale) return
    this.#isStale = false
    if (this.#unsavedMetadata) await this.#writeMetadata(this.#unsavedMetadata)
    const record = { ...this.#value, ...this.totals }
    if (!(await this.#storage.remember(record))) return void this.#markStale()
    if (this.#savedAs !== record.infoHash) await this.#storage.forget(this.#savedAs)
    this.#savedAs = record.infoHash
  }

  async #writeMetadata(metainfo: Metainfo): Promise<void> {
    this.#unsavedMetadata = (await this.#storage.saveMetadata(metainfo)) ? undefined : metainfo
  }
}
