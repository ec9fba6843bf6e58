import pLimit from 'p-limit'
import { PlayheadError } from '../common/errors.js'
import { withTimeout } from '../common/on-abort.js'
import { MiB } from '../common/units.js'
import type { Torrent } from '../engine/index.js'
import type { ByteSource } from '../media/byte-source.js'
import { readFilmIndex } from '../media/film-index.js'
import { byteSourceOf, fetchIndex } from './prefetch.js'
import type { Playable } from './playable.js'

const HAS_INDEX = /\.(mk[av]|webm|mp4|m4[abv]|mov)$/i
/** What may be fetched of one torrent only to list it. */
const BUDGET_BYTES = 32 * MiB
/** Most files have their header in one piece and their index in another. */
const PIECES_EACH = 2
/** A file of fewer pieces would be a good part downloaded. */
const MIN_PIECES = 8
const FETCH_TIMEOUT_MS = 60_000
/** An index may take tens of megabytes to parse. */
const parsing = pLimit(2)

/** How long a torrent's films are, for a listing. Nothing here counts as watching, selects a file or holds up a viewer. */
export class Durations {
  readonly #torrent: Torrent
  readonly #signal: AbortSignal
  /** Undefined for a file that has been read, and does not say. */
  readonly #known = new Map<Playable, number | undefined>()
  readonly #learning = new Map<Playable, Promise<boolean>>()
  readonly #fetched = new Set<Playable>()

  constructor({ torrent, signal }: { torrent: Torrent; signal: AbortSignal }) {
    this.#torrent = torrent
    this.#signal = signal
  }

  of(file: Playable): number | undefined {
    return this.#known.get(file)
  }

  /** Reads the index if it is held or cheap to fetch. Gives whether there is a duration that was not known before. */
  async learn(file: Playable): Promise<boolean> {
    if (this.#known.has(file) || !HAS_INDEX.test(file.name)) return false
    const learning = this.#learning.get(file) ?? this.#read(file).finally(() => this.#learning.delete(file))
    this.#learning.set(file, learning)
    return learning
  }

  async #read(file: Playable): Promise<boolean> {
    const readHeld = async (): Promise<boolean> => {
      const index = await parsing(() => readFilmIndex(heldBytesOf(file), { signal: this.#signal }))
      this.#known.set(file, index?.duration)
      return index !== undefined
    }
    const fetchAndRead = async (): Promise<boolean> => {
      if (!this.#affords(file)) return false
      await withTimeout(FETCH_TIMEOUT_MS, this.#signal, signal => fetchIndex(file, signal))
      return readHeld()
    }
    // The film is listed without a duration, and the next listing tries again.
    return readHeld()
      .catch(fetchAndRead)
      .catch(() => false)
  }

  #affords(file: Playable): boolean {
    const { paused, onlyAhead, pieceLength } = this.#torrent
    if (paused || onlyAhead || file.length < MIN_PIECES * pieceLength) return false
    if ((this.#fetched.size + 1) * PIECES_EACH * pieceLength <= BUDGET_BYTES) this.#fetched.add(file)
    return this.#fetched.has(file)
  }
}

function heldBytesOf(file: Playable): ByteSource {
  const source = byteSourceOf(file, Infinity)
  return {
    length: file.length,
    read: async (start, end, signal) => {
      if (!file.has({ start, end })) throw new PlayheadError('DATA_MISSING', 'These bytes have not been fetched.')
      return source.read(start, end, signal)
    }
  }
}
