import { PlayheadError } from '../common/errors.js'
import { type Client, swarmHashes, type Torrent } from '../engine/index.js'
import type { Films } from '../playback/films.js'
import type { FoundFile } from './lookup.js'
import type { Main } from './types.js'

/** What `/` means: what the caller chose, or else the main file of the client's oldest torrent. */
export class MainFile {
  readonly #client: Client
  readonly #films: Films
  #choice: Promise<Main> | undefined

  constructor(client: Client, films: Films) {
    this.#client = client
    this.#films = films
  }

  choose(main: Main | Promise<Main>): void {
    this.#choice = Promise.resolve(main)
  }

  /** What the caller chose. While the choice is still being made, the oldest torrent stands in for it. */
  async chosenSoFar(): Promise<(Main & { isPending?: true }) | undefined> {
    if (!this.#choice) return undefined
    const [torrent] = this.#client.torrents
    const pending = Promise.resolve(torrent && { torrent, isPending: true as const })
    return Promise.race([this.#choice, pending]).catch(() => undefined)
  }

  /** Waits for the choice. Undefined if the caller makes none, or fails to. */
  async chosen(): Promise<Main | undefined> {
    return this.#choice?.catch(() => undefined)
  }

  /** The hashes that it goes by, or did before a hybrid's metadata came. Waits for the choice, but not for the metadata. */
  async infoHashes(): Promise<string[]> {
    return swarmHashes((await this.#main())?.torrent ?? {})
  }

  /** Waits for the choice and the metadata. */
  async torrent(signal: AbortSignal): Promise<Torrent> {
    const { torrent } = await this.#open()
    await torrent.ready({ signal })
    return torrent
  }

  /** Also waits for the header of the archive that it is in. */
  async find(signal: AbortSignal): Promise<FoundFile> {
    const { torrent, fileIndex } = await this.#open()
    if (fileIndex === undefined) return { torrent, file: await this.#films.main(torrent, { signal }) }
    return { torrent, file: await this.#films.playableAt(torrent, fileIndex, { signal }) }
  }

  async #open(): Promise<Main> {
    const main = await this.#main()
    if (!main || main.torrent.state === 'closed') {
      throw new PlayheadError('NOT_FOUND', 'There is no torrent to play; add one on the web page or through the API.')
    }
    return main
  }

  async #main(): Promise<Main | undefined> {
    if (this.#choice) return this.#choice
    const [torrent] = this.#client.torrents
    return torrent && { torrent }
  }
}
