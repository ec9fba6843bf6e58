import { setImmediate } from 'node:timers/promises'

import { throwIfAborted } from './errors.js'

const SLICE_MS = 2
/** Longer, since what the items of one slice set off, such as saving the queue, is done once for them all. */
const STARTING_SLICE_MS = 10

/** Cuts long work into short slices, so that readers and peers are served in between. */
export class TimeSlicer {
  readonly #signal: AbortSignal | undefined
  #endsAt = performance.now() + SLICE_MS

  constructor(signal?: AbortSignal) {
    this.#signal = signal
  }

  get isOver(): boolean {
    return performance.now() > this.#endsAt
  }

  async next(): Promise<void> {
    await setImmediate()
    throwIfAborted(this.#signal)
    this.#endsAt = performance.now() + SLICE_MS
  }
}

/** `Promise.all(items.map(work))`, for work that costs something to start. The items are started in their order. */
export async function allInSlices<Item, Result>(
  items: Iterable<Item>,
  work: (item: Item) => Promise<Result>
): Promise<Result[]> {
  const started: Promise<Result>[] = []
  let endsAt = performance.now() + STARTING_SLICE_MS
  for (const item of items) {
    if (performance.now() > endsAt) {
      await setImmediate()
      endsAt = performance.now() + STARTING_SLICE_MS
    }
    const working = work(item)
    // A failure is reported below, once all have been started.
    working.catch(() => undefined)
    started.push(working)
  }
  return Promise.all(started)
}

export async function filterInSlices<Item>(items: Iterable<Item>, isKept: (item: Item) => boolean): Promise<Item[]> {
  const slicer = new TimeSlicer()
  const kept: Item[] = []
  for (const item of items) {
    if (isKept(item)) kept.push(item)
    if (slicer.isOver) await slicer.next()
  }
  return kept
}
