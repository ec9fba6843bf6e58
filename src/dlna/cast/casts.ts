// Every command that serves loads this file, so it loads the rest of DLNA only when that is used.
import { PlayheadError } from '../../common/errors.js'
import { onAbort, unlessAborted } from '../../common/on-abort.js'
import type { Casting } from '../../app/casting.js'
import type { App } from '../../app/app.js'
import type { FoundFile } from '../../playback/playable.js'
import type { NetworkChoice } from '../../net/local/find-networks.js'
import type { Cast, CastOptions } from './cast.js'
import type { RendererDetails } from './renderer.js'

/** What is being played on other devices, one film on each. */
export class Casts implements Casting {
  readonly #context: App
  readonly #networks: NetworkChoice
  readonly #byRenderer = new Map<string, Cast>()
  #lastFound: RendererDetails[] = []
  #nextId = 0

  constructor(context: App, networks: NetworkChoice) {
    this.#context = context
    this.#networks = networks
  }

  get casts(): Cast[] {
    return [...this.#byRenderer.values()]
  }

  async search(signal: AbortSignal, isWanted?: (renderer: RendererDetails) => boolean): Promise<RendererDetails[]> {
    const { findRenderers } = await import('./discovery.js')
    this.#lastFound = await findRenderers({ networks: this.#networks, signal, isWanted })
    return this.#lastFound
  }

  /** With nobody to wait for its end, a later failure is a warning. */
  async start(rendererId: string, found: FoundFile, signal: AbortSignal): Promise<Cast> {
    const isWanted = ({ id }: RendererDetails): boolean => id === rendererId
    const renderer = this.#lastFound.find(isWanted) ?? (await this.search(signal, isWanted)).find(isWanted)
    if (!renderer) throw new PlayheadError('NOT_FOUND', 'That device does not answer; check that it is on.')
    const cast = await this.open(renderer, { first: found })
    const warnOfFailure = (): void =>
      void cast.ended.catch((error: unknown) => error instanceof PlayheadError && this.#context.warn(error))
    // A phone whose screen is locked hangs up, and the film is still wanted.
    const forget = onAbort(signal, warnOfFailure)
    await unlessAborted(cast.started, signal).finally(forget)
    warnOfFailure()
    return cast
  }

  /** It takes the place of what that renderer was playing for us. */
  async open(renderer: RendererDetails, options: CastOptions): Promise<Cast> {
    const { Cast } = await import('./cast.js')
    const { id } = renderer
    while (this.#byRenderer.has(id)) await this.#byRenderer.get(id)?.stop()
    const cast = new Cast(this.#nextId++, this.#context, renderer, options)
    const forget = (): boolean => this.#byRenderer.delete(id)
    this.#byRenderer.set(id, cast)
    cast.ended.then(forget, forget)
    return cast
  }

  async close(): Promise<void> {
    await Promise.all(this.casts.map(cast => cast.stop()))
  }
}
