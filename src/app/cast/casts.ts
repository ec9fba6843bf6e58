import { PlayheadError } from '../../common/errors.js'
import { onAbort, unlessAborted } from '../../common/on-abort.js'
import type { App } from '../app.js'
import { Conversions } from '../conversions.js'
import { Cast, type CastOptions } from './cast.js'
import { findTargets } from './find-targets.js'
import type { OfferContext } from './offer.js'
import type { CastScope, CastTarget } from './target.js'

/** What is being played on other devices, one film on each. It is a part of the app, and ends with it. */
export class Casts {
  readonly #scope: CastScope
  readonly #context: OfferContext
  readonly #byTarget = new Map<string, Cast>()
  #lastFound: CastTarget[] = []
  #nextId = 0

  constructor(app: App) {
    if (!app.castScope)
      throw new PlayheadError('UNSUPPORTED', 'Only the playhead command plays on other devices; the library does not.')
    this.#scope = app.castScope
    this.#context = { conversions: app.parts.get(Conversions), languages: app.languages }
    app.onClose(() => Promise.all(this.all.map(cast => cast.close())))
  }

  get all(): Cast[] {
    return [...this.#byTarget.values()]
  }

  async search(signal: AbortSignal, isWanted?: (target: CastTarget) => boolean): Promise<CastTarget[]> {
    return (this.#lastFound = await findTargets(this.#scope, signal, isWanted))
  }

  /** Resolves once the target has taken the film. `signal` ends only that wait, and a later failure is a warning. */
  async start(targetId: string, options: CastOptions, signal: AbortSignal): Promise<Cast> {
    const isWanted = ({ id }: CastTarget): boolean => id === targetId
    const target = this.#lastFound.find(isWanted) ?? (await this.search(signal, isWanted)).find(isWanted)
    if (!target) throw new PlayheadError('NOT_FOUND', 'That device does not answer; check that it is on.')
    const cast = await this.open(target, options)
    const warnOfFailure = (): void =>
      void cast.ended.catch((error: unknown) => error instanceof PlayheadError && options.handle.app.warn(error))
    // A phone whose screen is locked hangs up, and the film is still wanted.
    const forget = onAbort(signal, warnOfFailure)
    await unlessAborted(cast.started, signal).finally(forget)
    warnOfFailure()
    return cast
  }

  /** It takes the place of what that target was playing for us. */
  async open(target: CastTarget, options: CastOptions): Promise<Cast> {
    const { id } = target
    while (this.#byTarget.has(id)) await this.#byTarget.get(id)?.close()
    const cast = new Cast(this.#nextId++, target, options, this.#context)
    const forget = (): boolean => this.#byTarget.delete(id)
    this.#byTarget.set(id, cast)
    cast.ended.then(forget, forget)
    return cast
  }
}
