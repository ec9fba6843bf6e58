import { setImmediate } from 'node:timers/promises'

import { throwIfAborted } from '../common/errors.js'

const SLICE_MS = 2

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
