import { onAbort } from '../../common/on-abort.js'
import type { Link } from '../../net/link.js'
import type { Encryption } from '../types.js'
import { Channel } from './channel.js'
import { answerEncryption, offerEncryption } from './encryption.js'

const PROTOCOL = Buffer.from('\x13BitTorrent protocol')
const BITFIELD_HEADER = Buffer.from([0, 0, 0, 0, 5])
const INTERESTED = Buffer.from([0, 0, 0, 1, 2])
const TIMEOUT_MS = 10_000
/** Each feature's place among the eight reserved bytes. */
const EXTENDED = { byte: 5, bit: 0x10 }
const FAST = { byte: 7, bit: 0x04 }
const DHT = { byte: 7, bit: 0x01 }
const UPGRADE = { byte: 7, bit: 0x10 }

/** The fields of our handshake. */
export interface OwnHandshake {
  readonly infoHash: string
  /** With a hybrid's v1 hash: its truncated v2 hash, which the answering side may name instead (BEP 52). */
  readonly upgrade?: string | undefined
  readonly peerId: string
  readonly dht: boolean
}

/** A channel on which both ends have named the same torrent. */
export interface Handshake {
  readonly channel: Channel
  /** The answering side's. The connection is of v2 if this is the v2 hash. */
  readonly infoHash: string
  readonly peerId: string
  readonly extended: boolean
  readonly fast: boolean
  readonly dht: boolean
  readonly upgrade: boolean
  /** Known only to the side that spoke first. */
  readonly roundTrip: number | undefined
  /** What went with our handshake, if anything did. */
  readonly eager?: EagerMessages
}

/** `interested`, sent before the peer has answered, gets us unchoked a round trip sooner. */
export interface EagerMessages {
  /**
   * Our bitfield, which has to go first. Before the metadata nothing is sent early: a peer with the fast extension must
   * get `have none` first (BEP 6), and any other would hang up on that.
   */
  readonly pieces: Uint8Array
}

export interface Opening {
  ownHandshake: OwnHandshake
  /** The policy to offer encryption under, or undefined for a plain handshake. */
  encryption: Encryption | undefined
  eager?: EagerMessages
  /** When the connection was asked for. */
  dialledAt?: number
  signal: AbortSignal
}

export interface Answering {
  policy: Encryption
  handshakeFor(infoHash: string): OwnHandshake | undefined
  reveal(obfuscatedHash: string): string | undefined
  signal: AbortSignal
}

export function openHandshake(link: Link, opening: Opening): Promise<Handshake> {
  const { ownHandshake, encryption, eager, dialledAt = -Infinity, signal } = opening
  return withinTime(link, signal, async channel => {
    const sentAt = performance.now()
    if (encryption) await offerEncryption(channel, ownHandshake.infoHash, encryption, encode(ownHandshake))
    else channel.send(encode(ownHandshake))
    if (eager) channel.send(encodeEagerMessages(eager))
    const { infoHash, ...features } = await readOpening(channel)
    if (infoHash !== ownHandshake.infoHash && infoHash !== ownHandshake.upgrade)
      throw new Error('it has another torrent')
    const roundTrip = estimateRoundTrip({ dialledAt, sentAt, answeredAt: performance.now() }, encryption ? 2 : 1)
    return { channel, infoHash, ...features, peerId: await readPeerId(channel), roundTrip, eager }
  })
}

export function answerHandshake(link: Link, answering: Answering): Promise<Handshake> {
  return withinTime(link, answering.signal, async channel => {
    const isPlain = (await channel.peek(PROTOCOL.length)).equals(PROTOCOL)
    if (!isPlain) await answerEncryption(channel, answering.policy, obfuscatedHash => answering.reveal(obfuscatedHash))
    else if (answering.policy === 'require') throw new Error('it refused encryption')
    const { infoHash, ...features } = await readOpening(channel)
    const ownHandshake = answering.handshakeFor(infoHash)
    if (!ownHandshake) throw new Error('it asked for another torrent')
    const upgrade = features.upgrade ? ownHandshake.upgrade : undefined
    // Some peers hold back their id until they have our answer.
    channel.send(encode(upgrade ? { ...ownHandshake, infoHash: upgrade, upgrade: undefined } : ownHandshake))
    return {
      channel,
      infoHash: upgrade ?? infoHash,
      ...features,
      peerId: await readPeerId(channel),
      roundTrip: undefined
    }
  })
}

/**
 * The handshake takes some `trips`, and connecting one more. Either total gives an upper bound. The second is the closer
 * when a peer is slow to answer, or a proxy accepts the connection at once and makes the real one during the handshake.
 */
export function estimateRoundTrip(
  times: { dialledAt: number; sentAt: number; answeredAt: number },
  trips: number
): number {
  const { dialledAt, sentAt, answeredAt } = times
  return Math.min((answeredAt - sentAt) / trips, (answeredAt - dialledAt) / (trips + 1))
}

async function withinTime(
  link: Link,
  signal: AbortSignal,
  shakeHands: (channel: Channel) => Promise<Handshake>
): Promise<Handshake> {
  const channel = new Channel(link)
  const giveUp = (): void => channel.close('no handshake')
  const timeout = setTimeout(giveUp, TIMEOUT_MS)
  const stopListening = onAbort(signal, giveUp)
  try {
    signal.throwIfAborted()
    return await shakeHands(channel)
  } catch (error) {
    giveUp()
    throw error
  } finally {
    clearTimeout(timeout)
    stopListening()
  }
}

function encode({ infoHash, upgrade, peerId, dht }: OwnHandshake): Buffer {
  const reserved = Buffer.alloc(8)
  for (const { byte, bit } of [EXTENDED, FAST, ...(dht ? [DHT] : []), ...(upgrade ? [UPGRADE] : [])]) {
    reserved[byte] = reserved.readUInt8(byte) | bit
  }
  return Buffer.concat([PROTOCOL, reserved, Buffer.from(infoHash + peerId, 'hex')])
}

function encodeEagerMessages({ pieces }: EagerMessages): Buffer {
  const messages = Buffer.concat([BITFIELD_HEADER, pieces, INTERESTED])
  messages.writeUInt32BE(1 + pieces.length)
  return messages
}

async function readOpening(
  channel: Channel
): Promise<{ infoHash: string } & Pick<Handshake, 'extended' | 'fast' | 'dht' | 'upgrade'>> {
  if (!(await channel.read(PROTOCOL.length)).equals(PROTOCOL)) throw new Error('it does not speak BitTorrent')
  const reserved = await channel.read(8)
  const offers = ({ byte, bit }: typeof FAST): boolean => (reserved.readUInt8(byte) & bit) !== 0
  const infoHash = (await channel.read(20)).toString('hex')
  return { infoHash, extended: offers(EXTENDED), fast: offers(FAST), dht: offers(DHT), upgrade: offers(UPGRADE) }
}

async function readPeerId(channel: Channel): Promise<string> {
  return (await channel.read(20)).toString('hex')
}
