import { MP4BoxBuffer, MultiBufferStream, type Box } from 'mp4box'

import { KiB } from '../../common/units.js'
import { damaged } from '../index-search.js'

const MAX_BODY_BYTES = 256 * KiB
const HEADER_BYTES = 8

/**
 * Has mp4box fill in one descriptive box. It is never given the whole `moov`: it would make an object of every
 * frame in one long run, and it trusts the counts that the file gives. Here it can read no further than `body`.
 */
export function parseBox<Parsed extends Box>(box: Parsed, body: Buffer): Parsed {
  if (body.length > MAX_BODY_BYTES) throw damaged(`an oversized ${box.type} box`)
  const whole = new MP4BoxBuffer(HEADER_BYTES + body.length)
  whole.fileStart = 0
  new Uint8Array(whole).set(body, HEADER_BYTES)
  const stream = new MultiBufferStream(whole)
  stream.seek(HEADER_BYTES)
  Object.assign(box, { start: 0, hdr_size: HEADER_BYTES, size: whole.byteLength })
  box.parse(stream)
  return box
}
