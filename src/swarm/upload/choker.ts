export const UPLOAD_SLOTS = 8
/** However many peers give to us, these slots still go round, so that a newcomer can get started. */
const SLOTS_FOR_ANYONE = 2
export const ROUND_MS = 10_000

export interface Leecher {
  /** Bytes a second that it gives us. */
  readonly downloadRate: number
  /** Whether it has pieces that we want. */
  readonly isInteresting: boolean
  /** One of an audience needs no slot: `UploadTurns` decides when it is served. */
  readonly isFavoured?: boolean
  setChoked(choked: boolean): void
}

/** Shares a torrent's upload slots between the peers that want something. */
export class Choker {
  readonly #served = new Set<Leecher>()
  /** In order of waiting. */
  readonly #waiting = new Set<Leecher>()
  readonly #favoured = new Set<Leecher>()
  #slots = UPLOAD_SLOTS
  #timer: NodeJS.Timeout | undefined

  /** With uploading off, peers are choked rather than left waiting for blocks that will not come. */
  setEnabled(enabled: boolean): void {
    this.#slots = enabled ? UPLOAD_SLOTS : 0
    if (!enabled) for (const leecher of this.#served) this.#choke(leecher)
    for (const leecher of this.#favoured) leecher.setChoked(!enabled)
    this.#fillSlots()
  }

  /** Call it again when `isFavoured` changes. */
  add(leecher: Leecher): void {
    const wasFavoured = this.#favoured.delete(leecher)
    if (leecher.isFavoured) {
      this.#served.delete(leecher)
      this.#waiting.delete(leecher)
      this.#favoured.add(leecher)
      leecher.setChoked(this.#slots === 0)
    } else if (!this.#served.has(leecher)) this.#waiting.add(leecher)
    this.#fillSlots()
    if (wasFavoured && this.#waiting.has(leecher)) leecher.setChoked(true)
  }

  remove(leecher: Leecher): void {
    if (this.#served.delete(leecher) || this.#favoured.delete(leecher)) leecher.setChoked(true)
    this.#waiting.delete(leecher)
    this.#fillSlots()
  }

  #fillSlots(): void {
    for (const leecher of this.#waiting) {
      if (this.#served.size >= this.#slots) break
      this.#unchoke(leecher)
    }
    if (this.#waiting.size > 0 && this.#slots > 0) {
      this.#timer ??= setInterval(() => this.#rotate(), ROUND_MS)
    } else {
      clearInterval(this.#timer)
      this.#timer = undefined
    }
  }

  #rotate(): void {
    const byTurn = [...this.#waiting, ...[...this.#served].reverse()]
    // Peers unchoke those that give them the most, so a slot for one that has what we want can earn us one of its own.
    const traders = byTurn
      .filter(leecher => leecher.downloadRate > 0 || leecher.isInteresting)
      .sort((a, b) => b.downloadRate - a.downloadRate)
      .slice(0, this.#slots - SLOTS_FOR_ANYONE)
    const chosen = new Set([...new Set([...traders, ...byTurn])].slice(0, this.#slots))
    for (const leecher of this.#served) if (!chosen.has(leecher)) this.#choke(leecher)
    for (const leecher of chosen) if (!this.#served.has(leecher)) this.#unchoke(leecher)
  }

  #choke(leecher: Leecher): void {
    this.#served.delete(leecher)
    this.#waiting.add(leecher)
    leecher.setChoked(true)
  }

  #unchoke(leecher: Leecher): void {
    this.#waiting.delete(leecher)
    this.#served.add(leecher)
    leecher.setChoked(false)
  }
}
