import { randomBytes } from 'node:crypto'
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { messageOf, PlayheadError, systemCode } from '../../common/errors.js'

/** What fits in an Authorization header. */
const TOKEN = /^[!-~]{1,512}$/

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
