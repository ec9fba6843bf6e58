import type { Link } from '../../net/link.js'
import type { Encryption } from '../types.js'
import { obfuscatedHashOf } from '../wire/encryption.js'
import { answerHandshake, type OwnHandshake, type Handshake, openHandshake } from '../wire/handshake.js'

const MAX_HANDSHAKES = 128

export interface Destination {
  readonly infoHash: string
  readonly isRunning: boolean
  ownHandshake(): OwnHandshake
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

  add(destination: Destination): void {
    this.#byInfoHash.set(destination.infoHash, destination)
    this.#infoHashByObfuscatedHash.set(obfuscatedHashOf(destination.infoHash), destination.infoHash)
  }

  delete(destination: Destination): void {
    if (this.#byInfoHash.get(destination.infoHash) !== destination) return
    this.#byInfoHash.delete(destination.infoHash)
    this.#infoHashByObfuscatedHash.delete(obfuscatedHashOf(destination.infoHash))
  }

  answer(link: Link): void {
    void this.#receive(signal =>
      answerHandshake(link, {
        policy: this.#policy,
        handshakeFor: infoHash => {
          const destination = this.#byInfoHash.get(infoHash)
          return destination?.isRunning ? destination.ownHandshake() : undefined
        },
        reveal: obfuscatedHash => this.#infoHashByObfuscatedHash.get(obfuscatedHash),
        signal
      })
    )
  }

  /** Over WebRTC both ends know the torrent, both speak first, and the link is encrypted already. */
  meet(link: Link, destination: Destination): void {
    void this.#receive(signal =>
      openHandshake(link, { ownHandshake: destination.ownHandshake(), encryption: undefined, signal })
    )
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
