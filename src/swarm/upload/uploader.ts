import type Wire from 'bittorrent-protocol'
import { RateMeter } from '../../common/rate-meter.js'
import { MiB } from '../../common/units.js'
import { METADATA_PIECE_LENGTH } from '../metadata/limits.js'
import type { Content } from '../types.js'
import type { Channel } from '../wire/channel.js'
import type { Extensions } from '../wire/extensions.js'
import type { BlockRequest } from '../wire/request-ledger.js'
import type { Throttle } from './throttle.js'
import { UploadQueue, type UploadTarget } from './upload-queue.js'

const MAX_UNSENT_METADATA = 2 * MiB

export interface UploaderParts {
  wire: Wire
  channel: Channel
  extensions: Extensions
  throttle: Throttle
  /** The whole torrent's meter. */
  uploaded: RateMeter
}

/** The giving half of a connection: blocks and metadata. Until there is content, it refuses everything. */
export class Uploader implements UploadTarget {
  readonly meter = new RateMeter()
  servedAt = 0
  readonly #parts: UploaderParts
  #infoBytes: Uint8Array | undefined
  #queue: UploadQueue | undefined

  constructor(parts: UploaderParts) {
    this.#parts = parts
  }

  setContent(content: Content): void {
    this.#infoBytes = content.metainfo.infoBytes
    this.#queue = new UploadQueue(content, this.#parts.throttle, this)
  }

  setChoked(choked: boolean): void {
    if (choked) {
      this.#parts.wire.choke()
      this.#queue?.refuseAll()
    } else this.#parts.wire.unchoke()
  }

  requested(request: BlockRequest): void {
    if (this.#queue && !this.#parts.wire.amChoking) this.#queue.add(request)
    else this.refuse(request)
  }

  cancelled(piece: number, offset: number): void {
    this.#queue?.cancel(piece, offset)
  }

  pump(): void {
    this.#queue?.pump()
  }

  metadataRequested(piece: number): void {
    const { extensions, channel } = this.#parts
    const info = this.#infoBytes
    const start = piece * METADATA_PIECE_LENGTH
    if (info && start < info.length && channel.unsentBytes <= MAX_UNSENT_METADATA) {
      this.servedAt = performance.now()
      extensions.sendMetadata(piece, info.subarray(start, start + METADATA_PIECE_LENGTH), info.length)
    } else extensions.refuseMetadata(piece)
  }

  isBlocked(): boolean {
    return this.#parts.channel.isBlocked
  }

  rate(): number {
    return this.meter.rate(performance.now())
  }

  send({ piece, offset }: BlockRequest, data: Buffer): void {
    this.servedAt = performance.now()
    this.meter.add(data.length, this.servedAt)
    this.#parts.uploaded.add(data.length, this.servedAt)
    this.#parts.wire.piece(piece, offset, data)
  }

  refuse({ piece, offset, length }: BlockRequest): void {
    const { wire } = this.#parts
    if (wire.hasFast) wire.reject(piece, offset, length)
  }
}
