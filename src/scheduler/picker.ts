import type { Bitfield } from '../common/bitfield.js'
import type { Order } from '../common/settings.js'

/** The waiting pieces of one priority. */
interface Level {
  /** Indexed by availability, each in random order so that peers of one swarm do not all choose alike. */
  readonly byRarity: number[][]
  size: number
  /** No piece before this one is in the level. */
  lowest: number
}

/** Once a search has found nothing at a peer, only the pieces that it has gained since are searched. */
interface Exhausted {
  generation: number
  gained: Set<number>
}

/** The pieces that wait to be started, ordered by priority and then by rarity or index. Each update is O(1). */
export class Picker {
  order: Order = 'rarest'
  readonly #levels: (Level | undefined)[] = []
  /** Zero for a piece that is not waiting. */
  readonly #priorities: Uint8Array
  readonly #rarities: Uint16Array
  readonly #places: Uint32Array
  readonly #exhausted = new WeakMap<Bitfield, Exhausted>()
  /** Rises whenever a piece starts to wait. */
  #generation = 0
  readonly #random: () => number

  constructor(pieceCount: number, random: () => number) {
    this.#priorities = new Uint8Array(pieceCount)
    this.#rarities = new Uint16Array(pieceCount)
    this.#places = new Uint32Array(pieceCount)
    this.#random = random
  }

  /** Priority 0 takes the piece out. */
  update(piece: number, priority: number, rarity: number): void {
    const before = this.#priorityOf(piece)
    if (before === priority && this.#rarities[piece] === rarity) return
    if (before > 0) this.#remove(piece)
    else if (priority > 0) this.#generation++
    this.#priorities[piece] = priority
    this.#rarities[piece] = rarity
    if (priority > 0) this.#insert(piece)
  }

  peerGained(pieces: Bitfield, piece: number): void {
    if (this.#priorityOf(piece) > 0) this.#exhausted.get(pieces)?.gained.add(piece)
  }

  /** The best waiting piece among `pieces` that `suits`. */
  pick(pieces: Bitfield, suits: (piece: number) => boolean): number | undefined {
    const exhausted = this.#exhausted.get(pieces)
    if (exhausted?.generation === this.#generation) return this.#pickGained(exhausted.gained, pieces, suits)

    // Pieces of rarity 0 are held by seeds alone.
    const leastRarity = pieces.isFull ? 0 : 1
    const unsuited = new Set<number>()
    const fits = (piece: number): boolean => {
      if (!pieces.has(piece)) return false
      if (suits(piece)) return true
      unsuited.add(piece)
      return false
    }
    for (let priority = this.#levels.length - 1; priority > 0; priority--) {
      const level = this.#levels[priority]
      if (!level?.size) continue
      const piece = this.order === 'rarest' ? rarest(level, leastRarity, fits) : this.#earliest(level, priority, fits)
      if (piece !== undefined) return piece
    }
    this.#exhausted.set(pieces, { generation: this.#generation, gained: unsuited })
    return undefined
  }

  #pickGained(gained: Set<number>, pieces: Bitfield, suits: (piece: number) => boolean): number | undefined {
    let best: number | undefined
    for (const piece of gained) {
      if (this.#priorityOf(piece) === 0 || !pieces.has(piece)) gained.delete(piece)
      else if ((best === undefined || this.#compare(piece, best) < 0) && suits(piece)) best = piece
    }
    return best
  }

  #compare(a: number, b: number): number {
    const byOrder = this.order === 'rarest' ? (this.#rarities[a] ?? 0) - (this.#rarities[b] ?? 0) : a - b
    return this.#priorityOf(b) - this.#priorityOf(a) || byOrder
  }

  #earliest(level: Level, priority: number, fits: (piece: number) => boolean): number | undefined {
    level.lowest = this.#priorities.indexOf(priority, level.lowest)
    for (let piece = level.lowest, seen = 1; ; piece = this.#priorities.indexOf(priority, piece + 1), seen++) {
      if (fits(piece)) return piece
      if (seen === level.size) return undefined
    }
  }

  #priorityOf(piece: number): number {
    return this.#priorities[piece] ?? 0
  }

  #homeOf(piece: number): { level: Level; bucket: number[] } {
    const level = (this.#levels[this.#priorityOf(piece)] ??= { byRarity: [], size: 0, lowest: piece })
    const rarity = this.#rarities[piece] ?? 0
    while (level.byRarity.length <= rarity) level.byRarity.push([])
    return { level, bucket: level.byRarity[rarity] ?? [] }
  }

  #insert(piece: number): void {
    const { level, bucket } = this.#homeOf(piece)
    const place = Math.floor(this.#random() * (bucket.length + 1))
    this.#place(bucket, bucket.length, bucket[place] ?? piece)
    this.#place(bucket, place, piece)
    level.size++
    level.lowest = Math.min(level.lowest, piece)
  }

  #remove(piece: number): void {
    const { level, bucket } = this.#homeOf(piece)
    const last = bucket.pop() ?? piece
    if (last !== piece) this.#place(bucket, this.#places[piece] ?? 0, last)
    level.size--
  }

  #place(bucket: number[], place: number, piece: number): void {
    bucket[place] = piece
    this.#places[piece] = place
  }
}

function rarest(level: Level, leastRarity: number, fits: (piece: number) => boolean): number | undefined {
  for (const bucket of level.byRarity.slice(leastRarity)) {
    const piece = bucket.find(fits)
    if (piece !== undefined) return piece
  }
  return undefined
}
