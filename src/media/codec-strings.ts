// MP4 and Matroska keep the same configuration record for each codec, so one reading serves both.

/** For these codecs the string has no parameters. */
const PLAIN = new Map([
  ['ac3', 'ac-3'],
  ['eac3', 'ec-3'],
  ['flac', 'flac'],
  ['mp3', 'mp4a.40.34'],
  ['opus', 'opus'],
  ['vorbis', 'vorbis'],
  ['vp8', 'vp8']
])

const FROM_RECORD = new Map([
  ['h264', { minimum: 4, format: avc }],
  ['hevc', { minimum: 13, format: hevc }],
  ['av1', { minimum: 3, format: av1 }],
  ['vp9', { minimum: 9, format: vp9 }],
  ['aac', { minimum: 2, format: aac }]
])

/** The RFC 6381 string of a codec, given by ffmpeg's name, where it can be known. */
export function codecString(codec: string, record: Buffer | undefined): string | undefined {
  const reader = FROM_RECORD.get(codec)
  return reader && record && record.length >= reader.minimum ? reader.format(record) : PLAIN.get(codec)
}

function avc(record: Buffer): string {
  return `avc1.${record.toString('hex', 1, 4)}`
}

/** ISO/IEC 14496-15, annex E. */
function hevc(record: Buffer): string {
  const first = record.readUInt8(1)
  const profile = `${['', 'A', 'B', 'C'][first >> 6] ?? ''}${first & 0x1f}`
  const flags = record.readUInt32BE(2).toString(2).padStart(32, '0')
  const compatibility = parseInt(Array.from(flags).reverse().join(''), 2).toString(16)
  const level = `${first & 0x20 ? 'H' : 'L'}${record.readUInt8(12)}`
  const constraints = Array.from(record.subarray(6, 12), byte => byte.toString(16))
  while (constraints.at(-1) === '0') constraints.pop()
  return ['hvc1', profile, compatibility.toUpperCase(), level, ...constraints.map(hex => hex.toUpperCase())].join('.')
}

function av1(record: Buffer): string {
  const [first, second] = [record.readUInt8(1), record.readUInt8(2)]
  const level = `${twoDigits(first & 0x1f)}${second & 0x80 ? 'H' : 'M'}`
  const depth = second & 0x40 ? (second & 0x20 ? 12 : 10) : 8
  return `av01.${first >> 5}.${level}.${twoDigits(depth)}`
}

/** Only Matroska's record, a list of features: an ID, a length of 1 and a value. MP4 has a box of another shape. */
function vp9(record: Buffer): string | undefined {
  const features = new Map<number | undefined, number | undefined>()
  for (let offset = 0; offset < 12; offset += 3) features.set(record[offset], record[offset + 2])
  const [profile, level, bitDepth] = [features.get(1), features.get(2), features.get(3)]
  return profile === undefined || !level || !bitDepth ? undefined : vp9String({ profile, level, bitDepth })
}

export function vp9String({ profile, level, bitDepth }: Record<'profile' | 'level' | 'bitDepth', number>): string {
  return ['vp09', ...[profile, level, bitDepth].map(twoDigits)].join('.')
}

function aac(record: Buffer): string {
  const bits = record.readUInt16BE(0)
  const objectType = bits >> 11
  // 31 says that the number follows in six more bits.
  return `mp4a.40.${objectType === 31 ? 32 + ((bits >> 5) & 0x3f) : objectType}`
}

function twoDigits(number: number): string {
  return String(number).padStart(2, '0')
}
