import { words } from '../mp4/fragment.js'

const START_CODE = Buffer.from([0, 0, 1])
const UNIT_TYPE_BITS = 0x1f
const IDR_SLICE = 5

/** Turns a frame of H.264's annex B, whose NAL units are each behind a start code, into one as MP4 stores it. */
export function withLengthPrefixes(frame: Buffer): Buffer {
  return Buffer.concat([...unitsOf(frame)].flatMap(unit => [words(unit.length), unit]))
}

/** Takes a frame as MP4 stores it, and the sample entry or the initialisation segment of its track. */
export function isIdr(frame: Buffer, description: Buffer): boolean {
  const prefix = ((description[description.indexOf('avcC') + 8] ?? 3) & 3) + 1
  for (let at = 0; at + prefix < frame.length; at += prefix + frame.readUIntBE(at, prefix)) {
    if ((frame.readUInt8(at + prefix) & UNIT_TYPE_BITS) === IDR_SLICE) return true
  }
  return false
}

function* unitsOf(frame: Buffer): Generator<Buffer> {
  for (let code = frame.indexOf(START_CODE); code >= 0;) {
    const start = code + START_CODE.length
    code = frame.indexOf(START_CODE, start)
    let end = code < 0 ? frame.length : code
    // No unit ends in a zero: that is the first byte of a long start code.
    while (end > start && frame[end - 1] === 0) end--
    yield frame.subarray(start, end)
  }
}
