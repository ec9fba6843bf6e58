// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { run } from './program.js'
import { sha1 } from './random.js'
import { cached, tempDir } from './temp.js'

const VIDEO_ENCODERS = {
  h264: ['libx264', '-preset', 'ultrafast'],
  hevc: ['libx265', '-preset', 'ultrafast'],
  vp9: ['libvpx-vp9', '-deadline', 'realtime', '-cpu-used', '8'],
  mpeg4: ['mpeg4']
}

const AUDIO_ENCODERS = {
  aac: ['aac', '-aac_coder', 'fast', '-b:a', '32k'],
  ac3: ['ac3', '-b:a', '64k'],
  eac3: ['eac3', '-b:a', '64k'],
  dts: ['dca', '-strict', 'experimental', '-b:a', '384k'],
  opus: ['libopus', '-compression_level', '0', '-b:a', '32k'],
  mp3: ['libmp3lame', '-b:a', '32k']
}

type AudioCodec = keyof typeof AUDIO_ENCODERS

export interface FilmOptions {
  container?: 'mkv' | 'mp4' | 'mov' | 'webm' | 'avi'
  /** Seconds. */
  duration?: number
  /** Bits a second of picture. H.264 is padded to just this, at no cost; other codecs get noise to spend it on. */
  bitrate?: number
  video?: keyof typeof VIDEO_ENCODERS
  /** One track for each. The first is a tone of 440 Hz, the second of 880 Hz, and so on. */
  audio?: AudioCodec | readonly AudioCodec[]
  size?: `${number}x${number}`
  frameRate?: number
  /** Seconds between keyframes. */
  keyframeEvery?: number
  /** Where the `moov` or the `Cues` go. */
  index?: 'first' | 'last'
  /** More of ffmpeg's output options. */
  args?: readonly string[]
}

/** The path of a film whose every frame differs. It is cached between runs, so never write to it. */
export function generateFilm(options: FilmOptions = {}): Promise<string> {
  const { container = 'mkv', duration = 20, size = '160x90', frameRate = 10, keyframeEvery = 2 } = options
  const { video = container === 'webm' ? 'vp9' : 'h264', audio = container === 'webm' ? 'opus' : 'aac' } = options
  const tracks = [audio].flat()
  const args = [
    ['-f', 'lavfi', '-i', `testsrc2=size=${size}:rate=${frameRate}:duration=${duration}`],
    tracks.map((_, track) => ['-f', 'lavfi', '-i', `sine=${440 * (track + 1)}:r=48000:d=${duration}`]),
    ['-map', '0', '-pix_fmt', 'yuv420p', '-g', String(Math.round(keyframeEvery * frameRate))],
    ['-c:v', ...VIDEO_ENCODERS[video], ...rateControl(video, options.bitrate)],
    tracks.map((codec, track) => ['-map', String(track + 1), ...forAudioTrack(track, AUDIO_ENCODERS[codec])]),
    options.index === 'first' ? indexFirst(container) : [],
    options.args ?? []
  ].flat(2)
  const name = `film-${sha1(...args).toString('hex', 0, 8)}.${container}`
  return cached(name, async target => {
    await run('ffmpeg', ['-v', 'error', '-nostdin', ...args, target])
  })
}

/** The bytes of a copy of the film that has these chapters. `args` are more of ffmpeg's output options. */
export async function withChapters(
  film: string,
  chapters: readonly { title: string; start: number }[],
  args: readonly string[] = []
): Promise<Buffer> {
  const list = path.join(tempDir(), 'chapters.txt')
  const copy = path.join(tempDir(), path.basename(film))
  const entries = chapters.map(({ title, start }, place) => {
    const end = chapters[place + 1]?.start ?? start + 1
    return `[CHAPTER]\nTIMEBASE=1/1000\nSTART=${start * 1000}\nEND=${end * 1000}\ntitle=${title}\n`
  })
  fs.writeFileSync(list, `;FFMETADATA1\n${entries.join('')}`)
  await run('ffmpeg', ['-v', 'error', '-i', film, '-i', list, '-map', '0', '-c', 'copy', ...args, copy])
  return fs.readFileSync(copy)
}

/** Checksums of a few decoded frames from `seconds` on, of a file or a URL. */
export async function frameHashes(input: string, seconds = 0, count = 10): Promise<string[]> {
  const output = ['-map', '0:v:0', '-frames:v', String(count), '-f', 'framemd5', '-']
  const text = await run('ffmpeg', ['-v', 'error', '-nostdin', '-ss', String(seconds), '-i', input, ...output])
  return text.match(/\b[0-9a-f]{32}$/gm) ?? []
}

function rateControl(video: keyof typeof VIDEO_ENCODERS, bitrate: number | undefined): string[] {
  if (bitrate === undefined) return []
  const constant = ['-b:v', '-minrate', '-maxrate', '-bufsize'].flatMap(flag => [flag, String(bitrate)])
  return [...constant, ...(video === 'h264' ? ['-x264-params', 'filler=1'] : ['-vf', 'noise=alls=40:allf=t'])]
}

function forAudioTrack(track: number, encoder: readonly string[]): string[] {
  return ['-c', ...encoder].map(word => (word.startsWith('-') ? `${word.replace(/:a$/, '')}:a:${track}` : word))
}

function indexFirst(container: string): string[] {
  return ['mp4', 'mov'].includes(container) ? ['-movflags', '+faststart'] : ['-cues_to_front', '1']
}
