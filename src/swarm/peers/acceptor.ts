import type { Link } from '../../net/link.js'
import type { Encryption } from '../types.js'
import { obfuscatedHashOf } from '../wire/encryption.js'
import { answerHandshake, type OwnHandshake, type Handshake, openHandshake } from '../wire/handshake.js'

const MAX_HANDSHAKES = 128

export interface Destination {
  readonly infoHashes: readonly string[]
  readonly isRunning: boolean
  ownHandshake(infoHash: string): OwnHandshake
  admit(handshake: Handshake): Promise<void>
}

/** Finds out which torrent each incoming connection is for, and passes it on. */
export class Acceptor {
  readonly #policy: Encryption
  readonly #byInfoHash = new Map<string, Destination>()
  readonly #infoHashByObfuscatedHash = new Map<string, string>()
  /** The handshakes under way, oldest first. */
  readonly #handshakes = new Set<AbortController>()

  constructor(policy: Encryption) {
    this.#policy = policy
  }

  /** Call it again when the destination has learnt another hash. */
  add(destination: Destination): void {
    for (const infoHash of destination.infoHashes) {
      this.#byInfoHash.set(infoHash, destination)
      this.#infoHashByObfuscatedHash.set(obfuscatedHashOf(infoHash), infoHash)
    }
  }

  delete(destination: Destination): void {
    for (const infoHash of destination.infoHashes) {
      if (this.#byInfoHash.get(infoHash) !== destination) continue
      this.#byInfoHash.delete(infoHash)
      this.#infoHashByObfuscatedHash.delete(obfuscatedHashOf(infoHash))
    }
  }

  answer(link: Link): void {
    void this.#receive(signal =>
      answerHandshake(link, {
        policy: this.#policy,
        handshakeFor: infoHash => {
          const destination = this.#byInfoHash.get(infoHash)
          return destination?.isRunning ? destination.ownHandshake(infoHash) : undefined
        },
        reveal: obfuscatedHash => this.#infoHashByObfuscatedHash.get(obfuscatedHash),
        signal
      })
    )
  }

  /** Over WebRTC both ends know the torrent, both speak first, and the link is encrypted already. */
  meet(link: Link, ownHandshake: OwnHandshake): void {
    void this.#receive(signal => openHandshake(link, { ownHandshake, encryption: undefined, signal }))
  }

  close(): void {
    for (const pending of this.#handshakes) pending.abort()
  }

  async #receive(shakeHands: (signal: AbortSignal) => Promise<Handshake>): Promise<void> {
    const [oldest] = this.#handshakes
    if (oldest && this.#handshakes.size >= MAX_HANDSHAKES) {
      this.#handshakes.delete(oldest)
      oldest.abort()
    }
    const pending = new AbortController()
    this.#handshakes.add(pending)
    const handshake = await shakeHands(pending.signal).catch(() => undefined)
    this.#handshakes.delete(pending)
    if (!handshake) return
    const destination = this.#byInfoHash.get(handshake.infoHash)
    if (destination) await destination.admit(handshake)
    else handshake.channel.close('the torrent has been removed')
  }
}
