import { type MerkleTree, type MerkleTrees, requestFor } from '../../metainfo/merkle-trees.js'
import type { HashRequest } from '../../metainfo/merkle.js'
import type { HashAnswer } from '../types.js'
import { ASK_OTHERS_MS } from './assembly.js'

/** The most that BEP 52 advises. */
const HASHES_PER_REQUEST = 512
const WINDOW = 16
/** How many peers are asked at first, so that the quickest wins. Each wait adds as many again. */
const COPIES = 3
const REST_AFTER_REFUSAL_MS = 300

export interface PieceLayerSource {
  requestHashes(request: HashRequest, answered: (answer: HashAnswer) => void): void
  ban(reason: string): void
}

interface Part {
  readonly tree: MerkleTree
  readonly request: HashRequest
  /** All the parts of its layer. */
  readonly layer: readonly Part[]
  readonly askedOf: Set<PieceLayerSource>
  firstAskedAt?: number
  hashes?: Buffer
}

/** Fetches the piece layers that a magnet link leaves out. Each part comes with its proof, so any peer may give any. */
export class PieceLayerFetcher {
  readonly #trees: MerkleTrees
  readonly #progressed: () => void
  readonly #missing = new Set<Part>()
  readonly #sources = new Map<PieceLayerSource, { asked: number; restUntil: number }>()
  #timer: NodeJS.Timeout | undefined

  constructor(trees: MerkleTrees, progressed: () => void) {
    this.#trees = trees
    this.#progressed = progressed
    for (const tree of trees.incomplete) {
      const layer: Part[] = []
      for (let index = 0; index < tree.pieceCount; index += HASHES_PER_REQUEST) {
        const request = requestFor(tree, tree.pieceLayer, index, HASHES_PER_REQUEST)
        layer.push({ tree, request, layer, askedOf: new Set() })
      }
      for (const part of layer) this.#missing.add(part)
    }
  }

  get isDone(): boolean {
    return this.#trees.incomplete.size === 0
  }

  add(source: PieceLayerSource): void {
    if (this.isDone || this.#sources.has(source)) return
    this.#sources.set(source, { asked: 0, restUntil: 0 })
    this.#timer ??= setInterval(() => this.#askAll(), ASK_OTHERS_MS / 2)
    this.#ask(source)
  }

  remove(source: PieceLayerSource): void {
    if (!this.#sources.delete(source)) return
    for (const { askedOf } of this.#missing) askedOf.delete(source)
    if (this.#sources.size === 0) this.stop()
  }

  stop(): void {
    clearInterval(this.#timer)
    this.#timer = undefined
    this.#sources.clear()
  }

  #askAll(): void {
    if (this.isDone) this.stop()
    for (const source of this.#sources.keys()) this.#ask(source)
  }

  #ask(source: PieceLayerSource): void {
    const state = this.#sources.get(source)
    const now = performance.now()
    for (const part of this.#missing) {
      if (!state || state.asked >= WINDOW || now < state.restUntil) return
      const waits = Math.floor((now - (part.firstAskedAt ?? now)) / ASK_OTHERS_MS)
      if (part.askedOf.has(source) || part.askedOf.size >= COPIES * (1 + waits)) continue
      part.askedOf.add(source)
      part.firstAskedAt ??= now
      state.asked++
      source.requestHashes(part.request, answer => {
        state.asked--
        part.askedOf.delete(source)
        if (answer === 'rejected') state.restUntil = performance.now() + REST_AFTER_REFUSAL_MS
        this.#answered(source, part, answer)
      })
    }
  }

  #answered(source: PieceLayerSource, part: Part, answer: HashAnswer): void {
    if (answer === 'false') return source.ban('it sent false hashes')
    if (this.#missing.delete(part)) {
      // A refused part goes last, or a peer that has only some files would never be asked for those.
      if (answer === 'rejected') this.#missing.add(part)
      else this.#store(part, answer)
    }
    this.#ask(source)
  }

  #store(part: Part, hashes: Buffer): void {
    part.hashes = hashes
    this.#progressed()
    const parts = part.layer.flatMap(each => each.hashes ?? [])
    if (parts.length === part.layer.length) this.#trees.setPieceHashes(part.tree, Buffer.concat(parts))
  }
}
