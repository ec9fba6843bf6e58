import { KiB } from '../../src/common/units.js'
import { generateFilm } from '../../test/support/films.js'
import { torrentOfFile, type TestTorrent } from '../../test/support/torrents.js'

export const DURATION = 600

/** An MP4 with its index last. That lists every frame, so 60 a second and two sound tracks make it a long film's. */
export async function pointingFilm(): Promise<TestTorrent> {
  const file = await generateFilm({
    container: 'mp4',
    duration: DURATION,
    bitrate: 4e6,
    frameRate: 60,
    audio: ['aac', 'ac3'],
    args: ['-bf', '2']
  })
  return torrentOfFile(file, { name: 'film.mp4', pieceLength: 256 * KiB })
}
