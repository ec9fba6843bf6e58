import { setTimeout as sleep } from 'node:timers/promises'

type Falsy = false | 0 | '' | null | undefined

export interface UntilOptions {
  /** Milliseconds. It only bounds a failure, so it is generous. */
  timeout?: number
  /** What is awaited, for the failure's message. The default is the condition's source. */
  what?: string
}

/** Waits for `condition` to give something truthy, and returns that. */
export async function until<T>(
  condition: () => T | Falsy | Promise<T | Falsy>,
  { timeout = 60_000, what = String(condition) }: UntilOptions = {}
): Promise<T> {
  const giveUpAt = performance.now() + timeout
  for (let pause = 2; ; pause = Math.min(2 * pause, 25)) {
    const value = await condition()
    if (value) return value
    if (performance.now() > giveUpAt) throw new Error(`Waited ${timeout} ms in vain for ${what}`)
    await sleep(pause)
  }
}
