// Message Stream Encryption: a Diffie-Hellman exchange, after which the stream is RC4 or plain, as the two ends agree.
// bittorrent-protocol's own takes a plain handshake when told to require RC4, cannot send ours inside the exchange,
// and is tied to the stream plumbing that we bypass.
import { createHash, randomBytes, randomInt } from 'node:crypto'
import type { Encryption } from '../types.js'
import type { Channel } from './channel.js'
import { Rc4 } from './rc4.js'

const PRIME = BigInt(
  '0xffffffffffffffffc90fdaa22168c234c4c6628b80dc1cd129024e088a67cc74020bbea63b139b22514a08798e3404dd' +
    'ef9519b3cd3a431b302b0a6df25f14374fe1356d6d51c245e485b576625e7ec6f44c42e9a63a36210000000000090563'
)
const GENERATOR = 2n
const KEY_LENGTH = 96
const HASH_LENGTH = 20
const MAX_PADDING = 512
const VERIFICATION = Buffer.alloc(8)
const PLAIN = 1
const RC4 = 2

/** What an encrypted handshake names in place of the info hash. */
export function obfuscatedHashOf(infoHash: string): string {
  return sha1('req2', Buffer.from(infoHash, 'hex')).toString('hex')
}

/** The dialling side. `payload` travels inside the exchange, which saves a round trip. */
export async function offerEncryption(
  channel: Channel,
  infoHash: string,
  policy: Encryption,
  payload: Buffer
): Promise<void> {
  const privateKey = sendPublicKey(channel)
  const secret = power(toInteger(await channel.read(KEY_LENGTH)), privateKey)
  const outgoing = cipher('keyA', secret, infoHash)
  const incoming = cipher('keyB', secret, infoHash)
  const offered = policy === 'allow' ? PLAIN | RC4 : RC4

  channel.send(sha1('req1', secret))
  channel.send(mask(Buffer.from(obfuscatedHashOf(infoHash), 'hex'), secret))
  channel.send(outgoing.apply(Buffer.concat([methodsField(offered), uint16(payload.length), payload])))

  await channel.skipPast(incoming.apply(Buffer.from(VERIFICATION)), MAX_PADDING)
  const chosen = await readMethods(channel, incoming)
  if ((chosen !== PLAIN && chosen !== RC4) || !(chosen & offered)) throw new Error('it refused encryption')
  if (chosen === RC4) channel.encrypt(outgoing, incoming)
}

/** The answering side. `reveal` gives the info hash behind a obfuscatedHash. */
export async function answerEncryption(
  channel: Channel,
  policy: Encryption,
  reveal: (obfuscatedHash: string) => string | undefined
): Promise<void> {
  const theirKey = toInteger(await channel.read(KEY_LENGTH))
  const secret = power(theirKey, sendPublicKey(channel))
  await channel.skipPast(sha1('req1', secret), MAX_PADDING)
  const infoHash = reveal(mask(await channel.read(HASH_LENGTH), secret).toString('hex'))
  if (infoHash === undefined) throw new Error('it asked for another torrent')
  const incoming = cipher('keyA', secret, infoHash)
  const outgoing = cipher('keyB', secret, infoHash)

  if (!incoming.apply(await channel.read(VERIFICATION.length)).equals(VERIFICATION)) throw new Error('its key is wrong')
  const offered = await readMethods(channel, incoming)
  const payload = incoming.apply(await channel.read(incoming.apply(await channel.read(2)).readUInt16BE()))
  const acceptable = { allow: [PLAIN, RC4], prefer: [RC4, PLAIN], require: [RC4] }[policy]
  const chosen = acceptable.find(method => method & offered)
  if (chosen === undefined) throw new Error('it refused encryption')

  channel.send(outgoing.apply(methodsField(chosen)))
  if (chosen === RC4) channel.encrypt(outgoing, incoming)
  channel.unread(payload)
}

/** Returns the private key. */
function sendPublicKey(channel: Channel): bigint {
  const privateKey = toInteger(randomBytes(HASH_LENGTH))
  channel.send(power(GENERATOR, privateKey))
  channel.send(randomBytes(randomInt(MAX_PADDING)))
  return privateKey
}

/** The verification constant, the methods, and the length of no padding. */
function methodsField(methods: number): Buffer {
  return Buffer.concat([VERIFICATION, uint16(0), uint16(methods), uint16(0)])
}

async function readMethods(channel: Channel, incoming: Rc4): Promise<number> {
  const field = incoming.apply(await channel.read(6))
  const padding = field.readUInt16BE(4)
  if (padding > MAX_PADDING) throw new Error('its padding is too long')
  incoming.apply(await channel.read(padding))
  return field.readUInt32BE()
}

function cipher(side: 'keyA' | 'keyB', secret: Buffer, infoHash: string): Rc4 {
  return new Rc4(sha1(side, secret, Buffer.from(infoHash, 'hex')))
}

function mask(hash: Buffer, secret: Buffer): Buffer {
  return Buffer.from(sha1('req3', secret).map((byte, at) => byte ^ hash.readUInt8(at)))
}

/** `createDiffieHellman` would first spend tens of milliseconds testing the prime. */
function power(base: bigint, exponent: bigint): Buffer {
  let result = 1n
  for (const bit of exponent.toString(2)) {
    result = (result * result) % PRIME
    if (bit === '1') result = (result * base) % PRIME
  }
  return Buffer.from(result.toString(16).padStart(2 * KEY_LENGTH, '0'), 'hex')
}

function toInteger(bytes: Buffer): bigint {
  return BigInt(`0x${bytes.toString('hex')}`)
}

function uint16(value: number): Buffer {
  return Buffer.from([value >> 8, value & 255])
}

function sha1(label: string, ...parts: Buffer[]): Buffer {
  return createHash('sha1').update(label).update(Buffer.concat(parts)).digest()
}
