import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto'
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { messageOf, PlayheadError, systemCode } from '../../common/errors.js'

/** What fits in an Authorization header. */
const TOKEN = /^[!-~]{1,512}$/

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

export function checkToken(token: string): string {
  if (TOKEN.test(token)) return token
  throw new PlayheadError('INVALID_ARGUMENT', 'The token must be 1 to 512 ASCII characters, with no spaces.')
}

/** The token in the file, or a new one, which is then saved there, readable only by its owner. */
export function obtainToken(file: string | undefined): string {
  const fresh = randomBytes(16).toString('hex')
  if (file === undefined) return fresh

  const kept = readToken(file)
  if (kept !== undefined) return kept
  try {
    mkdirSync(dirname(file), { recursive: true })
    const draft = `${file}.${process.pid}.tmp`
    writeFileSync(draft, `${fresh}\n`, { mode: 0o600, flush: true })
    renameSync(draft, file)
  } catch (cause) {
    throw unusable(file, cause)
  }
  return fresh
}

function readToken(file: string): string | undefined {
  let text: string
  try {
    text = readFileSync(file, 'utf8').trim()
  } catch (cause) {
    if (systemCode(cause) === 'ENOENT') return undefined
    throw unusable(file, cause)
  }
  if (TOKEN.test(text)) return text
  throw new PlayheadError('STATE_DAMAGED', `${file} does not hold a token; delete it to have a new one made.`)
}

function unusable(file: string, cause: unknown): PlayheadError {
  const reason = systemCode(cause) ?? messageOf(cause)
  return new PlayheadError('DISK_FAILED', `The token cannot be kept in ${file} (${reason}); give one instead.`, {
    cause
  })
}
