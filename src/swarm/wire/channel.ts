import { KiB, MiB } from '../../common/units.js'
import { reasonOf } from '../../net/failure.js'
import type { Link } from '../../net/link.js'
import type { Rc4 } from './rc4.js'

/** Copying a block costs more than handing it to the system on its own; copying a request costs less. */
const WORTH_A_SEPARATE_WRITE = 4 * KiB
const MAX_UNSENT_BYTES = 8 * MiB
const MAX_UNSENT_PARTS = 50_000
const MAX_UNREAD_BYTES = 2 * MiB

export interface ChannelListener {
  /** `bytes` is valid only during the call. */
  data(bytes: Buffer): void
  drained(): void
  /** Never called from within another call on the channel. */
  closed(reason: string): void
}

/** The bytes to and from one peer, encrypted if agreed. The handshake pulls them; after `listen` they are pushed. */
export class Channel {
  readonly link: Link
  #listener: ChannelListener | undefined
  #closeReason: string | undefined
  #ciphers: { outgoing: Rc4; incoming: Rc4 } | undefined
  #unread: Buffer = Buffer.alloc(0)
  #wakeReader: (() => void) | undefined
  #unsent: Uint8Array[] = []
  #unsentBytes = 0
  readonly #afterSent: (() => void)[] = []
  #blocked = false

  constructor(link: Link) {
    this.link = link
    link.stream.on('data', (bytes: Buffer) => this.#receive(bytes))
    link.stream.on('drain', () => this.#drain())
    link.stream.on('error', error => this.close(reasonOf(error)))
    link.stream.on('end', () => this.close('it hung up'))
    link.stream.on('close', () => this.close('it hung up'))
  }

  get encrypted(): boolean {
    return this.#ciphers !== undefined || this.link.transport === 'webrtc'
  }

  get isClosed(): boolean {
    return this.#closeReason !== undefined
  }

  /** Whether the peer has yet to take earlier writes. `drained` follows. */
  get isBlocked(): boolean {
    return this.#blocked
  }

  get unsentBytes(): number {
    return this.#unsentBytes
  }

  async peek(length: number): Promise<Buffer> {
    while (this.#unread.length < length) await this.#more()
    return this.#unread.subarray(0, length)
  }

  async read(length: number): Promise<Buffer> {
    const bytes = await this.peek(length)
    this.#unread = this.#unread.subarray(length)
    return bytes
  }

  /** Drops up to `limit` bytes of padding, and the marker after them. */
  async skipPast(marker: Buffer, limit: number): Promise<void> {
    for (;;) {
      const at = this.#unread.indexOf(marker)
      if (at >= 0) {
        this.#unread = this.#unread.subarray(at + marker.length)
        return
      }
      if (this.#unread.length >= limit + marker.length) throw new Error('it does not speak BitTorrent')
      await this.#more()
    }
  }

  /** Puts back plain bytes, to be read next. */
  unread(bytes: Buffer): void {
    this.#unread = Buffer.concat([bytes, this.#unread])
  }

  /** Applies to all that has not yet been read or sent. */
  encrypt(outgoing: Rc4, incoming: Rc4): void {
    this.#flush()
    this.#ciphers = { outgoing, incoming }
    incoming.apply(this.#unread)
  }

  listen(listener: ChannelListener): void {
    this.#listener = listener
    const early = this.#unread
    this.#unread = Buffer.alloc(0)
    if (this.#closeReason === undefined) listener.data(early)
    else this.#reportClose(this.#closeReason)
  }

  /** Everything sent in one turn leaves in one write. */
  send(bytes: Uint8Array): void {
    if (this.isClosed) return
    this.#unsentBytes += bytes.length
    const parts = this.#unsent.push(bytes)
    if (!this.#blocked) {
      if (parts === 1) process.nextTick(() => this.#flush())
    } else if (this.#unsentBytes > MAX_UNSENT_BYTES || parts > MAX_UNSENT_PARTS) this.close('it has stopped reading')
  }

  /** Calls back once the system has copied what `send` has yet to write. If that cannot be known, it never does. */
  afterSent(callback: () => void): void {
    if (this.link.transport === 'tcp' && this.#unsent.length > 0) this.#afterSent.push(callback)
  }

  close(reason: string): void {
    if (this.isClosed) return
    this.#closeReason = reason
    if (!this.#blocked) this.#flush()
    this.#unsent = []
    this.link.stream.destroy()
    this.#wakeReader?.()
    this.#reportClose(reason)
  }

  #reportClose(reason: string): void {
    const listener = this.#listener
    if (listener) queueMicrotask(() => listener.closed(reason))
  }

  async #more(): Promise<void> {
    if (this.#closeReason !== undefined) throw new Error(this.#closeReason)
    await new Promise<void>(resolve => (this.#wakeReader = resolve))
  }

  #receive(bytes: Buffer): void {
    if (this.isClosed) return
    this.#ciphers?.incoming.apply(bytes)
    if (this.#listener) {
      this.#listener.data(bytes)
      return
    }
    this.#unread = Buffer.concat([this.#unread, bytes])
    if (this.#unread.length > MAX_UNREAD_BYTES) this.close('it sent too much before the handshake')
    this.#wakeReader?.()
  }

  #drain(): void {
    this.#blocked = false
    if (this.#flush()) this.#listener?.drained()
  }

  #takeAfterSent(): ((error?: Error | null) => void) | undefined {
    if (this.#afterSent.length === 0) return undefined
    const callbacks = this.#afterSent.splice(0)
    return error => {
      if (!error) for (const callback of callbacks) callback()
    }
  }

  /** Returns whether there is room for more. */
  #flush(): boolean {
    const { stream } = this.link
    const parts = this.#unsent
    const length = this.#unsentBytes
    if (parts.length === 0 || !stream.writable) return !this.#blocked
    this.#unsent = []
    this.#unsentBytes = 0
    const sent = this.#takeAfterSent()
    if (this.#ciphers || length / parts.length < WORTH_A_SEPARATE_WRITE) {
      const joined = Buffer.concat(parts, length)
      this.#blocked = !stream.write(this.#ciphers?.outgoing.apply(joined) ?? joined, sent)
    } else {
      stream.cork()
      for (const [index, part] of parts.entries())
        this.#blocked = !stream.write(part, index === parts.length - 1 ? sent : undefined)
      stream.uncork()
    }
    return !this.#blocked
  }
}
