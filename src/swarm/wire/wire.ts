import type { Channel } from './channel.js'
import { encodeHeader, ID } from './messages.js'

/** Sends messages, and holds BEP 3's four flags of a connection. */
export class Wire {
  readonly channel: Channel
  /** Whether both ends have the fast extension (BEP 6). */
  readonly hasFast: boolean
  peerChoking = true
  peerInterested = false
  #amChoking = true
  #amInterested = false

  constructor(channel: Channel, hasFast: boolean) {
    this.channel = channel
    this.hasFast = hasFast
  }

  get amChoking(): boolean {
    return this.#amChoking
  }

  get amInterested(): boolean {
    return this.#amInterested
  }

  setChoking(choking: boolean): void {
    if (choking !== this.#amChoking) this.send(choking ? ID.choke : ID.unchoke)
    this.#amChoking = choking
  }

  setInterested(interested: boolean): void {
    if (interested !== this.#amInterested) this.send(interested ? ID.interested : ID.notInterested)
    this.#amInterested = interested
  }

  send(id: number, fields: readonly number[] = [], payload?: Uint8Array): void {
    this.channel.send(encodeHeader(id, fields, payload?.length ?? 0))
    if (payload) this.channel.send(payload)
  }
}
