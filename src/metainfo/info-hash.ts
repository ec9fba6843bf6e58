import { PlayheadError } from '../common/errors.js'

const HEX = /^[\da-f]*$/i
const BASE32 = /^[a-z2-7]*$/i
const BASE32_ALPHABET = 'abcdefghijklmnopqrstuvwxyz234567'
/** The multihash prefix for 32 bytes of SHA-256. */
const SHA256_PREFIX = '1220'

export interface InfoHashes {
  readonly infoHash?: string
  readonly infoHashV2?: string
}

/** Wherever there is room for 20 bytes alone, as in handshakes and announces, the v2 hash is cut to those. */
export function truncated(infoHashV2: string): string {
  return infoHashV2.slice(0, 40)
}

/** The 20-byte hash of each of a torrent's swarms. The first is also its name in a client and in the state folder. */
export function swarmHashes({ infoHash, infoHashV2 }: InfoHashes): string[] {
  return [...new Set([infoHash, infoHashV2 && truncated(infoHashV2)])].filter(hash => hash !== undefined)
}

export function idOf(hashes: InfoHashes): string {
  return swarmHashes(hashes)[0] ?? ''
}

/** Anyone can write two hashes in one link. Only the metadata shows whether they belong together. */
export function assertHashesOf(link: InfoHashes, metainfo: InfoHashes): void {
  const { infoHashV2 = metainfo.infoHashV2 } = link
  if (swarmHashes(metainfo).includes(idOf(link)) && infoHashV2 === metainfo.infoHashV2) return
  throw new PlayheadError('INVALID_LINK', "The link's v1 and v2 hashes are of different torrents; copy it again.")
}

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
