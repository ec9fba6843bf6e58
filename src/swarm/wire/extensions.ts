// The extension protocol (BEP 10), with metadata (BEP 9), peer exchange (BEP 11), lt_donthave (BEP 54),
// holepunch (BEP 55), and our own ph_viewing and ph_received (docs/contributing/scheduler.md).
import { MAX_PROMISES, type Viewing } from '../../common/viewing.js'
import { bencode, type Bencodable } from '../../metainfo/bencode.js'
import { isPort } from '../../net/address.js'
import { Dictionary } from '../dictionary.js'
import { CLIENT_NAME } from '../identity.js'
import { ID, Violation } from './messages.js'
import type { Wire } from './wire.js'

const HANDSHAKE = 0
const OUR_IDS = { ut_metadata: 1, ut_pex: 2, lt_donthave: 3, ut_holepunch: 4, ph_viewing: 5, ph_received: 6 }
const NAMES = ['ut_metadata', 'ut_pex', 'lt_donthave', 'ut_holepunch', 'ph_viewing', 'ph_received'] satisfies Name[]
const METADATA = { request: 0, data: 1, reject: 2 }

type Name = keyof typeof OUR_IDS

export interface ExtensionListener {
  /** The peer has said, or changed, what it is and supports. */
  introduced(): void
  metadataRequested(piece: number): void
  /** `data` is undefined for a refusal, and valid only during the call. */
  metadataAnswered(piece: number, data: Buffer | undefined): void
  pex(message: Dictionary): void
  lostPiece(piece: number): void
  holepunch(message: Buffer): void
  viewing(viewing: Viewing | undefined): void
  /** The peer has had this many bytes of blocks from us in all. */
  received(bytes: number): void
}

export interface Introduction {
  port: number | undefined
  maxRequests: number
  metadataLength: number | undefined
  pex: boolean
  holepunch: boolean
}

export class Extensions {
  client: string | undefined
  maxRequests: number | undefined
  listenPort: number | undefined
  metadataLength: number | undefined
  readonly #theirIds = new Map<Name, number>()
  readonly #wire: Wire
  readonly #listener: ExtensionListener

  constructor(wire: Wire, listener: ExtensionListener) {
    this.#wire = wire
    this.#listener = listener
  }

  supports(name: Name): boolean {
    return this.#theirIds.has(name)
  }

  introduce({ port, maxRequests, metadataLength, pex, holepunch }: Introduction): void {
    this.#send(HANDSHAKE, {
      m: { ...OUR_IDS, ut_pex: pex ? OUR_IDS.ut_pex : 0, ut_holepunch: holepunch ? OUR_IDS.ut_holepunch : 0 },
      v: CLIENT_NAME,
      p: port,
      reqq: maxRequests,
      metadata_size: metadataLength
    })
  }

  requestMetadata(piece: number): void {
    this.#sendIfSupported('ut_metadata', { msg_type: METADATA.request, piece })
  }

  sendMetadata(piece: number, data: Uint8Array, totalLength: number): void {
    const header = bencode({ msg_type: METADATA.data, piece, total_size: totalLength })
    this.#sendIfSupported('ut_metadata', Buffer.concat([header, data]))
  }

  refuseMetadata(piece: number): void {
    this.#sendIfSupported('ut_metadata', { msg_type: METADATA.reject, piece })
  }

  sendPex(message: Bencodable): void {
    this.#sendIfSupported('ut_pex', message)
  }

  sendHolepunch(message: Buffer): void {
    this.#sendIfSupported('ut_holepunch', message)
  }

  sendLostPiece(piece: number): void {
    const payload = Buffer.alloc(4)
    payload.writeUInt32BE(piece)
    this.#sendIfSupported('lt_donthave', payload)
  }

  sendViewing(viewing: Viewing | undefined): void {
    if (this.supports('ph_viewing')) this.#sendIfSupported('ph_viewing', viewing ? encodeViewing(viewing) : {})
  }

  sendReceived(bytes: number): void {
    this.#sendIfSupported('ph_received', { bytes })
  }

  receive(id: number, payload: Buffer): void {
    if (id === HANDSHAKE) this.#receiveHandshake(decode(payload))
    else if (id === OUR_IDS.ut_metadata) this.#receiveMetadata(payload)
    else if (id === OUR_IDS.ut_pex) this.#listener.pex(decode(payload))
    else if (id === OUR_IDS.ut_holepunch) this.#listener.holepunch(payload)
    else if (id === OUR_IDS.ph_viewing) this.#listener.viewing(decodeViewing(decode(payload)))
    else if (id === OUR_IDS.ph_received) this.#listener.received(decode(payload).count('bytes') ?? 0)
    else if (id === OUR_IDS.lt_donthave) {
      if (payload.length !== 4) throw new Violation('a malformed message')
      this.#listener.lostPiece(payload.readUInt32BE())
    }
  }

  /** Bytes are sent as they are, and anything else is bencoded. */
  #send(id: number, payload: Bencodable): void {
    const bytes = payload instanceof Uint8Array ? payload : bencode(payload)
    this.#wire.send(ID.extended, [], Buffer.concat([Buffer.of(id), bytes]))
  }

  #sendIfSupported(name: Name, payload: Bencodable): void {
    const id = this.#theirIds.get(name)
    if (id !== undefined) this.#send(id, payload)
  }

  /** A later handshake changes only what it names. */
  #receiveHandshake(fields: Dictionary): void {
    const ids = fields.dictionary('m')
    for (const name of NAMES) {
      const id = ids?.count(name)
      if (id === 0) this.#theirIds.delete(name)
      else if (id !== undefined && id < 256) this.#theirIds.set(name, id)
    }
    const port = fields.count('p') ?? 0
    if (isPort(port)) this.listenPort ??= port
    this.client = fields.text('v') ?? this.client
    this.maxRequests = fields.count('reqq') ?? this.maxRequests
    this.metadataLength = fields.count('metadata_size') ?? this.metadataLength
    this.#listener.introduced()
  }

  #receiveMetadata(payload: Buffer): void {
    const header = decode(payload)
    const type = header.count('msg_type')
    const piece = header.count('piece')
    if (type === undefined || piece === undefined) throw new Violation('a malformed metadata message')
    if (type === METADATA.request) this.#listener.metadataRequested(piece)
    else if (type === METADATA.reject) this.#listener.metadataAnswered(piece, undefined)
    else if (type === METADATA.data) this.#listener.metadataAnswered(piece, payload.subarray(header.encodedLength))
  }
}

function decode(payload: Buffer): Dictionary {
  const fields = Dictionary.decode(payload)
  if (!fields) throw new Violation('a malformed extension message')
  return fields
}

function encodeViewing({ piece, dueIn, waited, pieceTime, fetching, rank }: Viewing): Bencodable {
  return {
    piece,
    due_in: Math.round(dueIn),
    waited: waited && Math.round(waited),
    piece_time: Math.round(pieceTime),
    fetching: [...fetching],
    rank
  }
}

function decodeViewing(fields: Dictionary): Viewing | undefined {
  const [piece, dueIn = 0, pieceTime = 0, rank = 0] = ['piece', 'due_in', 'piece_time', 'rank'].map(key =>
    fields.count(key)
  )
  return piece === undefined
    ? undefined
    : {
        piece,
        dueIn,
        waited: fields.count('waited'),
        pieceTime,
        rank,
        fetching: fields.counts('fetching').slice(0, MAX_PROMISES)
      }
}
