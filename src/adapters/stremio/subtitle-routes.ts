import { systemCode, throwIfAborted } from '../../common/errors.js'
import { withTimeout } from '../../common/on-abort.js'
import { assertSubtitleSize, MAX_SUBTITLE_BYTES } from '../../common/subtitle-size.js'
import { KiB } from '../../common/units.js'
import { HttpError } from '../../http/errors.js'
import { parseSubtitleFile } from '../../media/subtitles/subtitle-file.js'
import { reasonOf } from '../../net/failure.js'
import { describeStatus, readBody } from '../../net/http-response.js'
import { openFilm, queryOf, streamAt, streamNamed, type StremioCall, type StremioHandler, urlIn } from './context.js'

const HASHED_BYTES = 64 * KiB
/** After the film's first pieces. */
const HASH_DEADLINE_MS = 2000
const DOWNLOAD_TIMEOUT_MS = 30_000

/** OpenSubtitles' hash: the length, plus the little-endian 64-bit words of the first and the last 64 KiB. */
export const openSubtitlesHash: StremioHandler = async call => {
  const { file } = await openFilm(call, streamNamed(call, 'videoUrl'))
  const size = file.length
  const length = Math.min(size, HASHED_BYTES)
  const read = (start: number): Promise<Buffer> =>
    file.read({ start, end: start + length - 1, deadline: HASH_DEADLINE_MS, signal: call.signal })
  let sum = BigInt(size)
  for (const bytes of size === 0 ? [] : await Promise.all([read(0), read(size - length)])) {
    for (let at = 0; at + 8 <= length; at += 8) sum += bytes.readBigUInt64LE(at)
  }
  call.response.json({ error: null, result: { size, hash: BigInt.asUintN(64, sum).toString(16).padStart(16, '0') } })
}

/** It gives only what reads as subtitles, so it is no proxy for other pages. */
export const webVtt: StremioHandler = async call => {
  let url = urlIn(queryOf(call.request), 'from')
  // An add-on may have named this route itself, and Stremio wraps that URL like any other.
  if (url.pathname === '/subtitles.vtt' && url.searchParams.has('from')) url = urlIn(url.searchParams, 'from')
  const { name, bytes } = await readSubtitles(call, url)
  const { webVtt } = await parseSubtitleFile(name, bytes, call.signal)
  // Stremio never flushes its parser, which takes a cue only once a blank line has followed.
  call.response.type('text/vtt').send(`${webVtt.trimEnd()}\n\n`)
}

async function readSubtitles(call: StremioCall, url: URL): Promise<{ name: string; bytes: Buffer }> {
  const stream = streamAt(url)
  if (!stream) return { name: url.host + url.pathname, bytes: await download(call, url) }
  const { file } = await openFilm(call, stream)
  assertSubtitleSize(file.name, file.length)
  return { name: file.name, bytes: await file.read({ signal: call.signal }) }
}

async function download({ app, signal }: StremioCall, url: URL): Promise<Buffer> {
  try {
    return await withTimeout(DOWNLOAD_TIMEOUT_MS, signal, async either => {
      const { response } = await app.client.publicHttp.get(url, { signal: either })
      if (response.statusCode === 200) return readBody(response, MAX_SUBTITLE_BYTES)
      response.destroy()
      throw new Error(describeStatus(response))
    })
  } catch (error) {
    throwIfAborted(signal)
    const message = `Cannot get the subtitles from ${url.host}: ${reasonOf(error)}.`
    throw systemCode(error) === 'ELOCAL'
      ? new HttpError(403, 'FORBIDDEN', message)
      : new HttpError(502, 'FETCH_FAILED', message)
  }
}
