// The answering side of BitTorrent's encrypted handshake. Like libtorrent, it picks a plain body when offered one.
import { randomBytes } from 'node:crypto'
import { sha1 } from '../random.js'

/** Yields how many bytes it wants next, and is resumed with them. */
export type Parser<Result> = Generator<number, Result, Buffer>

const PRIME = BigInt(
  '0xFFFFFFFFFFFFFFFFC90FDAA22168C234C4C6628B80DC1CD129024E088A67CC74020BBEA63B139B22514A08798E3404DD' +
    'EF9519B3CD3A431B302B0A6DF25F14374FE1356D6D51C245E485B576625E7EC6F44C42E9A63A36210000000000090563'
)
const KEY_BYTES = 96
const MAX_PADDING = 512
const PLAIN_BODY = 1

const toInteger = (bytes: Buffer): bigint => BigInt(`0x${bytes.toString('hex')}`)

function power(base: bigint, exponent: bigint): Buffer {
  let result = 1n
  for (; exponent > 0n; exponent >>= 1n) {
    if (exponent & 1n) result = (result * base) % PRIME
    base = (base * base) % PRIME
  }
  return Buffer.from(result.toString(16).padStart(2 * KEY_BYTES, '0'), 'hex')
}

/** OpenSSL 3 no longer offers RC4. */
function rc4(key: Buffer): (bytes: Buffer) => Buffer {
  const state = Buffer.from(Array.from({ length: 256 }, (_, index) => index))
  const at = (index: number): number => state.readUInt8(index & 255)
  function swap(a: number, b: number): void {
    const held = at(a)
    state[a] = at(b)
    state[b] = held
  }
  for (let a = 0, b = 0; a < 256; a++) {
    b = (b + at(a) + key.readUInt8(a % key.length)) & 255
    swap(a, b)
  }
  let i = 0
  let j = 0
  function next(): number {
    i = (i + 1) & 255
    j = (j + at(i)) & 255
    swap(i, j)
    return at(at(i) + at(j))
  }
  for (let discarded = 0; discarded < 1024; discarded++) next()
  return bytes => Buffer.from(bytes.map(byte => byte ^ next()))
}

/** Returns the payload that came with the handshake. */
export function* answerEncrypted(first: Buffer, infoHash: Buffer, send: (bytes: Buffer) => void): Parser<Buffer> {
  const theirKey = Buffer.concat([first, yield KEY_BYTES - first.length])
  const privateKey = toInteger(randomBytes(20))
  send(power(2n, privateKey))
  const secret = power(toInteger(theirKey), privateKey)

  const marker = sha1('req1', secret)
  let window = yield marker.length
  for (let padding = 0; !window.equals(marker); padding++) {
    if (padding > MAX_PADDING) throw new Error('The encrypted handshake has no marker.')
    window = Buffer.concat([window.subarray(1), yield 1])
  }
  yield 20 // Says which torrent is meant, and there is only one.

  const decrypt = rc4(sha1('keyA', secret, infoHash))
  const offer = decrypt(yield 14)
  if (!(offer.readUInt32BE(8) & PLAIN_BODY)) throw new Error('Only RC4 was offered.')
  decrypt(yield offer.readUInt16BE(12))
  const payloadLength = decrypt(yield 2).readUInt16BE()
  const payload = decrypt(yield payloadLength)

  const answer = Buffer.alloc(14)
  answer.writeUInt32BE(PLAIN_BODY, 8)
  send(rc4(sha1('keyB', secret, infoHash))(answer))
  return payload
}
