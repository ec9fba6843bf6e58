/** Lets a burst of callers share work, such as listing a folder. Each gets a run that began after its call. */
export class SharedRuns<Result> {
  readonly #work: (key: string) => Promise<Result>
  readonly #runs = new Map<string, { current: Promise<Result>; next?: Promise<Result> }>()

  constructor(work: (key: string) => Promise<Result>) {
    this.#work = work
  }

  run(key: string): Promise<Result> {
    const running = this.#runs.get(key)
    const again = (): Promise<Result> => this.run(key)
    if (running) return (running.next ??= running.current.then(again, again))
    const current = this.#work(key).finally(() => this.#runs.delete(key))
    this.#runs.set(key, { current })
    return current
  }
}
