import { unlink } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { makeClaim, touch } from '../disk/claims.js'
import type { Folder } from '../disk/folder.js'
import { ignore, unlessMissing } from '../disk/io.js'

const ATTEMPTS = 4
const RENEW_MS = 5000

/** Lets one playhead at a time write a torrent to a folder. Reading needs no lock. */
export class WriteLock {
  readonly #folder: Folder
  #claim: string | undefined
  #renewed = 0

  constructor(folder: Folder) {
    this.#folder = folder
  }

  /** Call before each write. Throws DATA_IN_USE if another playhead has the lock. */
  async hold(): Promise<void> {
    if (this.#claim !== undefined && performance.now() - this.#renewed < RENEW_MS) return
    if (this.#claim !== undefined) await touch(this.#claim).catch(() => (this.#claim = undefined))
    this.#claim ??= await this.#take()
    this.#renewed = performance.now()
  }

  /** Also clears away what killed processes have left. */
  async release(): Promise<void> {
    const claim = this.#claim
    this.#claim = undefined
    if (claim !== undefined) await unlink(claim).catch(ignore)
    await this.#folder.tidy()
  }

  /** Claims first and looks second, so two can never both win. If both lose, a random wait parts them. */
  async #take(): Promise<string> {
    for (let attempt = 1; ; attempt++) {
      await this.#folder.make(this.#folder.hidden)
      // A playhead that is just leaving may remove the empty folder in between.
      const ours = await makeClaim(this.#folder.hidden, 'lock').catch(attempt < ATTEMPTS ? unlessMissing : undefined)
      if (ours === undefined) continue
      const rival = (await this.#folder.claims()).find(claim => claim.subject === 'lock' && claim.path !== ours)
      if (!rival) return ours
      await unlink(ours)
      if (attempt === ATTEMPTS)
        throw new PlayheadError(
          'DATA_IN_USE',
          `Another playhead (process ${rival.pid}) is downloading this torrent to ${printable(this.#folder.path)}; stop it or choose another folder.`
        )
      await sleep(Math.random() * 80)
    }
  }
}
