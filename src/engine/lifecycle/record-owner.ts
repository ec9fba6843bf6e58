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

/** Takes every change to one torrent's record, and makes every write of it, one after another. */
export class RecordOwner {
  readonly #storage: Storage
  readonly #options: RecordOptions
  readonly #alarm = new Alarm(() => void this.#inTurn(() => this.#write()))
  #value: TorrentRecord
  /** The hash that names it on disk, which for a moment is not a hybrid's own. */
  #savedAs: string
  #isStale: boolean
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
    void this.#inTurn(() => this.#storage.saveMetadata(metainfo, this.#value.publicOnly))
  }

  /** Resolves once a restart would find every change made so far, and rejects if the disk refuses one. */
  async saved(): Promise<void> {
    if (!this.#options.remember) return
    await this.#inTurn(() => this.#write())
    await this.#storage.saved(this.#value.infoHash)
  }

  /** Writes what is left. With `removed`, the next start deletes the torrent's files unless `forget` follows. */
  close(last?: Pick<TorrentRecord, 'removed'>): Promise<void> {
    if (last) this.change(last)
    this.#stop()
    return this.#inTurn(() => this.#write())
  }

  /** Deletes the record. */
  forget(): Promise<void> {
    this.#stop()
    return this.#inTurn(async () => {
      this.#isStale = false
      if (!this.#options.remember) return
      for (const infoHash of new Set([this.#savedAs, this.#value.infoHash])) await this.#storage.forget(infoHash)
    })
  }

  #stop(): void {
    this.#alarm.stop()
    this.#isClosed = true
  }

  #inTurn(write: () => Promise<void>): Promise<void> {
    return (this.#writes = this.#writes.then(write))
  }

  #markStale(): boolean {
    return this.#options.remember && !this.#isClosed && (this.#isStale = true)
  }

  async #write(): Promise<void> {
    if (!this.#isStale) return
    this.#isStale = false
    const record = { ...this.#value, ...this.totals }
    const isWritten = await this.#storage.remember(record)
    if (this.#savedAs === record.infoHash) return
    if (!isWritten) return void this.#markStale()
    await this.#storage.forget(this.#savedAs)
    this.#savedAs = record.infoHash
  }
}
