import assert from 'node:assert/strict'

interface Event {
  at: number
  order: number
  action: () => void
}

const isBefore = (a: Event, b: Event): boolean => a.at < b.at || (a.at === b.at && a.order < b.order)

/** A virtual clock that jumps from event to event, so that an idle viewer costs nothing. Times are milliseconds. */
export class Clock {
  now = 0
  readonly #heap: Event[] = []
  #order = 0

  at(at: number, action: () => void): void {
    const heap = this.#heap
    const event = { at: Math.max(at, this.now), order: this.#order++, action }
    let place = heap.length
    for (
      let parent;
      place > 0 && (parent = heap[(place - 1) >> 1]) && isBefore(event, parent);
      place = (place - 1) >> 1
    )
      heap[place] = parent
    heap[place] = event
  }

  after(delay: number, action: () => void): void {
    this.at(this.now + delay, action)
  }

  /** Repeats for as long as `action` gives true. */
  every(period: number, action: () => boolean): void {
    this.after(period, () => action() && this.every(period, action))
  }

  runUntil(isDone: () => boolean): void {
    while (!isDone()) {
      const { at, action } = this.#pop()
      this.now = at
      action()
    }
  }

  #pop(): Event {
    const heap = this.#heap
    const [first] = heap
    const last = heap.pop()
    assert(first && last, 'nothing is left to happen')
    if (first === last) return first
    let place = 0
    for (;;) {
      const [left, right] = [heap[2 * place + 1], heap[2 * place + 2]]
      const child = left && right && isBefore(right, left) ? right : left
      if (!child || !isBefore(child, last)) break
      heap[place] = child
      place = 2 * place + (child === left ? 1 : 2)
    }
    heap[place] = last
    return first
  }
}
