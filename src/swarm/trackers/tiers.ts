/** The order of BEP 12: tier by tier, each shuffled, with a tracker that has answered at the front of its tier. */
export class Tiers<Tracker> {
  readonly #tiers: Tracker[][]

  constructor(tiers: readonly (readonly Tracker[])[]) {
    this.#tiers = tiers.map(shuffled)
  }

  inOrder(): Tracker[] {
    return this.#tiers.flat()
  }

  /** Gives it a last tier of its own, unless it has one. */
  append(tracker: Tracker): void {
    if (!this.inOrder().includes(tracker)) this.#tiers.push([tracker])
  }

  promote(tracker: Tracker): void {
    const tier = this.#tiers.find(trackers => trackers.includes(tracker))
    tier?.unshift(...tier.splice(tier.indexOf(tracker), 1))
  }
}

function shuffled<Item>(items: readonly Item[]): Item[] {
  const keyed = items.map(item => ({ item, key: Math.random() }))
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item)
}
