import { PlayheadError } from '../common/errors.js'

/** A mistake in the command line: exit status 2. */
export class UsageError extends PlayheadError {
  constructor(message: string) {
    super('INVALID_ARGUMENT', message)
  }
}

/** `--timeout` has passed: exit status 3. */
export class TimedOut extends PlayheadError {
  constructor(message: string) {
    super('TIMED_OUT', message)
  }
}
