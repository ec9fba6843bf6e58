// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { createFile, MP4BoxBuffer, type Sample } from 'mp4box'
import { Program, run } from './program.js'
import { sha1 } from './random.js'
import { cached, tempDir } from './temp.js'

// A film whose picture and sound both say what time it is.
// The picture is ten stripes that spell the frame's number in binary. The sound is a tone that rises steadily.

const STRIPES = 10
const RATE = 48_000

/** A keyframe every 55 frames, which is no round time, with B-frames on both sides of it. */
const OPEN_GOPS = 'keyint=55:min-keyint=55:scenecut=0:open-gop=1:b-adapt=0'
export const H264 = `-c:v libx264 -preset veryfast -x264-params ${OPEN_GOPS}`
export const HEVC_10_BIT = `-c:v libx265 -preset ultrafast -pix_fmt yuv420p10le -x265-params ${OPEN_GOPS}:log-level=error`
/** In stereo, since ffmpeg's encoder adds glitches of its own to a tone in mono. */
export const AAC = '-c:a aac -aac_coder fast -aac_pns 0 -b:a 256k -ac 2'
export const FRAME_TIME = 1001 / 24000

export interface ClockFilm {
  container: string
  /** ffmpeg's output options. */
  args: string
  duration?: number
  sampleRate?: number
  /** When the sound starts and ends, if not with the picture. */
  sound?: [start: number, end: number]
  /** The name and text of each subtitle file to embed. */
  subtitles?: Record<string, string>
}

export function clockFilm(film: ClockFilm): Promise<string> {
  const { duration = 9, sampleRate = RATE, sound: [from, to] = [0, duration] } = film
  const stripes = `geq=lum='255*mod(floor(N/pow(2,X)),2)',scale=160:64:flags=neighbor,format=yuv420p`
  const picture = `color=size=${STRIPES}x2:rate=24000/1001:duration=${duration},format=gray,${stripes}`
  const tone = `aevalsrc='0.5*sin(2*PI*(300*t+20*t*t))':s=${sampleRate}:d=${to},atrim=start=${from}`
  const name = `clock-${sha1(JSON.stringify(film), picture, tone).toString('hex', 0, 8)}.${film.container}`
  return cached(name, async target => {
    const subtitles = Object.entries(film.subtitles ?? {}).flatMap(([file, text]) => {
      const place = path.join(tempDir(), file)
      fs.writeFileSync(place, text)
      return ['-i', place]
    })
    const inputs = ['-copyts', '-f', 'lavfi', '-i', picture, '-f', 'lavfi', '-i', tone, ...subtitles]
    await run('ffmpeg', ['-v', 'error', '-nostdin', ...inputs, ...film.args.split(' '), target])
  })
}

/** The sample that the film's sound has at this time. */
function toneAt(time: number): number {
  return 0.5 * Math.sin(2 * Math.PI * (300 * time + 20 * time * time))
}

/** Each frame's number by its stripes, and its time as a browser reads it: ffmpeg would delay B-frames' tracks. */
export async function decodePictures(mp4: Buffer): Promise<{ time: number; frame: number }[]> {
  const filters = `scale=${STRIPES}:1:flags=neighbor,format=gray`
  const { bytes } = await decode(mp4, `-vf ${filters} -fps_mode passthrough -f rawvideo`)
  const times = samplesOf(mp4).map(sample => sample.cts / sample.timescale)
  times.sort((a, b) => a - b)
  return Array.from({ length: bytes.length / STRIPES }, (_, index) => ({
    time: times[index],
    frame: bytes
      .subarray(STRIPES * index, STRIPES * (index + 1))
      .reduce((sum, level, stripe) => sum + (level > 128 ? 2 ** stripe : 0), 0)
  }))
}

/** The samples of a fragmented MP4's only track, in decoding order. */
export function samplesOf(mp4: Buffer): Sample[] {
  const file = createFile()
  file.appendBuffer(MP4BoxBuffer.fromArrayBuffer(new Uint8Array(mp4).buffer, 0))
  return file.getTrackSamplesInfo(1)
}

/** The most that a sample starts before or after the end of the one before it, in seconds. */
export function worstGap(mp4: Buffer): number {
  const samples = samplesOf(mp4)
  const gaps = samples.slice(1).map(({ dts }, index) => Math.abs(dts - samples[index].dts - samples[index].duration))
  return Math.max(...gaps) / samples[0].timescale
}

export interface Sound {
  /** Of the first sample, by the container. */
  start: number
  samples: Float32Array
}

/** In mono, at 48 kHz. */
export async function decodeSound(mp4: Buffer): Promise<Sound> {
  const { bytes, log } = await decode(mp4, `-af ashowinfo -ac 1 -ar ${RATE} -f f32le`)
  const start = Number(/ pts_time:(\S+)/.exec(log)?.[1])
  return { start, samples: new Float32Array(new Uint8Array(bytes).buffer) }
}

/**
 * Fits the tone to the sound between two times. `delay` is how late the sound is, in seconds.
 * `error` is the worst sample's distance from the fit, as a share of the tone's height: a click, or a slip, shows there.
 */
export function fitTone({ start, samples }: Sound, from: number, to: number): { delay: number; error: number } {
  const [first, last] = [Math.round((from - start) * RATE), Math.round((to - start) * RATE)]
  if (first < 0 || last > samples.length) throw new Error(`The sound does not cover ${from} to ${to} s.`)
  const at = (index: number, delay: number) => toneAt(start + index / RATE - delay)

  function gain(delay: number, stride: number): number {
    let [product, power] = [0, 0]
    for (let index = first; index < last; index += stride) {
      product += samples[index] * at(index, delay)
      power += at(index, delay) ** 2
    }
    return product / power
  }

  function bestDelay(around: number, reach: number, step: number): number {
    const delays = Array.from({ length: (2 * reach) / step + 1 }, (_, n) => around - reach + n * step)
    const gains = delays.map(delay => gain(delay, 97))
    return delays[gains.indexOf(Math.max(...gains))]
  }

  const delay = bestDelay(bestDelay(0, 0.05, 0.00005), 0.00005, 0.000002)
  const height = gain(delay, 1)
  let error = 0
  for (let index = first; index < last; index++) {
    error = Math.max(error, Math.abs(samples[index] / height - at(index, delay)) / 0.5)
  }
  return { delay, error }
}

async function decode(mp4: Buffer, args: string): Promise<{ bytes: Buffer; log: string }> {
  const input = ['-nostats', '-copyts', '-xerror', '-f', 'mp4', '-i', '-']
  const ffmpeg = new Program('ffmpeg', [...input, ...args.split(' '), '-'], { input: mp4 })
  const { code, stderr } = await ffmpeg.exited
  if (code !== 0) throw new Error(`It does not decode:\n${stderr.slice(-2000)}`)
  return { bytes: ffmpeg.stdoutBytes, log: stderr }
}
