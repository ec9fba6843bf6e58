import { PlayheadError } from '../common/errors.js'
import { type Client, swarmHashes, type Torrent } from '../engine/index.js'
import type { Main } from '../playback/playable.js'
import type { Film } from './film.js'
import type { TorrentHandle } from './torrent-handle.js'

interface Torrents {
  readonly client: Client
  handleOf(torrent: Torrent): TorrentHandle
}

/** What `/` means: what the caller chose, or else the main file of the client's oldest torrent. */
export class MainFile {
  readonly #app: Torrents
  #choice: Promise<Main> | undefined

  constructor(app: Torrents) {
    this.#app = app
  }

  /** Fetches the index before the player asks. A failure is reported to requests for `/`. */
  choose(main: Main | Promise<Main>): void {
    this.#choice = Promise.resolve(main)
    this.film()
      .then(film => film.watch())
      .catch(() => undefined)
  }

  /** What the caller chose. While the choice is still being made, the oldest torrent stands in for it. */
  async chosenSoFar(): Promise<(Main & { isPending?: true }) | undefined> {
    if (!this.#choice) return undefined
    const [torrent] = this.#app.client.torrents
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
  async handle(signal: AbortSignal): Promise<TorrentHandle> {
    const { torrent } = await this.#open()
    await torrent.ready({ signal })
    return this.#app.handleOf(torrent)
  }

  /** Also waits for the header of the archive that it is in. */
  async film(signal?: AbortSignal): Promise<Film> {
    const { torrent, fileIndex } = await this.#open()
    const handle = this.#app.handleOf(torrent)
    return handle.filmAt(fileIndex, { signal: signal ?? handle.signal })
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
    const [torrent] = this.#app.client.torrents
    return torrent && { torrent }
  }
}
