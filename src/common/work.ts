import { TimeSlicer } from './time-slicer.js'

/** A long computation, which yields wherever it may pause. */
export type Steps<Result> = Generator<undefined, Result, undefined>

/** How many items of a list are mapped between two pauses. */
const ITEMS_PER_STEP = 64

/** A computation that is done once: in slices for a caller who can wait, or the rest at once for one who cannot. */
export class Work<Result> {
  readonly #steps: Steps<Result>
  #outcome: { result: Result } | { error: unknown } | undefined

  constructor(steps: Steps<Result>) {
    this.#steps = steps
  }

  get result(): Result {
    while (!this.#outcome) this.#step()
    if ('error' in this.#outcome) throw this.#outcome.error
    return this.#outcome.result
  }

  async finish(signal?: AbortSignal): Promise<void> {
    const slicer = new TimeSlicer(signal)
    while (!this.#outcome) {
      if (slicer.isOver) await slicer.next()
      else this.#step()
    }
  }

  #step(): void {
    try {
      const step = this.#steps.next()
      if (step.done) this.#outcome = { result: step.value }
    } catch (error) {
      this.#outcome = { error }
    }
  }
}

export function* mapInSteps<Item, Result>(
  items: Iterable<Item>,
  map: (item: Item, place: number) => Result
): Steps<Result[]> {
  const results: Result[] = []
  for (const item of items) {
    if (results.push(map(item, results.length)) % ITEMS_PER_STEP === 0) yield
  }
  return results
}
