import { Alarm } from '../../common/alarm.js'
import type { TorrentRecord } from '../../storage/storage.js'
import type { Services } from './services.js'

const TOTALS_EVERY_MS = 5000

/** Keeps a torrent's record up to date for a client with `remember`, and does nothing for any other. */
export class Recorder {
  readonly #services: Services
  readonly #snapshot: () => TorrentRecord
  readonly #alarm = new Alarm(() => void this.save())
  #stale = false
  #closed = false

  constructor(services: Services, snapshot: () => TorrentRecord) {
    this.#services = services
    this.#snapshot = snapshot
  }

  async save(): Promise<void> {
    this.#stale = false
    if (this.#services.options.remember && !this.#closed) await this.#services.storage.remember(this.#snapshot())
  }

  /** The torrent has been saved under another hash. */
  async replace(infoHash: string): Promise<void> {
    const { options, storage } = this.#services
    if (options.remember) await Promise.all([this.save(), storage.forget(infoHash)])
  }

  /** For what a user has chosen. */
  saveSoon(): void {
    this.#stale = true
    this.#alarm.soon()
  }

  /** For totals, which change all the time. */
  saveEventually(): void {
    if (this.#stale) return
    this.#stale = true
    if (this.#services.options.remember) this.#alarm.by(performance.now() + TOTALS_EVERY_MS)
  }

  async close(forget: boolean): Promise<void> {
    this.#alarm.stop()
    const { options, storage } = this.#services
    const saving = this.#stale && !forget ? this.save() : undefined
    this.#closed = true
    await (forget && options.remember ? storage.forget(this.#snapshot().infoHash) : saving)
  }
}
