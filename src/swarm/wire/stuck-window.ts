import type { Link } from '../../net/link.js'

const OLD_TRANSMISSION = /^-TR[0-3]/
/** It unchokes every ten seconds, so a shorter silence means nothing. */
const FIRST_SILENCE_MS = 12_000

/**
 * Up to 3.00, Transmission's libutp cannot send a message that is shorter than a window of less than a packet. One spike
 * of delay leaves such a window, and an `unchoke` then waits for ever. A longer answer takes it along and frees the window.
 */
export class StuckWindow {
  #silenceMs: number

  constructor(peerId: string, transport: Link['transport']) {
    const canStick = transport === 'utp' && OLD_TRANSMISSION.test(Buffer.from(peerId, 'hex').toString('latin1'))
    this.#silenceMs = canStick ? FIRST_SILENCE_MS : Infinity
  }

  /** Whether to ask for something long now. It may just have nothing to say, so each time takes twice the silence. */
  isSuspected(silentMs: number): boolean {
    if (silentMs < this.#silenceMs) return false
    this.#silenceMs *= 2
    return true
  }
}
