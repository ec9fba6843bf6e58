import { createHash, createHmac, timingSafeEqual } from 'node:crypto'

/** A token, and what is derived from it. Comparisons take constant time. */
export class Secret {
  readonly #token: string

  constructor(token: string) {
    this.#token = token
  }

  reveal(): string {
    return this.#token
  }

  is(guess: string | undefined): boolean {
    return guess !== undefined && equal(guess, this.#token)
  }

  /** 128 bits that depend on the token and the subject alone. */
  sign(subject: string): string {
    return createHmac('sha256', this.#token).update(subject).digest('hex').slice(0, 32)
  }

  hasSigned(subject: string, signature: string | undefined): boolean {
    return signature !== undefined && equal(signature, this.sign(subject))
  }
}

/** Comparing digests hides the length too. */
function equal(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
  return timingSafeEqual(digest(a), digest(b))
}
