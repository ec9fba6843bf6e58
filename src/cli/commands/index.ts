import type { Command } from '../command.js'

export interface CommandEntry {
  readonly name: string
  readonly summary: string
  /** Only the command that runs is loaded: start-up time is part of the wait. */
  load(): Promise<{ command: Command }>
}

export const COMMANDS: readonly CommandEntry[] = []
