import { useLayoutEffect, useState } from 'preact/hooks'

/** State that outlasts the views that show it. */
export class Shared<Value> {
  readonly #listeners = new Set<(value: Value) => void>()
  #value: Value

  constructor(value: Value) {
    this.#value = value
  }

  get value(): Value {
    return this.#value
  }

  set(value: Value): void {
    this.#value = value
    for (const listener of this.#listeners) listener(value)
  }

  /** A hook. */
  use(): Value {
    const [, redraw] = useState(this.#value)
    useLayoutEffect(() => {
      this.#listeners.add(redraw)
      return () => void this.#listeners.delete(redraw)
    }, [])
    return this.#value
  }
}
