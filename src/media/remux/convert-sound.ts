import { packBits } from '../bits.js'
import type { Packet } from '../demuxer.js'
import { AS_PACKETS, PacketSplitter } from '../ffmpeg/output.js'
import type { Track } from '../film.js'
import { writeInitSegment, type InitSegment, type Sample } from '../mp4/fragment.js'
import { soundEntry } from '../mp4/sample-entry.js'
import { frameClock, CLOCKED_CODECS } from '../sound-frames.js'
import { sampleOf } from './copy-sound.js'
import { PAUSE_STEP, type FilmInput } from './film-input.js'
import { FrameGrid } from './frame-grid.js'
import { unsupported } from './plan.js'
import { memoized, SOUND_LAG, type Rendition, type Start } from './rendition.js'
import { silentFlac, silentStereoAac } from './silence.js'

const RATE = 48_000
/** This many samples at 48 kHz, a 25th of a second, is a whole number of samples at every usual rate. */
const COMMON_PERIOD = 1920
/** Frames overlap in AAC and in most sources, so this many samples before a run are converted, and thrown away. */
const SPARE_SAMPLES = 4096
const MAX_SILENT_BATCH = 64

interface Encoding {
  codec: string
  /** Samples. */
  frame: number
  args: string[]
  codecPrivate: Buffer
  silence: Buffer
}

const FLAC_FRAME = 2048
const ENCODINGS: Record<'convert' | 'flac', Encoding> = {
  convert: {
    codec: 'aac',
    frame: 1024,
    // At this bit rate the fast coder is as good as the default, and noise substitution would only add glitches.
    args: ['-aac_coder', 'fast', '-aac_pns', '0', '-b:a', '192k'],
    // AAC-LC, 48 kHz and stereo.
    codecPrivate: packBits([5, 2], [4, 3], [4, 2], [3, 0]),
    silence: silentStereoAac()
  },
  flac: {
    codec: 'flac',
    frame: FLAC_FRAME,
    args: ['-compression_level', '1', '-frame_size', String(FLAC_FRAME), '-sample_fmt', 's16'],
    // STREAMINFO, behind the room for its headers: the sizes of blocks, the rate, two channels and 16 bits.
    codecPrivate: packBits([64, 0], [16, FLAC_FRAME], [16, FLAC_FRAME], [48, 0], [20, RATE], [3, 1], [5, 15], [164, 0]),
    silence: silentFlac({ channels: 2, samples: FLAC_FRAME }, 16)
  }
}

/**
 * Every run is encoded on one grid of frames that goes through the whole film,
 * so each frame holds the samples that it would hold if the film were encoded in one go.
 */
export function convertedSound(input: FilmInput, track: Track, mode: keyof typeof ENCODINGS): Rendition {
  const { plan } = input
  const { codec, frame, args, silence } = ENCODINGS[mode]
  const encoder = ['-c:a', codec, ...args, '-ac', '2', '-ar', String(RATE), '-filter_threads', '1']
  const frameAt = (seconds: number): number => Math.ceil(Math.round(seconds * RATE) / frame)
  const sourceGrid = memoized(signal => gridOf(input, track, signal))

  async function* samples({ from, mustJoin, ...run }: Start): AsyncGenerator<Sample[], void> {
    const grid = await sourceGrid(run.signal)
    const end = frameAt(plan.end - plan.start)
    let next = frameAt(from)

    function* silenceUntil(until: number): Generator<Sample[]> {
      while (next < until) {
        const length = Math.min(MAX_SILENT_BATCH, until - next)
        yield Array.from({ length }, () => sampleOf(next++ * frame, frame, silence))
      }
    }

    while (next < end) {
      const firstSample = next * frame - SPARE_SAMPLES
      // The resampler starts on a sample of both rates, so that it has the same phase in every run.
      const zero = Math.floor(firstSample / COMMON_PERIOD) * COMMON_PERIOD
      const sampleAt = (packet: Packet): number => Math.round(packet.time * RATE) + zero
      const filters = (padStart: boolean): string[] => [
        ...(plan.container === 'mpeg' ? [grid.steadyingFilter()] : []),
        grid.filter(plan.start + zero / RATE),
        `aresample=async=1:min_comp=0:min_hard_comp=0.02${padStart ? ':first_pts=0' : ''}`,
        'atrim=start=0',
        `aresample=${RATE}`,
        `apad=pad_len=${frame}`,
        `atrim=start_pts=${firstSample - zero}`
      ]
      const time = plan.start + (next * frame) / RATE
      const conversion = await input.convert(
        {
          track,
          time,
          readFrom: mustJoin ? time - SOUND_LAG : time,
          args: isLastTry => ['-af', filters(isLastTry).join(','), ...encoder],
          // AAC's own first frame comes before its input.
          isOnTime: ([first]) => first !== undefined && sampleAt(first) <= firstSample
        },
        run
      )

      for await (const packets of conversion.packets) {
        const ready: Sample[] = []
        for (const packet of packets) {
          const place = Math.round(sampleAt(packet) / frame)
          if (place < next || place >= end || packet.duration * RATE < frame - 1) continue
          ready.push(...[...silenceUntil(place)].flat(), sampleOf(next++ * frame, frame, packet.data))
        }
        if (ready.length > 0) yield ready
        if (next === end) return
      }
      yield* silenceUntil(conversion.hasPaused() ? Math.min(end, next + frameAt(PAUSE_STEP)) : end)
    }
  }

  return { init: () => Promise.resolve(initOf(ENCODINGS[mode])), samples }
}

function initOf({ codec, codecPrivate, silence }: Encoding): InitSegment {
  const entry = soundEntry({ codec, channels: 2 }, { codecPrivate }, RATE, silence)
  if (!entry) throw new Error(`No sample entry is known for ${codec}.`)
  return writeInitSegment({ kind: 'audio' }, entry, RATE)
}

/** By the header of the track's first frame, or else by having a few decoded. */
async function gridOf(input: FilmInput, track: Track, signal: AbortSignal): Promise<FrameGrid> {
  const { plan } = input
  // Opus's decoder cuts its delay off the start of every run, and rounds the time once more.
  if (input.hasDemuxer && CLOCKED_CODECS.includes(track.codec) && track.codec !== 'opus') {
    const first = await input.firstPacket(track, plan.start, signal)
    const clock = first && frameClock(track.codec, input.formatOf(track), first.data)
    if (clock) return new FrameGrid(track.codec, { ...first, duration: clock.samplesIn(first.data) / clock.rate })
  }
  const args = ['-frames:a', '4', '-c:a', 'pcm_u8', '-ac', '1', ...AS_PACKETS]
  const [first, second] = new PacketSplitter().add(await input.convertHead(track, args, signal))
  if (!first) throw unsupported(`this version of ffmpeg finds nothing that it can decode in track ${track.order + 1}`)
  // A decoder may cut the start off the first.
  return new FrameGrid(track.codec, second)
}
