import type { Flag, FlagGroup } from '../settings/entry.js'
import type { Lifetime } from './lifetime.js'
import type { Settings } from './settings/settings.js'

/** One run of a command. */
export interface Invocation extends Lifetime {
  readonly operands: readonly string[]
  /** What followed `--`, for a command that `passesArguments`. */
  readonly passedArguments: readonly string[]
  readonly settings: Settings
}

/** What each file in commands/ exports as `command`. */
export interface Command {
  /** In commander's notation: `{ '<path...>': 'a file or folder' }`. Their number is checked before `run`. */
  readonly operands: Readonly<Record<string, string>>
  /** The words that a shell offers for the operand. Without them it goes by the operand's name, such as `<folder>`. */
  readonly choices?: readonly string[]
  /** `--quiet`, `--verbose` and `--help` are added. */
  readonly groups: readonly FlagGroup[]
  /** Flags that it also takes from the variables and the config file, besides those that every command does. */
  readonly configured?: readonly Flag[]
  /** Command lines, for the help. */
  readonly examples: readonly string[]
  /** Whether what follows `--` is for another program, rather than more operands. */
  readonly passesArguments?: boolean
  /**
   * The process exits when this settles: with 0, with 2 for a UsageError, with 3 for a TimedOut, and with 1 for any other error.
   * A signal ends it with 128 + the signal's number, unless it has called `runsUntilStopped`.
   */
  run(invocation: Invocation): Promise<void>
}

export interface CommandEntry {
  readonly name: string
  readonly summary: string
  /** Only the command that runs is loaded: start-up time is part of the wait. */
  load(): Promise<{ command: Command }>
}
