import { PlayheadError } from '../common/errors.js'

const HEX = /^[\da-f]*$/i
const BASE32 = /^[a-z2-7]*$/i
const BASE32_ALPHABET = 'abcdefghijklmnopqrstuvwxyz234567'
/** The multihash prefix for 32 bytes of SHA-256. */
export const SHA256_PREFIX = '1220'

/** Lower-case hex, from hex or base32. */
export function parseInfoHash(text: string): string {
  if (HEX.test(text)) {
    // 32 hex digits can also be base32, but are far more likely to be what is left of 40.
    if (text.length === 40) return text.toLowerCase()
    throw wrongLength(text, 40)
  }
  if (!BASE32.test(text)) throw notAHash()
  if (text.length !== 32) throw wrongLength(text, 32)
  let value = 0n
  for (const letter of text.toLowerCase()) value = value * 32n + BigInt(BASE32_ALPHABET.indexOf(letter))
  return value.toString(16).padStart(40, '0')
}

export function parseMultihash(text: string): string {
  if (!HEX.test(text) || !text.startsWith(SHA256_PREFIX)) throw notAHash()
  if (text.length !== 68) throw wrongLength(text, 68)
  return text.slice(SHA256_PREFIX.length).toLowerCase()
}

/** Whether the text was surely meant as a hash, whole or not. */
export function resemblesHash(text: string): boolean {
  return (text.length >= 12 && HEX.test(text)) || (text.length >= 24 && BASE32.test(text))
}

function wrongLength(text: string, expected: number): PlayheadError {
  const fault = text.length < expected ? 'cut off' : 'too long'
  return new PlayheadError(
    'INVALID_LINK',
    `The info hash is ${fault}: it has ${text.length} characters, not ${expected}; copy the whole link again.`
  )
}

function notAHash(): PlayheadError {
  return new PlayheadError(
    'INVALID_LINK',
    'The info hash holds characters that are neither hex nor base32; copy the whole link again.'
  )
}
