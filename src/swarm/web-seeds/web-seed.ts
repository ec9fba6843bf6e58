import { Bitfield } from '../../common/bitfield.js'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { FileEntry } from '../../metainfo/metainfo.js'
import { type Timers, backoff } from '../../common/timers.js'
import { reasonOf } from '../../net/failure.js'
import type { HttpClient } from '../../net/http-client.js'
import type { Content, SwarmListener } from '../types.js'
import { HttpRefusal } from './file-reader.js'
import { type WebSeedOwner, WebSeedPeer } from './web-seed-peer.js'

const RETRY_MS = { first: 1000, longest: 120_000, longestAsked: 3600_000 }
/** A server that sends more bad pieces than this is banned like any peer. */
const MAX_BAD_FILES = 20

/** One web seed's comings and goings. After a failure it leaves, and joins again after a growing wait. */
export class WebSeed implements WebSeedOwner {
  readonly url: string
  readonly address: string
  readonly http: HttpClient
  readonly listener: SwarmListener
  isBanned = false
  readonly #timers: Timers
  /** Set while the web seed is wanted. */
  #content: Content | undefined
  #session: { peer: WebSeedPeer; pieces: Bitfield } | undefined
  #cancelReturn: (() => void) | undefined
  readonly #badPieces = new Set<number>()
  #badFiles = 0
  #failures = 0
  #wasAskedToWait = false
  #hasWarned = false

  constructor(url: string, { http, timers }: { http: HttpClient; timers: Timers }, listener: SwarmListener) {
    this.url = url
    this.address = printable(url.replace(/\/\/[^/]*@/, '//'))
    this.http = http
    this.listener = listener
    this.#timers = timers
  }

  start(content: Content): void {
    this.#content = content
    this.#join()
  }

  stop(): void {
    this.#content = undefined
    this.#cancelReturn?.()
    this.#session?.peer.disconnect('it is not needed')
  }

  /** Its failures may have been the network's. A wait that the server asked for stands. */
  retry(): void {
    this.#failures = 0
    if (this.#session || this.#wasAskedToWait) return
    this.#cancelReturn?.()
    this.#join()
  }

  delivered(): void {
    this.#failures = 0
  }

  /** A mirror may hold only some of the files. It is asked for this one again when it next joins. */
  lacks(file: FileEntry, error: Error): void {
    if (!this.#session || !this.#content) return
    const { peer, pieces } = this.#session
    const { first, last } = this.#content.layout.piecesOf(file)
    this.#warn(error)
    this.#withdraw(Array.from({ length: last - first + 1 }, (_, index) => first + index))
    if (pieces.count === 0) {
      peer.disconnect('it has none of the files')
      return
    }
    this.#cancelReturn?.()
    this.#cancelReturn = this.#timers.after(RETRY_MS.longest, () => peer.disconnect('it lacks some files'))
  }

  /** A file that has changed on the server spoils only its own pieces. Where files share the piece, only that goes. */
  dropBadFile(piece: number): boolean {
    if (!this.#content) return false
    const { layout } = this.#content
    const [span, other] = layout.spans(layout.pieceStart(piece), layout.pieceSize(piece))
    const { first, last } = span && !other ? layout.piecesOf(span.file) : { first: piece, last: piece }
    for (let bad = first; bad <= last; bad++) this.#badPieces.add(bad)
    if (this.#badPieces.size === layout.pieceCount || ++this.#badFiles > MAX_BAD_FILES) return false
    this.#warn(new Error('one of its files has changed'))
    this.#withdraw(this.#badPieces)
    return true
  }

  ended(peer: WebSeedPeer, cause: unknown): void {
    this.#session = undefined
    this.#cancelReturn?.()
    this.listener.peerLeft(peer)
    if (cause instanceof Error) this.#warn(cause)
    if (!this.#content) return
    const asked = cause instanceof HttpRefusal ? Math.min(cause.retryAfterMs, RETRY_MS.longestAsked) : 0
    this.#wasAskedToWait = asked > 0
    const pause = Math.max(asked, backoff(++this.#failures, RETRY_MS.first, RETRY_MS.longest))
    this.#cancelReturn = this.#timers.after(pause, () => this.#join())
  }

  ban(): void {
    this.isBanned = true
    this.stop()
  }

  #join(): void {
    if (!this.#content || this.#session || this.isBanned) return
    const { pieceCount } = this.#content.layout
    const peer = new WebSeedPeer(this, this.#content)
    this.#session = { peer, pieces: Bitfield.full(pieceCount) }
    this.listener.peerJoined(peer)
    this.listener.peerPieces(peer, Bitfield.full(pieceCount))
    this.#withdraw(this.#badPieces)
    this.listener.peerChoking(peer, false)
  }

  #withdraw(lost: Iterable<number>): void {
    if (!this.#session) return
    const { peer, pieces } = this.#session
    for (const piece of lost) if (pieces.delete(piece)) this.listener.peerHas(peer, piece, false)
  }

  #warn(cause: Error): void {
    if (this.#hasWarned) return
    this.#hasWarned = true
    const message = `The web seed ${printable(new URL(this.url).host)} failed (${reasonOf(cause)}); it will be tried again.`
    this.listener.warning(new PlayheadError('FETCH_FAILED', message, { cause }))
  }
}
