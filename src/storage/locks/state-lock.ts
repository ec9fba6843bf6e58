import { mkdir, unlink } from 'node:fs/promises'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { ignore } from '../io/file-io.js'
import { type Claim, contend, liveClaims, makeClaim } from './claims.js'

const SUBJECT = 'lock'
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

  /** It only reads. */
  async holder(): Promise<number | undefined> {
    return (await this.#contenders({ sweeps: false }))[0]?.pid
  }

  async release(): Promise<void> {
    const claim = await this.#claim?.catch(ignore)
    this.#claim = undefined
    if (claim !== undefined) await unlink(claim).catch(ignore)
  }

  async #take(): Promise<string | undefined> {
    // If the folder cannot be written, the first save says so.
    await mkdir(this.#folder, { recursive: true, mode: 0o700 }).catch(ignore)
    const ours = await makeClaim(this.#folder, SUBJECT).catch(ignore)
    const rival = ours === undefined ? (await this.#contenders())[0] : await contend(ours, () => this.#contenders())
    if (rival) throw this.#inUse(rival)
    return ours
  }

  async #contenders(options?: { sweeps: boolean }): Promise<Claim[]> {
    const claims = await liveClaims(this.#folder, () => SWEEP_AFTER_MS, options)
    return claims.filter(({ subject, isCertain }) => subject === SUBJECT && isCertain)
  }

  #inUse({ pid }: Claim): PlayheadError {
    return new PlayheadError(
      'STATE_IN_USE',
      `Another playhead (process ${pid}) keeps its torrents in ${printable(this.#folder)}; stop it or choose another state folder.`
    )
  }
}
