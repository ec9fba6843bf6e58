import { mkdir, unlink } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { type Claim, liveClaims, makeClaim } from '../disk/claims.js'
import { ignore } from '../disk/io.js'

const SUBJECT = 'lock'
const LOOKS = 15
const LOOK_MS = 20
/** When to clear away the claim of a process that cannot be looked up. */
const SWEEP_AFTER_MS = 7 * 24 * 3600_000

/**
 * Lets one playhead at a time keep its list of torrents in a state folder. Only a holder that is certainly running
 * counts, so that a daemon comes back at once after a power cut, or in a new container.
 */
export class StateLock {
  readonly #folder: string
  #claim: Promise<string | undefined> | undefined

  constructor(folder: string) {
    this.#folder = folder
  }

  async hold(): Promise<void> {
    await (this.#claim ??= this.#take().catch((error: unknown) => {
      // The holder may have gone by the next attempt.
      this.#claim = undefined
      throw error
    }))
  }

  async release(): Promise<void> {
    const claim = await this.#claim?.catch(ignore)
    this.#claim = undefined
    if (claim !== undefined) await unlink(claim).catch(ignore)
  }

  /** Claims first and looks second, so two can never both win. All give way to the claim that sorts first. */
  async #take(): Promise<string | undefined> {
    // If the folder cannot be written, the first save says so.
    await mkdir(this.#folder, { recursive: true, mode: 0o700 }).catch(ignore)
    const ours = await makeClaim(this.#folder, SUBJECT).catch(ignore)
    for (let look = 1; ; look++) {
      const claims = await liveClaims(this.#folder, () => SWEEP_AFTER_MS)
      const rivals = claims.filter(({ subject, isCertain, path }) => subject === SUBJECT && isCertain && path !== ours)
      const [rival] = rivals
      if (!rival) return ours
      if (ours === undefined || look === LOOKS || rivals.some(({ path }) => path < ours)) {
        if (ours !== undefined) await unlink(ours).catch(ignore)
        throw this.#inUse(rival)
      }
      await sleep(LOOK_MS)
    }
  }

  #inUse({ pid }: Claim): PlayheadError {
    return new PlayheadError(
      'STATE_IN_USE',
      `Another playhead (process ${pid}) keeps its torrents in ${printable(this.#folder)}; stop it or choose another state folder.`
    )
  }
}
