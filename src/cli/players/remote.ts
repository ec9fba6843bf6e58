import type { Readable, Writable } from 'node:stream'

/** Where a player says that it is. Times are seconds, and a duration that is not known is 0. */
export interface Report {
  url: string
  time: number
  duration: number
}

/** The line on which a player is asked where it is. If that fails, its position is estimated from what it reads. */
export interface Remote {
  /** For the player's command line. */
  readonly args: readonly string[]
  /** Call once the player has been started. */
  connect(child: { stdin: Writable; stdout: Readable }): void
  /** Whether a line of the player's output belongs to this exchange, and is not for the user. */
  isAnswer?(line: string): boolean
  close(): Promise<void>
}
