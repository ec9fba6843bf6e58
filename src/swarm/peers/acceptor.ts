import type { Link } from '../../net/link.js'
import type { Encryption } from '../types.js'
import { obfuscatedHashOf } from '../wire/encryption.js'
import { answerHandshake, type Greeting, type Handshake, openHandshake } from '../wire/handshake.js'

const MAX_STRANGERS = 128

export interface Destination {
  readonly infoHash: string
  readonly isRunning: boolean
  greeting(): Greeting
  admit(handshake: Handshake): Promise<void>
}

/** Finds out which torrent each caller wants, and passes it on. */
export class Acceptor {
  readonly #policy: Encryption
  readonly #byInfoHash = new Map<string, Destination>()
  readonly #infoHashByObfuscatedHash = new Map<string, string>()
  /** The handshakes under way, oldest first. */
  readonly #strangers = new Set<AbortController>()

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
        greetingFor: infoHash => {
          const destination = this.#byInfoHash.get(infoHash)
          return destination?.isRunning ? destination.greeting() : undefined
        },
        reveal: obfuscatedHash => this.#infoHashByObfuscatedHash.get(obfuscatedHash),
        signal
      })
    )
  }

  /** Over WebRTC both ends know the torrent, both speak first, and the link is encrypted already. */
  meet(link: Link, destination: Destination): void {
    void this.#receive(signal =>
      openHandshake(link, { greeting: destination.greeting(), encryption: undefined, signal })
    )
  }

  close(): void {
    for (const stranger of this.#strangers) stranger.abort()
  }

  async #receive(shakeHands: (signal: AbortSignal) => Promise<Handshake>): Promise<void> {
    const [oldest] = this.#strangers
    if (oldest && this.#strangers.size >= MAX_STRANGERS) {
      this.#strangers.delete(oldest)
      oldest.abort()
    }
    const stranger = new AbortController()
    this.#strangers.add(stranger)
    const handshake = await shakeHands(stranger.signal).catch(() => undefined)
    this.#strangers.delete(stranger)
    if (!handshake) return
    const destination = this.#byInfoHash.get(handshake.infoHash)
    if (destination) await destination.admit(handshake)
    else handshake.channel.close('the torrent has been removed')
  }
}
