import fs from 'node:fs'
import { readFilmIndex } from '../../../src/media/film-index.js'
import { Ffmpeg } from '../../../src/media/hls/ffmpeg.js'
import { HlsFilm } from '../../../src/media/hls/hls-film.js'
import { onCleanup } from '../../support/cleanup.js'

export const { signal } = new AbortController()

/** A film in memory that notes which of its bytes are read. */
export function sourceOf(bytes: Buffer) {
  const reads: { start: number; end: number }[] = []
  const followed: { start: number; end: number }[] = []
  return {
    length: bytes.length,
    reads,
    followed,
    async read(start: number, end: number) {
      reads.push({ start, end })
      return bytes.subarray(start, end + 1)
    },
    follow: (start: number, end: number) => void followed.push({ start, end })
  }
}

export function newFfmpeg(limits = {}) {
  const ffmpeg = new Ffmpeg(limits)
  onCleanup(() => ffmpeg.close())
  return ffmpeg
}

export async function openFilm(file: string | Buffer, ffmpeg = newFfmpeg()) {
  const source = sourceOf(typeof file === 'string' ? fs.readFileSync(file) : file)
  const film = await HlsFilm.open(ffmpeg, source, await readFilmIndex(source), signal)
  source.reads.length = 0
  return { film, source }
}

/** Asks for the segments from last to first, and joins them into one file. */
export async function wholeTrack(film: HlsFilm, id: number, mode: 'copy' | 'convert') {
  const rendition = film.rendition(id, mode)
  const parts: Buffer[] = []
  for (let index = rendition.segments.length - 1; index >= 0; index--) {
    parts.unshift(await rendition.segment(index, signal))
  }
  return Buffer.concat([await rendition.init(signal), ...parts])
}

/** The ffmpeg processes that this one has started, from Linux's /proc. */
export function runningFfmpegs() {
  const children = fs.readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').match(/\d+/g) ?? []
  return children
    .map(pid => ({ pid, args: fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0') }))
    .filter(({ args }) => args[0] === 'ffmpeg')
}
