/** The number is the version of the format. */
const PREFIX = 'playhead.1.'

/** A value that this browser keeps. Where storage is off, full or damaged, the page goes on without it. */
export class Stored<Value> {
  readonly #key: string
  readonly #check: (stored: unknown) => Value

  /** `check` makes a usable value of whatever is found, which may be nothing. */
  constructor(name: string, check: (stored: unknown) => Value) {
    this.#key = PREFIX + name
    this.#check = check
  }

  read(): Value {
    try {
      return this.#check(JSON.parse(localStorage.getItem(this.#key) ?? 'null'))
    } catch {
      return this.#check(null)
    }
  }

  write(value: Value): void {
    try {
      localStorage.setItem(this.#key, JSON.stringify(value))
    } catch {
      // Storage is optional: the page works without it.
    }
  }
}
