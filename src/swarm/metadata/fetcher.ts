import { hash } from 'node:crypto'
import { Assembly, ASK_OTHERS_MS } from './assembly.js'
import { MAX_METADATA_LENGTH } from './limits.js'

/** libtorrent answers ten requests at once, and the rest only on its next tick. The window grows as answers come. */
const FIRST_WINDOW = 10
const MAX_WINDOW = 64
const REST_AFTER_REFUSAL_MS = 1000
const ASK_AGAIN_MS = 15_000
const MAX_HELD_BYTES = 3 * MAX_METADATA_LENGTH

export interface MetadataSource {
  /** Whether it has the fast extension (BEP 6). Peers that do keep a queue of requests, and answer each. */
  readonly hasFast: boolean
  readonly extensions: { requestMetadata(piece: number): void }
  sawRoundTrip(milliseconds: number): void
  disconnect(reason: string): void
  ban(reason: string): void
}

interface Supplier {
  assembly: Assembly<MetadataSource>
  /** When each unanswered piece was asked for. */
  readonly asked: Map<number, number>
  window: number
  restUntil: number
}

/**
 * Fetches the `info` dictionary from many peers at once. When the hash is wrong, those who took part are split in two
 * and each half carries on alone, until the peer that sent bad metadata is found.
 *
 * The ut_metadata package would download the dictionary whole from each peer, and stops at 10 MB.
 */
export class MetadataFetcher {
  readonly #infoHash: string
  readonly #done: (infoBytes: Buffer) => void
  readonly #suppliers = new Map<MetadataSource, Supplier>()
  #timer: NodeJS.Timeout | undefined

  /** The hash may be of either version, and truncated. */
  constructor(infoHash: string, done: (infoBytes: Buffer) => void) {
    this.#infoHash = infoHash
    this.#done = done
  }

  add(source: MetadataSource, length: number): void {
    if (this.#suppliers.has(source)) return
    const [assembly = new Assembly<MetadataSource>(length)] = this.#assemblies().filter(one => one.length === length)
    const supplier = { assembly, asked: new Map<number, number>(), window: FIRST_WINDOW, restUntil: 0 }
    assembly.sources.add(source)
    this.#suppliers.set(source, supplier)
    this.#timer ??= setInterval(() => this.#askAll(), ASK_OTHERS_MS / 2)
    this.#ask(source, supplier)
  }

  remove(source: MetadataSource): void {
    const supplier = this.#suppliers.get(source)
    if (!supplier) return
    for (const piece of supplier.asked.keys()) supplier.assembly.release(piece)
    supplier.assembly.sources.delete(source)
    this.#suppliers.delete(source)
    if (this.#suppliers.size === 0) this.stop()
  }

  /** `data` is undefined for a refusal. */
  answered(source: MetadataSource, piece: number, data: Buffer | undefined): void {
    const supplier = this.#suppliers.get(source)
    const askedAt = supplier?.asked.get(piece)
    if (!supplier || askedAt === undefined) return
    const { assembly } = supplier
    supplier.asked.delete(piece)
    assembly.release(piece)
    if (!data) {
      supplier.restUntil = performance.now() + REST_AFTER_REFUSAL_MS
    } else if (data.length !== assembly.pieceLength(piece)) {
      this.remove(source)
      source.disconnect('it sent metadata of the wrong length')
    } else {
      source.sawRoundTrip(performance.now() - askedAt)
      supplier.window = Math.min(MAX_WINDOW, supplier.window + 1)
      assembly.store(piece, data, source)
      if (assembly.isComplete) {
        this.#verify(assembly)
        return
      }
      this.#ask(source, supplier)
      this.#boundMemory()
    }
  }

  stop(): void {
    clearInterval(this.#timer)
    this.#timer = undefined
    this.#suppliers.clear()
  }

  /** Those with the fewest peers first. */
  #assemblies(): Assembly<MetadataSource>[] {
    const assemblies = new Set([...this.#suppliers.values()].map(({ assembly }) => assembly))
    return [...assemblies].sort((a, b) => a.sources.size - b.sources.size || b.heldBytes - a.heldBytes)
  }

  #askAll(): void {
    const now = performance.now()
    for (const [source, supplier] of this.#suppliers) {
      for (const [piece, askedAt] of supplier.asked) {
        if (now - askedAt < ASK_AGAIN_MS) continue
        supplier.asked.set(piece, now)
        source.extensions.requestMetadata(piece)
      }
      this.#ask(source, supplier)
    }
  }

  #ask(source: MetadataSource, { assembly, asked, window, restUntil }: Supplier): void {
    const now = performance.now()
    // BEP 9 does not say that requests may overlap, and rtorrent stops reading for good when two come together.
    const maxOpen = source.hasFast ? window : 1
    while (asked.size < maxOpen && now >= restUntil) {
      const piece = assembly.pick(now, asked)
      if (piece === undefined) return
      asked.set(piece, now)
      source.extensions.requestMetadata(piece)
    }
  }

  #verify(assembly: Assembly<MetadataSource>): void {
    const bytes = assembly.bytes()
    if (['sha1', 'sha256'].some(algorithm => hash(algorithm, bytes).startsWith(this.#infoHash))) {
      this.stop()
      this.#done(bytes)
      return
    }
    const suspects = assembly.contributors()
    if (suspects.size === 1) {
      for (const sender of suspects) {
        this.remove(sender)
        sender.ban('it sent false metadata')
      }
      this.#regroup(assembly, [...assembly.sources])
    } else {
      // Suspects are dealt out first, so that neither half gets all of them.
      const sources = [...assembly.sources].sort((a, b) => Number(suspects.has(b)) - Number(suspects.has(a)))
      for (const half of [0, 1])
        this.#regroup(
          assembly,
          sources.filter((_, index) => index % 2 === half)
        )
    }
    this.#askAll()
  }

  #regroup(failed: Assembly<MetadataSource>, sources: MetadataSource[]): void {
    const assembly = failed.restrictedTo(sources)
    for (const [source, supplier] of this.#suppliers) if (assembly.sources.has(source)) supplier.assembly = assembly
  }

  /** Each bad peer could claim a length of its own. The least supported attempt gives way. */
  #boundMemory(): void {
    const assemblies = this.#assemblies()
    if (assemblies.reduce((sum, { heldBytes }) => sum + heldBytes, 0) <= MAX_HELD_BYTES) return
    for (const source of assemblies[0]?.sources ?? []) {
      this.remove(source)
      source.disconnect('it disagrees with the others about the metadata')
    }
  }
}
