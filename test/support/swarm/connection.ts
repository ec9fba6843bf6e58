import type { Socket } from 'node:net'
import { bencode } from '../bencode.js'
import { answerEncrypted, type Parser } from './encryption.js'
import { DelayLine, delayInput, type Link, type LinkClock } from './link.js'
import { BLOCK_LENGTH, FAST_BIT, Id, PROTOCOL, bitfield, handshake, integers, message, readBlock } from './messages.js'
import type { ScriptedPeer } from './peer.js'
import { isAway, isDuring, rateAt, type Block } from './script.js'

const METADATA_ID = 2
const UPGRADE_BIT = 0x10
const [HASH_REQUEST, HASHES, HASH_REJECT] = [21, 22, 23]
const DEFAULT_REQQ = 500

/** The wire protocol on one socket of a scripted peer. */
export class Connection implements Link {
  readonly #peer: ScriptedPeer
  readonly #socket: Socket
  readonly #infoHash: Buffer
  readonly #dialled: boolean
  readonly #inbound: DelayLine
  readonly #outbound: DelayLine
  readonly #parser = this.#parse()
  /** These can still be cancelled. */
  readonly requests: Block[] = []
  /** These cannot: like a real uploader's socket buffer, it holds up to half a second of data. */
  readonly #sendBuffer: { bytes: Buffer; block?: Block }[] = []
  #buffered = 0
  #credit = 0
  #input = Buffer.alloc(0)
  #wanted = this.#parser.next().value
  #greeted = false
  #fast = false
  #interested = false
  #choking = true
  #theirMetadataId = 0
  #upgrades = false

  constructor(peer: ScriptedPeer, socket: Socket, clock: LinkClock, dialled: boolean) {
    this.#peer = peer
    this.#socket = socket
    this.#dialled = dialled
    this.#infoHash = Buffer.from(peer.torrent.infoHash, 'hex')
    this.#inbound = delayInput(socket, clock, peer.script.rtt ?? 0, bytes => this.#receive(bytes))
    this.#outbound = new DelayLine(bytes => socket.write(bytes))
    if (dialled) this.#send(handshake(this.#infoHash, peer.script.fast ?? true))
  }

