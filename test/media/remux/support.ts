import fs from 'node:fs'
import path from 'node:path'
import type { Mode } from '../../../src/common/fragments.js'
import { readFilmIndex } from '../../../src/media/film-index.js'
import { Ffmpeg } from '../../../src/media/ffmpeg/ffmpeg.js'
import { Segments } from '../../../src/media/hls/segments.js'
import { RemuxedFilm } from '../../../src/media/remux/remuxed-film.js'
import { onCleanup } from '../../support/cleanup.js'

export const { signal } = new AbortController()

/** A film in memory that notes which of its bytes are read. */
export function sourceOf(bytes: Buffer) {
  const reads: { start: number; end: number }[] = []
  const followed: number[] = []
  return {
    length: bytes.length,
    reads,
    followed,
    async read(start: number, end: number) {
      reads.push({ start, end })
      return bytes.subarray(start, end + 1)
    },
    async *stream(start: number) {
      followed.push(start)
      // An odd length, so that headers and frames lie across chunks.
      for (let at = start; at < bytes.length; at += 9973)
        yield await this.read(at, Math.min(at + 9973, bytes.length) - 1)
    }
  }
}

export function newFfmpeg(limits = {}) {
  const ffmpeg = new Ffmpeg(limits)
  onCleanup(() => ffmpeg.close())
  return ffmpeg
}

export async function openFilm(file: string | Buffer, { ffmpeg = newFfmpeg(), dubs = [] } = {}) {
  const source = sourceOf(typeof file === 'string' ? fs.readFileSync(file) : file)
  const extension = typeof file === 'string' ? path.extname(file).slice(1) : ''
  const film = await RemuxedFilm.open(ffmpeg, { source, extension, index: await readFilmIndex(source), dubs }, signal)
  source.reads.length = 0
  return { film, source }
}

export async function initOf(film: RemuxedFilm, id: number, mode: Mode) {
  return (await film.rendition(id, mode).init(signal)).bytes
}

export async function segmentOf(
  film: RemuxedFilm,
  id: number,
  mode: Mode,
  index: number,
  segments = new Segments(film)
) {
  const parts: Buffer[] = []
  for await (const fragment of segments.read(id, mode, index, signal)) parts.push(...fragment)
  return Buffer.concat(parts)
}

/** Asks for the segments from last to first, so that each has a run of its own, and joins them into one file. */
export async function wholeTrack(film: RemuxedFilm, id: number, mode: Mode) {
  const parts: Buffer[] = []
  for (let index = film.plan.segments.length - 1; index >= 0; index--) {
    parts.unshift(await segmentOf(film, id, mode, index))
  }
  return Buffer.concat([await initOf(film, id, mode), ...parts])
}

/** The ffmpeg processes that this one has started, from Linux's /proc. */
export function runningFfmpegs() {
  const children = fs.readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').match(/\d+/g) ?? []
  return children
    .map(pid => ({ pid, args: fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0') }))
    .filter(({ args }) => args[0] === 'ffmpeg')
}
