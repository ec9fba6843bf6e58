import { asBuffer, type ByteSource } from '../byte-source.js'

const HEAD_BYTES = 2048

/** The demuxers that may be used, and how each one's files begin. ffmpeg is never left to guess. */
const SIGNATURES: Record<string, RegExp | string> = {
  matroska: '\x1a\x45\xdf\xa3',
  mp4: /^.{4}(ftyp|moov|mdat|free|wide|skip)/s,
  avi: /^RIFF.{4}AVI /s,
  mpeg: '\x00\x00\x01\xba',
  asf: '\x30\x26\xb2\x75\x8e\x66\xcf\x11',
  flv: 'FLV\x01',
  ogg: 'OggS',
  aiff: /^FORM.{4}AIF[FC]/s,
  wav: /^(RIFF|RF64).{4}WAVE/s,
  caf: 'caff',
  flac: 'fLaC',
  // Packets of 188 bytes, or of 192 on a Blu-ray. A recording may begin in the middle of one.
  mpegts: /^.{0,191}?((G.{187}){8}|(G.{191}){8})/s
}

/** For sound whose first bytes may be a tag, or the middle of a frame. None of these follows a reference either. */
const BY_EXTENSION = new Map(
  Object.entries({
    ...Object.fromEntries('aac ac3 ape dsf dts eac3 flac mp3 tak tta wav wv'.split(' ').map(name => [name, name])),
    ec3: 'eac3',
    dtshd: 'dts',
    dtsma: 'dts',
    thd: 'truehd'
  })
)

/** ffmpeg's name for the file's format, if it is one that a film or a sound may have. `extension` is in lower case. */
export async function demuxerOf(
  source: ByteSource,
  extension: string,
  signal: AbortSignal
): Promise<string | undefined> {
  if (source.length === 0) return undefined
  const head = asBuffer(await source.read(0, Math.min(HEAD_BYTES, source.length) - 1, signal)).toString('latin1')
  const matches = (start: RegExp | string): boolean =>
    typeof start === 'string' ? head.startsWith(start) : start.test(head)
  return Object.entries(SIGNATURES).find(([, start]) => matches(start))?.[0] ?? BY_EXTENSION.get(extension)
}
