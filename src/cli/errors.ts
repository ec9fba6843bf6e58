import { messageOf, PlayheadError } from '../common/errors.js'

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

/** `advice` is for an error that was not foreseen. */
export function describeError(error: unknown, advice = ''): string {
  return withoutPasswords(
    error instanceof PlayheadError ? error.message : `Something unexpected went wrong (${messageOf(error)})${advice}.`
  )
}

/** A mistyped flag is quoted with its value, which may be a proxy's URL. */
export function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/]*:)(?!password@)\S*@/g, '$1***@')
}
