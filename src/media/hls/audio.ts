import { PlayheadError } from '../../common/errors.js'
import type { Track } from '../film.js'
import { SILENT_STEREO, silentAacFrame } from './aac-silence.js'
import type { Segmenter } from './segmenter.js'
import { AS_INIT_SEGMENT, readInitSegment, writeFragment, type Sample } from './fragment.js'
import { FrameGrid } from './frame-grid.js'
import type { Packet, PacketInfo } from './output.js'
import { SAME_MOMENT, type Plan, type Interval } from './plan.js'
import { memoized, segmentAt, type Mode, type Rendition } from './rendition.js'

/**
 * Sound is cut this long after the picture. The sound of a keyframe's moment is often stored before the keyframe,
 * and reaching it would cost the download of the whole previous segment.
 */
const LAG = 0.5
/** How far behind the picture the sound may be stored before it is taken to have ended. */
const WORST_INTERLEAVING = 10

const RATE = 48_000
const FRAME = 1024
// At this bit rate the fast coder is as good as the default, and noise substitution would only add glitches.
const ENCODE = ['-c:a', 'aac', '-aac_coder', 'fast', '-aac_pns', '0', '-b:a', '192k', '-ac', '2', '-ar', String(RATE)]
/** AAC frames overlap, so this many are encoded on each side of a segment, and thrown away. */
const SPARE_FRAMES = 4
/** This many samples at 48 kHz, a 25th of a second, is a whole number of samples at every usual rate. */
const COMMON_PERIOD = 1920

/** A segment's frames, and when the next segment's first frame starts, in seconds from the start of the playlist. */
interface Frames {
  samples: Sample[]
  end: number
}

interface Sound {
  segmenter: Segmenter
  track: Track
  grid: FrameGrid
}

export function audioRendition(segmenter: Segmenter, track: Track, mode: Mode): Rendition {
  const segments = laggedSegments(segmenter.plan)

  const head = memoized(async signal => {
    const firstFrames = ['-map', `0:${track.order}`, '-frames:a', '4']
    const init = [...firstFrames, ...(mode === 'copy' ? ['-c:a', 'copy'] : ENCODE), ...AS_INIT_SEGMENT]
    // MP4's header must state FLAC's sample size, which ffmpeg learns only by decoding.
    const probe = mode === 'copy' && track.codec === 'flac'
    const [header, decoded] = await Promise.all([
      segmenter.readHead(init, { probe }, signal),
      segmenter.readHead([...firstFrames, '-c:a', 'pcm_s16le'], { probe, asPackets: true }, signal)
    ])
    return { ...readInitSegment(header.bytes()), grid: new FrameGrid(track.codec, decoded.packets) }
  })

  async function segment(index: number, signal: AbortSignal): Promise<Buffer> {
    const range = segmentAt(segments, index)
    const { grid, timescale } = await head(signal)
    const { samples, end } = await (mode === 'copy' ? copy : convert)({ segmenter, track, grid }, range, signal)
    return writeFragment(index, samples, end, timescale)
  }

  return { segments, init: async signal => (await head(signal)).bytes, segment }
}

function laggedSegments(plan: Plan): Interval[] {
  const lagged = (time: number): number => (time > plan.start && time < plan.end ? time + LAG : time)
  return plan.segments.map(({ start, end }) => ({ start: lagged(start), end: lagged(end) }))
}

/** The track's own packets, from before the range to just after it, as far as it has any. */
async function readPackets({ segmenter, track, grid }: Sound, range: Interval, signal: AbortSignal): Promise<Packet[]> {
  const cut = {
    track,
    args: ['-c:a', 'copy'],
    giveUpAt: range.end + WORST_INTERLEAVING,
    isEnough: (packets: readonly PacketInfo[]) => packets.some(({ time }) => grid.snap(time) >= range.end)
  }
  let read: Packet[] = []
  for (const start of segmenter.startingPoints(range.start - LAG)) {
    read = await segmenter.cut({ ...cut, range: { start, end: range.end - LAG } }, signal)
    if (read[0] && read[0].time <= range.start) break
  }
  return read
}

