import { join } from 'node:path'
import { Alarm } from '../../common/timers.js'
import type { Guard } from '../../common/guards.js'
import { stampOf, statOrNothing } from '../io/file-io.js'
import type { StateFolder } from './state-folder.js'

const SAVE_WITHIN_MS = 2000

/** A small JSON document that is held in memory, and in the state folder if there is one. */
export class StateFile<Document extends object> {
  /** Change or replace it, and then save. */
  value: Document
  readonly #state: StateFolder | undefined
  readonly #name: string
  readonly #alarm = new Alarm(() => void this.#saveIfStale())
  #stale = false
  #closed = false
  #refreshing: Promise<void> | undefined
  /** Of the file when `refresh` last read it. */
  #stamp: string | undefined

  constructor(state: StateFolder | undefined, name: string, value: Document) {
    this.#state = state
    this.#name = name
    this.value = value
  }

  holds<Other extends object>(isValid: Guard<Other>): this is StateFile<Other> {
    return isValid(this.value)
  }

  /** Resolves once the file has been replaced. A failure is a warning, and is tried again. */
  async save(): Promise<void> {
    this.#stale = false
    if (!this.#closed) await this.#state?.saveJson(this.#name, this.value, { durable: true })
  }

  /** For what changes all the time: saves within two seconds, or on closing. */
  saveEventually(): void {
    this.#stale = true
    if (this.#state) this.#alarm.by(performance.now() + SAVE_WITHIN_MS)
  }

  /** Resolves once what was to be saved is on disk, and rejects if the disk refuses it. */
  async saved(): Promise<void> {
    await this.#saveIfStale()
    await this.#state?.saved(this.#name)
  }

  /** Takes over what another playhead has saved or deleted, unless a change of our own has yet to be saved. */
  refresh(isValid: Guard<Document>, initial: Document): Promise<void> {
    // Callers share one look, and so go on in the order in which they came.
    return (this.#refreshing ??= this.#refresh(isValid, initial).finally(() => (this.#refreshing = undefined)))
  }

  async #refresh(isValid: Guard<Document>, initial: Document): Promise<void> {
    if (!this.#state || this.#stale || this.#closed) return
    const before = this.value
    const stats = await statOrNothing(join(this.#state.path, this.#name))
    const stamp = stats ? stampOf(stats) : 'missing'
    if (stamp === this.#stamp) return
    const saved = await this.#state.readJson(this.#name, isValid)
    if (this.value !== before || this.#state.isBehind(this.#name)) return
    this.value = saved ?? initial
    this.#stamp = stamp
  }

  /** The client does this when it closes. */
  async close(): Promise<void> {
    this.#alarm.stop()
    const saving = this.#saveIfStale()
    this.#closed = true
    await saving
  }

  async #saveIfStale(): Promise<void> {
    if (this.#stale) await this.save()
  }
}
