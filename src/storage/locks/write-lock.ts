import { rm } from 'node:fs/promises'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { ignore, unlessMissing } from '../io/file-io.js'
import type { Folder } from '../io/folder.js'
import { type Claim, contend, makeClaim, touch } from './claims.js'

const RENEW_MS = 2000

/** Lets one playhead at a time write a torrent to a folder. Reading needs no lock. */
export class WriteLock {
  readonly #folder: Folder
  #claim: string | undefined
  #renewed = 0

  constructor(folder: Folder) {
    this.#folder = folder
  }

  /**
   * Call when opening. It throws only if a playhead that is certainly running has the lock. Other trouble is for the
   * first write to report: the folder may hold all that is wanted, and a killed container's claim soon lapses.
   */
  async tryToHold(): Promise<void> {
    const rival = await this.#take().catch(ignore)
    if (rival?.isCertain) throw this.#inUse(rival)
  }

  /** Call before each write. */
  async hold(): Promise<void> {
    if (this.#claim !== undefined && performance.now() - this.#renewed > RENEW_MS) {
      await touch(this.#claim).catch(() => (this.#claim = undefined))
      this.#renewed = performance.now()
    }
    const rival = this.#claim === undefined ? await this.#take() : undefined
    if (rival) throw this.#inUse(rival)
  }

  /** Also clears away what killed processes have left. */
  async release(): Promise<void> {
    const claim = this.#claim
    this.#claim = undefined
    // While this process lives, the claim would shut out all others, so the next release tries again.
    if (claim !== undefined) await rm(claim, { force: true }).catch(() => (this.#claim = claim))
    await this.#folder.tidy()
  }

  /** Gives a rival's claim if the lock is taken. */
  async #take(): Promise<Claim | undefined> {
    // A playhead that is just leaving may remove the empty folder before the claim is in it.
    const ours = (await this.#makeClaim().catch(unlessMissing)) ?? (await this.#makeClaim())
    const rival = await contend(ours, async () =>
      (await this.#folder.claims()).filter(claim => claim.subject === 'lock')
    )
    if (rival) return rival
    await this.#folder.clearDrafts()
    this.#claim = ours
    this.#renewed = performance.now()
    return undefined
  }

  async #makeClaim(): Promise<string> {
    await this.#folder.make(this.#folder.hidden)
    return makeClaim(this.#folder.hidden, 'lock')
  }

  #inUse({ pid }: Claim): PlayheadError {
    return new PlayheadError(
      'DATA_IN_USE',
      `Another playhead (process ${pid}) is downloading this torrent to ${printable(this.#folder.path)}; stop it or choose another folder.`
    )
  }
}