/** The frames that start within the range. */
async function copy(sound: Sound, range: Interval, signal: AbortSignal): Promise<Frames> {
  const { grid, segmenter } = sound
  const { plan } = segmenter
  const read = await readPackets(sound, range, signal)
  const from = range.start > plan.start ? range.start : plan.start - SAME_MOMENT
  const found = read.map(({ time, data }) => ({ time: grid.snap(time), data, isKey: true }))
  const frames = withSilence(sound, found, { start: from, end: range.end })
  const within = frames.filter(({ time }) => time >= from && time < range.end)
  const last = within.at(-1)
  // A player would wait for ever at an empty segment.
  if (!last) throw new PlayheadError('UNSUPPORTED', 'This track has no sound here; ask for it to be converted.')
  const end = frames.find(({ time }) => time >= range.end)?.time ?? last.time + grid.step
  return { samples: within.map(frame => ({ ...frame, time: frame.time - plan.start })), end: end - plan.start }
}

/** Fills the holes in a range of AAC, as where the sound ends before the picture. */
function withSilence({ track, grid }: Sound, frames: Sample[], range: Interval): Sample[] {
  const data = track.codec === 'aac' && silentAacFrame(track.channels ?? 0)
  if (!data) return frames
  const holes = grid.within(range).filter(time => frames.every(frame => Math.abs(frame.time - time) > 0.9 * grid.step))
  return [...frames, ...holes.map(time => ({ time, data, isKey: true }))].sort((a, b) => a.time - b.time)
}

/**
 * Every segment is encoded on one grid of AAC frames that runs through the whole film,
 * so each frame holds the samples that it would hold if the film were encoded in one go.
 */
async function convert(sound: Sound, range: Interval, signal: AbortSignal): Promise<Frames> {
  const { segmenter, track, grid } = sound
  const { plan } = segmenter
  const frameAt = (time: number): number => Math.round(((time - plan.start) * RATE) / FRAME)
  const [first, next] = [frameAt(range.start), frameAt(range.end)]
  const firstSample = (first - SPARE_FRAMES) * FRAME
  // The resampler starts on a sample of both rates, so that it has the same phase in every segment.
  const zero = Math.floor(firstSample / COMMON_PERIOD) * COMMON_PERIOD
  const frameOf = (packet: PacketInfo): number => (Math.round(packet.time * RATE) + zero) / FRAME

  function filters(padStart: boolean): string {
    return [
      grid.filter(plan.start + zero / RATE),
      `aresample=async=1:min_comp=0:min_hard_comp=0.02${padStart ? ':first_pts=0' : ''}`,
      'atrim=start=0',
      `aresample=${RATE}`,
      'apad',
      `atrim=start_pts=${firstSample - zero}:end_pts=${(next + SPARE_FRAMES) * FRAME - zero}`
    ].join(',')
  }

  /** ffmpeg fails when it finds nothing to decode, as it does once the sound has ended. */
  async function unlessSilent(error: unknown): Promise<Packet[]> {
    const ffmpegFailed = error instanceof PlayheadError && error.code === 'PROGRAM_FAILED'
    if (ffmpegFailed && (await readPackets(sound, range, signal)).every(({ time }) => time < range.start)) return []
    throw error
  }

  let encoded: Packet[] = []
  const starts = segmenter.startingPoints(range.start - LAG)
  for (const start of starts) {
    // Sound that is still missing at the last try is missing from the film.
    const args = ['-af', filters(start === starts.at(-1)), ...ENCODE]
    const giveUpAt = range.end + WORST_INTERLEAVING
    const cut = { track, args, range: { start, end: range.end - LAG }, giveUpAt }
    encoded = await segmenter.cut(cut, signal).catch(unlessSilent)
    // The encoder's own first frame comes before its input.
    if (encoded[0] && frameOf(encoded[0]) === first - SPARE_FRAMES - 1) break
  }

  const frames = new Map(encoded.map(packet => [frameOf(packet), packet.data]))
  const samples = Array.from({ length: next - first }, (_, position) => ({
    time: ((first + position) * FRAME) / RATE,
    isKey: true,
    data: frames.get(first + position) ?? SILENT_STEREO
  }))
  return { samples, end: (next * FRAME) / RATE }
}
