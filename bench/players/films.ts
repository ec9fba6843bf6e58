import fs from 'node:fs'
import path from 'node:path'
import { KiB } from '../../src/common/units.js'
import { findIndex } from '../../src/media/film-index.js'
import { formatWebVtt } from '../../src/media/subtitles/webvtt.js'
import { generateFilm } from '../../test/support/films.js'
import { run } from '../../test/support/program.js'
import { cached, tempDir } from '../../test/support/temp.js'
import { torrentOfFile, type TestTorrent } from '../../test/support/torrents.js'

export const CONTAINERS = ['mkv', 'mp4'] as const
export type Container = (typeof CONTAINERS)[number]

export const DURATION = 600
const BITRATE = 4e6
const PIECE_LENGTH = 256 * KiB

// A short film is given the index of a long one. MP4 lists every frame, so it has 60 a second and two sound tracks.
// Matroska lists every subtitle, so it has several tracks of them, as dense as karaoke.
const SUBTITLE_TRACKS = 8
const CUES_A_SECOND = 8

export interface BenchFilm {
  torrent: TestTorrent
  indexPieces: number
}

/** The same picture and sound in either container, with the index last. */
export async function benchFilm(container: Container): Promise<BenchFilm> {
  const mp4 = await generateFilm({
    container: 'mp4',
    duration: DURATION,
    bitrate: BITRATE,
    frameRate: 60,
    audio: ['aac', 'ac3'],
    args: ['-bf', '2']
  })
  const file = container === 'mp4' ? mp4 : await cached(`${path.parse(mp4).name}-subtitled.mkv`, to => remux(mp4, to))
  const torrent = torrentOfFile(file, { name: `film.${container}`, pieceLength: PIECE_LENGTH })
  const read = (start: number, end: number): Promise<Buffer> => Promise.resolve(torrent.read(start, end - start + 1))
  const span = (await findIndex({ length: torrent.length, read }))?.span
  if (!span) throw new Error(`${file} has no index. Delete it, and it will be made again.`)
  return { torrent, indexPieces: Math.floor(span.end / PIECE_LENGTH) - Math.floor(span.start / PIECE_LENGTH) + 1 }
}

async function remux(mp4: string, target: string): Promise<void> {
  const subtitles = path.join(tempDir(), 'dense.vtt')
  const cues = Array.from({ length: DURATION * CUES_A_SECOND }, (_, cue) => {
    return { start: cue / CUES_A_SECOND, end: (cue + 1) / CUES_A_SECOND, text: String(cue) }
  })
  fs.writeFileSync(subtitles, formatWebVtt(cues))
  const maps = ['0', ...Array<string>(SUBTITLE_TRACKS).fill('1')].flatMap(input => ['-map', input])
  await run('ffmpeg', ['-v', 'error', '-i', mp4, '-i', subtitles, ...maps, '-c', 'copy', '-c:s', 'srt', target])
}
