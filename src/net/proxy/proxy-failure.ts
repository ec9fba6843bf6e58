/** The proxy itself has failed, and not the host behind it. The message completes "The proxy host:port …". */
export class ProxyFailure extends Error {
  /** Whether a working proxy may fail in this way when it, or our line, is overloaded. */
  readonly isDoubtful: boolean

  constructor(message: string, { isDoubtful = false } = {}) {
    super(message)
    this.isDoubtful = isDoubtful
  }
}

export function loginRefused(hasCredentials: boolean): ProxyFailure {
  return new ProxyFailure(hasCredentials ? 'refuses the user name or password' : 'wants a user name and password')
}