  get isIdle(): boolean {
    const { chokes, leavesAt, stalls, withholds } = this.#peer.script
    if (typeof chokes === 'object' || leavesAt !== undefined) return false
    if (!this.#inbound.isEmpty || !this.#outbound.isEmpty) return false
    return stalls === true || (this.#sendBuffer.length === 0 && (withholds === true || this.requests.length === 0))
  }

  prepare(now: number, elapsed: number): number {
    const { script } = this.#peer
    this.#inbound.flush(now)
    this.#outbound.flush(now)
    if (isAway(script, now)) this.#socket.destroy()
    this.#setChoking(!this.#interested || isDuring(script.chokes, now))
    const bufferLimit = Math.min(512 * 1024, Math.max(2 * BLOCK_LENGTH, (script.rate ?? Infinity) / 2))
    while (!script.withholds && this.#buffered < bufferLimit) {
      const request = this.requests.shift()
      if (!request) break
      this.#commit(request)
    }
    return Math.min(rateAt(script, now) * elapsed, this.#buffered - this.#credit)
  }

  transmit(now: number, allowance: number): void {
    this.#credit += allowance
    for (
      let next = this.#sendBuffer[0];
      next && next.bytes.length <= this.#credit + 0.001;
      next = this.#sendBuffer[0]
    ) {
      this.#sendBuffer.shift()
      this.#credit -= next.bytes.length
      this.#buffered -= next.bytes.length
      this.#outbound.push(now + (this.#peer.script.rtt ?? 0) / 2, next.bytes)
      if (next.block) this.#peer.sent.push(next.block)
    }
  }

  announce(piece: number): void {
    if (this.#greeted) this.#send(message(Id.have, integers(piece)))
  }

  #send(bytes: Buffer, block?: Block): void {
    this.#sendBuffer.push({ bytes, block })
    this.#buffered += bytes.length
  }

  #receive(bytes: Buffer): void {
    this.#input = Buffer.concat([this.#input, bytes])
    try {
      while (this.#input.length >= this.#wanted) {
        const taken = this.#input.subarray(0, this.#wanted)
        this.#input = this.#input.subarray(this.#wanted)
        this.#wanted = this.#parser.next(taken).value
      }
    } catch {
      this.#wanted = Infinity
      this.#socket.destroy()
    }
  }

  *#parse(): Parser<never> {
    const first = yield PROTOCOL.length
    if (!first.equals(PROTOCOL)) {
      const payload = yield* answerEncrypted(first, this.#infoHash, bytes => this.#send(bytes))
      this.#input = Buffer.concat([payload, this.#input])
      yield PROTOCOL.length
    }
    const extensions = yield 8
    if (!(yield 20).equals(this.#infoHash)) throw new Error('The handshake is for another torrent.')
    this.#upgrades = (extensions.readUInt8(7) & UPGRADE_BIT) !== 0
    this.#greet((extensions.readUInt8(7) & FAST_BIT) !== 0)
    yield 20 // The peer id.
    for (;;) {
      const length = (yield 4).readUInt32BE()
      const body = yield length
      if (length > 0) this.#handle(body.readUInt8(), body.subarray(1))
    }
  }

  #greet(theyAreFast: boolean): void {
    const { info, infoHashV2, pieceCount } = this.#peer.torrent
    const { fast = true, metadata = true, reqq = DEFAULT_REQQ, pieces } = this.#peer.script
    this.#greeted = true
    this.#fast = fast && theyAreFast
    const infoHash = this.#upgrades && infoHashV2 ? Buffer.from(infoHashV2, 'hex').subarray(0, 20) : this.#infoHash
    if (!this.#dialled) this.#send(handshake(infoHash, fast))
    this.#send(this.#fast && !pieces ? message(Id.haveAll) : bitfield(pieceCount, pieces))
    const offer = metadata ? { m: { ut_metadata: METADATA_ID }, metadata_size: info.length } : { m: {} }
    this.#send(message(Id.extended, Buffer.from([0]), bencode({ ...offer, reqq })))
  }

  #handle(id: number, body: Buffer): void {
    if (id === Id.interested) this.#interested = true
    if (id === Id.have) this.#peer.haves.push(body.readUInt32BE())
    if (id === Id.request) this.#handleRequest(readBlock(body))
    if (id === Id.cancel) this.#handleCancel(readBlock(body))
    if (id === Id.extended) this.#handleExtended(body.readUInt8(), body.toString('latin1', 1))
    if (id === HASH_REQUEST) this.#handleHashRequest(body)
  }

  #handleHashRequest(request: Buffer): void {
    const { torrent, script } = this.#peer
    const hashes = script.hashes === 'rejects' ? undefined : torrent.v2?.answer?.(request)
    if (hashes && script.hashes === 'lies') hashes[0] = hashes.readUInt8() ^ 1
    if (script.hashes !== 'ignores')
      this.#send(hashes ? message(HASHES, request, hashes) : message(HASH_REJECT, request))
  }

  #handleRequest(block: Block): void {
    const { pieces, reqq = DEFAULT_REQQ } = this.#peer.script
    this.#peer.asked.push(block)
    const held = pieces?.has(block.piece) ?? block.piece < this.#peer.torrent.pieceCount
    if (this.#choking || this.requests.length >= reqq || !held) this.#reject(block)
    else this.requests.push(block)
  }

  #handleCancel(block: Block): void {
    this.#peer.cancelled.push(block)
    const at = this.requests.findIndex(
      ({ piece, offset, length }) => piece === block.piece && offset === block.offset && length === block.length
    )
    if (at < 0) return
    this.requests.splice(at, 1)
    this.#reject(block)
  }

  #handleExtended(id: number, text: string): void {
    if (id === 0) this.#theirMetadataId = Number(/ut_metadatai(\d+)e/.exec(text)?.[1] ?? this.#theirMetadataId)
    if (id !== METADATA_ID || !text.includes('msg_typei0e') || this.#peer.script.metadata === false) return
    const { info } = this.#peer.torrent
    const piece = Number(/5:piecei(\d+)e/.exec(text)?.[1])
    const header = bencode({ msg_type: 1, piece, total_size: info.length })
    const part = info.subarray(piece * BLOCK_LENGTH, (piece + 1) * BLOCK_LENGTH)
    this.#peer.metadataRequests++
    this.#send(message(Id.extended, Buffer.from([this.#theirMetadataId]), header, part))
  }

  #reject(block: Block): void {
    this.#peer.rejected.push(block)
    if (this.#fast) this.#send(message(Id.reject, integers(block.piece, block.offset, block.length)))
  }

  #setChoking(choking: boolean): void {
    if (choking === this.#choking) return
    this.#choking = choking
    this.#send(message(choking ? Id.choke : Id.unchoke))
    if (choking) for (const request of this.requests.splice(0)) this.#reject(request)
  }

  #commit(block: Block): void {
    const { torrent, script } = this.#peer
    const data = torrent.read(block.piece * torrent.pieceLength + block.offset, block.length)
    const bytes = message(Id.piece, integers(block.piece, block.offset), data)
    const corrupt = typeof script.corrupts === 'function' ? script.corrupts(block) : script.corrupts
    const firstByte = bytes.length - data.length
    if (corrupt && data.length > 0) bytes[firstByte] = bytes.readUInt8(firstByte) ^ 1
    this.#send(bytes, block)
  }
}
