import { createReadStream } from 'node:fs'
import { basename } from 'node:path'
import { buffer } from 'node:stream/consumers'

import { messageOf, PlayheadError, systemCode } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { assertSubtitleSize, MAX_SUBTITLE_BYTES } from '../../common/subtitle-size.js'
import { subtitleFormat } from '../file-names.js'
import { describeSubtitle, type SubtitleDescription } from '../subtitle-matching.js'
import { toWebVtt } from './convert.js'
import { decodeSubtitles } from './decode.js'

/** ZIP, RAR, 7z and gzip, in which sites hand out subtitles. */
const ARCHIVE_START = /^(504b0304|526172211a07|377abcaf271c|1f8b08)/

const READ_FAILURES = new Map<string | undefined, string>([
  ['ENOENT', 'there is no such file'],
  ['EISDIR', 'it is a folder'],
  ['EACCES', 'permission is denied']
])

export interface SubtitleFile extends SubtitleDescription {
  name: string
  text: string
}

/** Reads a subtitle file of this machine. */
export async function readSubtitleFile(path: string): Promise<SubtitleFile> {
  const { format, label, language, name, text } = await parseSubtitleFile(path, await readUpToLimit(path))
  return { format, label, language, name, text }
}

/** Refuses a file that would show nothing. */
export async function parseSubtitleFile(
  path: string,
  bytes: Buffer,
  signal?: AbortSignal
): Promise<SubtitleFile & { webVtt: string }> {
  assertSubtitleSize(path, bytes.length)
  if (ARCHIVE_START.test(bytes.toString('hex', 0, 6))) {
    throw new PlayheadError('UNSUPPORTED', `${printable(path)} is an archive; unpack it, and give the subtitles in it.`)
  }
  const description = describeSubtitle(subtitleFormat({ path }) ? basename(path) : `${basename(path)}.srt`)
  const text = await decodeSubtitles(bytes, description.language)
  const named = subtitleFormat({ path }) ?? 'txt'
  const isSrt = named === 'txt' && /\d +--> +\d/.test(text)
  const name = basename(path) + (isSrt ? '.srt' : '')
  const webVtt = await toWebVtt(text, signal)
  if (!webVtt.includes('-->')) {
    throw new PlayheadError(
      'UNSUPPORTED',
      `${printable(path)} holds no subtitles; give a file such as SRT, ASS, WebVTT, SAMI or TTML.`
    )
  }
  return { ...description, format: isSrt ? 'srt' : named, name, text, webVtt }
}

/** As a stream, so that a pipe works too. */
async function readUpToLimit(path: string): Promise<Buffer> {
  try {
    return await buffer(createReadStream(path, { end: MAX_SUBTITLE_BYTES }))
  } catch (cause) {
    const reason = READ_FAILURES.get(systemCode(cause)) ?? printable(messageOf(cause))
    const message = `Cannot read the subtitles ${printable(path)}: ${reason}; check the path.`
    throw new PlayheadError(systemCode(cause) === 'ENOENT' ? 'NOT_FOUND' : 'INVALID_ARGUMENT', message, { cause })
  }
}
