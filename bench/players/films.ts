// Real films, laid out as releases are. The picture is small, so that decoding costs little, and padded to a release's bitrate.
import fs from 'node:fs'
import path from 'node:path'
import { withCleanup } from '../../test/support/cleanup.js'
import { run } from '../../test/support/program.js'
import { cached, tempDir } from '../../test/support/temp.js'
import { torrentOfCachedFile, type TestTorrent } from '../../test/support/torrents.js'

const LOOP_S = 60
/** 2 to 10 s apart, as x264's scene cuts are. */
const KEYFRAMES = '0,4,14,16,21,27,30,38,41,46,56'
const CUE_S = 4

interface Recipe {
  name: string
  /** Seconds. */
  duration: number
  make: (file: string, duration: number) => Promise<void>
}

const words = (text: string): string[] => text.split(' ')
const ffmpeg = (...args: string[]): Promise<string> => run('ffmpeg', ['-v', 'error', ...args])

/** Encodes a minute, and gives the arguments that copy it over and over. */
async function looped(duration: number, kilobits: number, sound: string): Promise<string[]> {
  const minute = path.join(tempDir(), 'minute.mp4')
  await ffmpeg(
    ...words(`-f lavfi -i testsrc2=s=320x180:r=24 -f lavfi -i sine=r=48000 -t ${LOOP_S} ${sound}`),
    ...words(`-c:v libx264 -preset veryfast -pix_fmt yuv420p -force_key_frames ${KEYFRAMES}`),
    ...words(`-b:v ${kilobits}k -minrate ${kilobits}k -maxrate ${kilobits}k -bufsize ${kilobits / 10}k`),
    ...words('-x264-params filler=1:scenecut=0:keyint=250'),
    minute
  )
  return ['-stream_loop', String(duration / LOOP_S - 1), '-i', minute, '-c', 'copy']
}

function subRip(duration: number): string {
  const stamp = (time: number): string => new Date(time * 1000).toISOString().slice(11, 23).replace('.', ',')
  const cue = (index: number): string =>
    `${index + 1}\n${stamp(CUE_S * index)} --> ${stamp(CUE_S * (index + 1) - 1)}\nLine ${index}\n`
  return Array.from({ length: duration / CUE_S }, (_, index) => cue(index)).join('\n')
}

export const FILMS = {
  // As from a streaming service: Matroska by mkvmerge, with sound that no browser takes, and subtitles inside.
  episode: {
    name: 'film.mkv',
    duration: 1320,
    async make(file, duration) {
      const [bare, subtitles] = [path.join(tempDir(), 'bare.mkv'), path.join(tempDir(), 'english.srt')]
      await ffmpeg(...(await looped(duration, 6000, '-c:a eac3 -ac 6 -b:a 640k')), bare)
      fs.writeFileSync(subtitles, subRip(duration))
      const english = [...words('--language 0:eng --default-track-flag 0:0'), subtitles]
      await run('mkvmerge', ['--deterministic', '1', '-o', file, bare, ...english])
    }
  },

  // A small encode of a whole film: MP4 with its index, of several megabytes, in front. A browser plays it as it is.
  feature: {
    name: 'film.mp4',
    duration: 6000,
    async make(file, duration) {
      await ffmpeg(...(await looped(duration, 2000, '-c:a aac -ac 2 -b:a 128k')), '-movflags', '+faststart', file)
    }
  }
} satisfies Record<string, Recipe>

export type FilmName = keyof typeof FILMS

export async function realFilm(film: FilmName, pieceLength: number): Promise<TestTorrent> {
  const { name, duration, make }: Recipe = FILMS[film]
  const dir = await cached(`release-${film}`, async target => {
    fs.mkdirSync(target)
    await withCleanup(() => make(path.join(target, name), duration))
  })
  return torrentOfCachedFile(path.join(dir, name), pieceLength)
}
