import { PlayheadError } from '../common/errors.js'

/** The command line is wrong, rather than the world: exit status 2. */
export class UsageError extends PlayheadError {
  constructor(message: string) {
    super('INVALID_ARGUMENT', message)
  }
}
