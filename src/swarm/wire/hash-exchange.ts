// BEP 52's `hash request`, `hashes` and `hash reject`.
import { MiB } from '../../common/units.js'
import { HASH_LENGTH, type HashRequest, provenHashes } from '../../metainfo/merkle.js'
import type { Content, HashAnswer } from '../types.js'
import { ID, Violation } from './messages.js'
import type { Wire } from './wire.js'

const REQUEST_LENGTH = HASH_LENGTH + 16
/** As many as there can be requests for blocks, each of which may be followed by one. */
const MAX_REQUESTS = 2000
const MAX_UNSENT_BYTES = 2 * MiB
/** Leaves are hashed from the disk, which a choked peer should not keep busy. */
const CHOKED_PAUSE_MS = 50
/** libtorrent repeats a request for a piece layer the moment that it is rejected. */
const LAYER_REJECT_DELAY_MS = 1000

interface SentRequest {
  readonly request: HashRequest
  readonly callers: ((answer: HashAnswer) => void)[]
}

/** One connection's hash requests, in both directions. */
export class HashExchange {
  readonly #wire: Wire
  /** By their bytes. */
  readonly #sent = new Map<string, SentRequest>()
  readonly #received: HashRequest[] = []

  constructor(wire: Wire) {
    this.#wire = wire
  }

  /** The request must ask for a proof up to the root. `answered` is never called if the peer does not answer. */
  request(request: HashRequest, answered: (answer: HashAnswer) => void): void {
    const bytes = encode(request)
    const key = bytes.toString('latin1')
    const sent = this.#sent.get(key)
    if (sent) sent.callers.push(answered)
    else if (this.#sent.size < MAX_REQUESTS) {
      this.#sent.set(key, { request, callers: [answered] })
      this.#wire.send(ID.hashRequest, [], bytes)
    }
  }

  /** `payload` is valid only during the call. Until there is content, requests are rejected. */
  receive(id: number, payload: Buffer, content: Content | undefined): void {
    const isWhole = id === ID.hashes ? payload.length > REQUEST_LENGTH : payload.length === REQUEST_LENGTH
    if (!isWhole) throw new Violation('a malformed message')
    if (id !== ID.hashRequest) return this.#answered(id, payload)

    const request = decode(payload)
    if (!content?.hashes || this.#received.length >= MAX_REQUESTS) this.#reject(request)
    else if (this.#received.push(request) === 1) void this.#answerAll(content.hashes)
  }

  #answered(id: number, payload: Buffer): void {
    const key = payload.toString('latin1', 0, REQUEST_LENGTH)
    const sent = this.#sent.get(key)
    if (!sent) return
    this.#sent.delete(key)
    const answer = Buffer.from(payload.subarray(REQUEST_LENGTH))
    const result = id === ID.hashReject ? 'rejected' : (provenHashes(sent.request, answer) ?? 'false')
    for (const caller of sent.callers) caller(result)
  }

  async #answerAll(source: NonNullable<Content['hashes']>): Promise<void> {
    const wire = this.#wire
    for (let request; (request = this.#received[0]) && !wire.channel.isClosed; this.#received.shift()) {
      const hashes = wire.channel.unsentBytes > MAX_UNSENT_BYTES ? undefined : await source.answer(request)
      if (hashes) wire.send(ID.hashes, [], Buffer.concat([encode(request), hashes]))
      else if (source.isAwaited(request)) await pause(LAYER_REJECT_DELAY_MS)
      if (!hashes) this.#reject(request)
      else if (wire.amChoking && source.needsData(request)) await pause(CHOKED_PAUSE_MS)
    }
  }

  #reject(request: HashRequest): void {
    this.#wire.send(ID.hashReject, [], encode(request))
  }
}

function pause(milliseconds: number): Promise<void> {
  return new Promise(resolve => setTimeout(resolve, milliseconds).unref())
}

function encode({ root, baseLayer, index, length, proofLayers }: HashRequest): Buffer {
  const bytes = Buffer.allocUnsafe(REQUEST_LENGTH)
  let at = bytes.write(root, 'hex')
  for (const field of [baseLayer, index, length, proofLayers]) at = bytes.writeUInt32BE(field, at)
  return bytes
}

function decode(bytes: Buffer): HashRequest {
  const field = (index: number): number => bytes.readUInt32BE(HASH_LENGTH + 4 * index)
  const root = bytes.toString('hex', 0, HASH_LENGTH)
  return { root, baseLayer: field(0), index: field(1), length: field(2), proofLayers: field(3) }
}
