// Both functions take one frame in the byte stream format of H.264's annex B: NAL units, each behind a start code.

const START_CODE = Buffer.from([0, 0, 1])
const UNIT_TYPE_BITS = 0x1f
const IDR_SLICE = 5

/** As MP4 stores it. */
export function withLengthPrefixes(frame: Buffer): Buffer {
  const parts = [...unitsOf(frame)].flatMap(unit => {
    const length = Buffer.alloc(4)
    length.writeUInt32BE(unit.length)
    return [length, unit]
  })
  return Buffer.concat(parts)
}

export function isIdr(frame: Buffer): boolean {
  return [...unitsOf(frame)].some(unit => ((unit[0] ?? 0) & UNIT_TYPE_BITS) === IDR_SLICE)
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
